"""Commands and their replies, kept in step. It blocks, so call it from a DeviceThread."""

import re
import time
from collections.abc import Callable
from typing import TypeVar

from daq.drivers.mitutoyo.refusals import Refused
from daq.drivers.mitutoyo.replies import decode
from daq.drivers.mitutoyo.settings import MitutoyoSettings
from daq.errors import LinkError
from daq.serial_port import SerialPort

T = TypeVar("T")

_VERSION = "RDSJ 01"
_GREETINGS = 5
# A full block of points: 512 characters of 11 bits.
_LONGEST_REPLY_BITS = 512 * 11


class Dialogue:
    """A reply does not name its command, so a late one would pass for the next.

    After any doubt the firmware version is asked, and all that precedes its reply is dropped.
    """

    def __init__(self, name: str, settings: MitutoyoSettings) -> None:
        self._name = name
        self._patience_s = settings.timeout + _LONGEST_REPLY_BITS / settings.baud
        self._port = SerialPort(
            settings.address,
            baud=settings.baud,
            parity=settings.parity,
            rtscts=settings.rtscts,
            timeout_s=settings.timeout,
        )
        self._is_open = False
        self._in_step = False
        self._landmark = ""
        self._received = b""

    def greet(self) -> str:
        """Open the link, and return the firmware version if the instrument tells it."""
        self.close()
        previous = None
        # Two like replies in a row are no leftovers of an earlier client.
        for _ in range(_GREETINGS):
            self._send(_VERSION)
            line = self._line(_VERSION, time.monotonic() + self._patience_s)
            if line == previous and line.startswith(("OK", "NG")):
                self._landmark, self._in_step = line, True
                return line[2:].strip(" ,") if line.startswith("OK") else ""
            previous = line
        raise self._garbled(_VERSION, line)

    def ask(self, command: str, parse: Callable[[str], T]) -> T:
        """Send it once. After a LinkError it may or may not have been obeyed."""
        if not self._in_step or self._received.strip() or self._read(0.0).strip():
            self._resynchronise()
        self._in_step = False
        self._send(command)
        deadline = time.monotonic() + self._patience_s
        line = self._line(command, deadline)
        while line == self._landmark and line.startswith("OK"):
            line = self._line(command, deadline)
        if refusal := re.fullmatch(r"NG[ ,]*(\d{3})(?:,? *\d\d)? *", line):
            self._in_step = True
            raise Refused(self._name, command, int(refusal[1]))
        if not line.startswith("OK"):
            raise self._garbled(command, line)
        try:
            answer = parse(line[2:])
        except ValueError:
            raise self._garbled(command, line) from None
        self._in_step = True
        return answer

    def close(self) -> None:
        self._is_open = self._in_step = False
        self._received = b""
        self._port.close()

    def _resynchronise(self) -> None:
        self._in_step = False
        self._send(_VERSION)
        deadline = time.monotonic() + self._patience_s
        # A reply that lost its end runs into this one.
        while not self._line(_VERSION, deadline).endswith(self._landmark):
            pass

    def _send(self, command: str) -> None:
        try:
            if not self._is_open:
                self._port.open()
                self._is_open = True
            self._port.write(command.encode("ascii") + b"\r")
        except LinkError:
            self.close()
            raise

    def _read(self, wait_s: float) -> bytes:
        try:
            self._received += self._port.read(wait_s)
        except LinkError:
            self.close()
            raise
        return self._received

    def _line(self, command: str, deadline: float) -> str:
        while b"\r" not in self._received:
            if (left_s := deadline - time.monotonic()) <= 0:
                raise LinkError(
                    f"{self._name} did not answer {command} on {self._port.address}. Check that "
                    "it is on with RS-232C enabled, and check the cable, baud and parity."
                )
            self._read(left_s)
        line, _, self._received = self._received.partition(b"\r")
        return decode(line)

    def _garbled(self, command: str, line: str) -> LinkError:
        return LinkError(
            f"{self._name} answered {command} with {line[:60]!r}, which makes no sense. "
            "Check the model, baud and parity."
        )
