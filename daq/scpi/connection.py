"""Messages to and from one VISA resource. Everything here blocks."""

from collections.abc import Callable, Sequence
from contextlib import suppress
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


@cache
def _manager() -> "ResourceManager":
    """Each new one searches the system for a VISA library, which would delay a reconnection."""
    import pyvisa

    return pyvisa.ResourceManager()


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
            with suppress(pyvisa.Error, NotImplementedError):
                resource.clear()
        self.identify(first, discard=_MOST_STALE_REPLIES)

    def close(self) -> None:
        resource, self._resource = self._resource, None
        if resource is not None:
            with suppress(Exception):
                resource.close()

    def identify(self, first: Sequence[str] = (), *, discard: int = 0) -> None:
        """Proves that the replies are in step, and leaves the error queue alone."""
        resource = self._send([*first, "*IDN?"])
        for _ in range(discard + 1):
            if replies.is_identity(reply := resource.read().strip()):
                self.identity = reply
                return
        raise ValueError(f"{reply[:60]!r} is not an identity")

    def ask(self, *messages: str) -> str:
        """Any commands, then one query."""
        return self._send(messages).read().strip()

    def ask_bytes(self, *messages: str) -> NDArray[np.uint8]:
        """As `ask`, for a reply that is an IEEE 488.2 block."""
        values = self._send(messages).read_binary_values("B", container=np.ndarray)
        return np.asarray(values, dtype=np.uint8)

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

    def _send(self, messages: Sequence[str]) -> "MessageBasedResource":
        assert self._resource is not None
        # One write, or Nagle's algorithm holds the query until the command is acknowledged.
        # pyvisa-py 0.8 cannot set TCP_NODELAY.
        for text in ["\n".join(messages)] if self._is_socket else messages:
            self.before_write()
            self._resource.write(text)
        return self._resource
