"""Messages to and from one VISA resource. Everything here blocks."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import NDArray

from daq.errors import DeviceError, LinkError
from daq.scpi import replies

if TYPE_CHECKING:
    from pyvisa import ResourceManager
    from pyvisa.resources import MessageBasedResource

# More than the error queue of any supported instrument is expected to hold.
_MOST_ERRORS = 64
_MOST_STALE_REPLIES = 8
# pyvisa-py times out only on silence, so a reply with no end would be read for ever.
_LONGEST_LINE = 1024


@cache
def _manager() -> "ResourceManager":
    """Each new one searches the system for a VISA library, which would delay a reconnection."""
    import pyvisa

    return pyvisa.ResourceManager()


@contextmanager
def _on_the_bus() -> Iterator[None]:
    """pyvisa-py lets its protocols' own errors through, such as VXI-11's and HiSLIP's."""
    import pyvisa

    try:
        yield
    except (pyvisa.Error, OSError):
        raise
    except Exception as error:
        raise ConnectionError(str(error) or type(error).__name__) from error


class Connection:
    def __init__(self, name: str, resource_name: str, timeout_s: float) -> None:
        self.identity = ""
        # Called before each write. It may raise, to give way to something more urgent.
        self.before_write: Callable[[], None] = lambda: None
        self._name = name
        self._resource_name = resource_name
        self._timeout_ms = max(round(1000 * timeout_s), 1)
        self._is_socket = resource_name.upper().endswith("::SOCKET")
        self._resource: MessageBasedResource | None = None

    def open(self, first: Sequence[str] = ()) -> None:
        """Start afresh unless open. `first` is sent before any reply is waited for."""
        if self._resource is not None:
            return
        import pyvisa  # slow to import

        try:
            resource = _manager().open_resource(
                self._resource_name,
                open_timeout=self._timeout_ms,
                timeout=self._timeout_ms,
                read_termination="\n",
                write_termination="\n",
                encoding="latin-1",
            )
        except Exception as error:  # pyvisa-py raises the bare class
            raise LinkError(f"it cannot be opened: {error}") from None
        self._resource = cast("MessageBasedResource", resource)
        if not self._is_socket:
            # A new socket carries nothing old; on other buses the instrument keeps its reply.
            with _on_the_bus(), suppress(pyvisa.Error, NotImplementedError):
                resource.clear()
        self.identify(first, discard=_MOST_STALE_REPLIES)

    def close(self) -> None:
        resource, self._resource = self._resource, None
        if resource is not None:
            with suppress(Exception):
                resource.close()

    def identify(self, first: Sequence[str] = (), *, discard: int = 0) -> None:
        """Proves that the replies are in step, and leaves the error queue alone."""
        self._send([*first, "*IDN?"])
        for _ in range(discard + 1):
            if replies.is_identity(reply := self._read_line()):
                self.identity = reply
                return
        raise ValueError(f"{reply[:60]!r} is not an identity")

    def ask(self, *messages: str) -> str:
        """Any commands, then one query."""
        self._send(messages)
        return self._read_line()

    def ask_bytes(self, count: int, *messages: str) -> NDArray[np.uint8]:
        """As `ask`, for a reply that is an IEEE 488.2 block of `count` bytes."""
        self._send(messages)
        if not (start := self._read(2)).startswith(b"#"):
            raise ValueError(f"{start!r} does not start a block")
        if (announced := int(self._read(int(start[1:])))) != count:
            raise ValueError(f"{announced} points came instead of {count}")
        data = self._read(count)
        if self._read_line():
            raise ValueError("a block is longer than its header says")
        return np.frombuffer(data, np.uint8)

    def check_errors(self, doing: str, *commands: str) -> None:
        """Empty the error queue, and raise what it held.

        No other reply has this form, so it also proves that the replies before it were in step.
        """
        found: list[str] = []
        while len(found) < _MOST_ERRORS:
            if (
                entry := replies.error(self.ask(*(() if found else commands), "SYST:ERR?"))
            ) is None:
                break
            found.append(entry)
        if found:
            raise DeviceError(f"{self._name} reports an error on {doing}: {'; '.join(found)}.")

    def _read_line(self) -> str:
        line = self._read(_LONGEST_LINE, to_line_end=True)
        if len(line) == _LONGEST_LINE:
            raise ValueError(f"{line[:20]!r}… has no end")
        return line.decode("latin-1").strip()

    def _read(self, count: int, *, to_line_end: bool = False) -> bytes:
        assert self._resource is not None
        with _on_the_bus():
            return self._resource.read_bytes(count, break_on_termchar=to_line_end)

    def _send(self, messages: Sequence[str]) -> None:
        assert self._resource is not None
        # One write, or Nagle's algorithm holds the query until the command is acknowledged.
        # pyvisa-py 0.8 cannot set TCP_NODELAY.
        for text in ["\n".join(messages)] if self._is_socket else messages:
            self.before_write()
            with _on_the_bus():
                self._resource.write(text)
