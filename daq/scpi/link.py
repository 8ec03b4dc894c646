"""Runs exchanges with an instrument on its own thread, and recovers from a spoilt one."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from daq.blocking import DeviceThread
from daq.device import DeviceContext, DeviceSettings
from daq.errors import LinkError
from daq.scpi.address import resource_name
from daq.scpi.connection import Connection

T = TypeVar("T")


class ScpiLink:
    def __init__(self, settings: DeviceSettings, context: DeviceContext) -> None:
        self._settings = settings
        self._context = context
        self._thread = DeviceThread(context.name, context.clock)
        self._connection = Connection(
            context.name, resource_name(settings.address), settings.timeout
        )

    async def connect(self) -> str:
        return await self.run(lambda connection: connection.identity)

    async def close(self) -> None:
        await self._thread.call(self._connection.close)

    async def run(
        self,
        exchange: Callable[[Connection], T],
        *,
        guard: Callable[[], None] = lambda: None,
        on_reopening: Sequence[str] = (),
    ) -> T:
        """`exchange` must be harmless to repeat, and end in `check_errors` or `identify`.

        `guard` runs before each write, and stops the exchange by raising.
        """
        try:
            return await self._thread.call(self._attempt, exchange, guard, on_reopening)
        except LinkError as error:
            cause = str(error)
        name = self._context.name
        try:
            result = await self._thread.call(self._attempt, exchange, guard, on_reopening)
        except LinkError as error:
            raise LinkError(
                f"{name} at {self._settings.address} does not answer properly: {error}. "
                "Check its power, its cable and the address."
            ) from None
        message = f"An exchange with {name} was repeated on a new connection: {cause}."
        self._context.notify("warning", message, device=name)
        return result

    def _attempt(
        self, exchange: Callable[[Connection], T], guard: Callable[[], None], first: Sequence[str]
    ) -> T:
        import pyvisa  # slow to import

        guard()
        self._connection.before_write = guard
        try:
            self._connection.open(first)
            return exchange(self._connection)
        except (pyvisa.Error, OSError, ValueError) as error:
            # The missing reply may yet come, and must not pass for the next.
            self._connection.close()
            if getattr(error, "error_code", None) == pyvisa.constants.StatusCode.error_timeout:
                raise LinkError(f"no reply within {self._settings.timeout:g} s") from None
            what = "a reply was garbled or out of step: " if isinstance(error, ValueError) else ""
            raise LinkError(what + str(error).rstrip(".")[:160]) from None
