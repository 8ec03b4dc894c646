"""Shares one connection between polling and commands: turns, the retry and reconnection."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

from pymodbus.pdu import ModbusPDU

from daq.device import DeviceContext
from daq.drivers.modbus.ports import open_port
from daq.drivers.modbus.settings import ModbusSettings
from daq.drivers.modbus.wire import Reply, Wire
from daq.errors import DeviceError, LinkError

T = TypeVar("T")

ILLEGAL_ADDRESS = 2
_REFUSALS = {1: "illegal function", ILLEGAL_ADDRESS: "illegal address", 3: "illegal value"}
_PASSING = {
    4: "device failure",
    5: "still working",
    6: "busy",
    10: "gateway path unavailable",
    11: "no answer behind the gateway",
}
_BUSY_PAUSE_S = 0.02


class RefusedError(DeviceError):
    """An exception reply that asking again would not change."""

    def __init__(self, message: str, code: int) -> None:
        super().__init__(message)
        self.code = code


class Link:
    def __init__(self, settings: ModbusSettings, context: DeviceContext) -> None:
        self.retries = 0
        self._settings = settings
        self._context = context
        self._wire: Wire | None = None
        # The first in line holds the connection.
        self._line: deque[asyncio.Event] = deque()
        self._working: asyncio.Future[Any] | None = None  # the loop holds tasks only weakly

    async def open(self) -> None:
        try:
            await self._in_turn(self._opened)
        except OSError as error:
            raise self._lost("connecting", _cause(error)) from None

    async def close(self) -> None:
        await self._in_turn(self._drop)

    async def ask_once(self, request: ModbusPDU, doing: str) -> Reply | None:
        """For a request that a device is free to ignore."""
        try:
            return await self._in_turn(lambda: self._attempt(lambda: request, reopen=False))
        except OSError as error:
            raise self._lost(doing, _cause(error)) from None

    async def exchange(
        self, request: Callable[[], ModbusPDU], doing: str, *, urgent: bool = False
    ) -> Reply:
        """Ask, and if need be once more. An urgent request goes first, and reconnects.

        The request is built when its turn comes, so that a command which a stop has overtaken
        in the queue cannot undo that stop.
        """
        for last in (False, True):
            try:
                reply = await self._in_turn(lambda: self._attempt(request, urgent), urgent)
            except OSError as error:
                reply, cause = None, _cause(error)
                if not urgent:
                    break
            else:
                cause = f"no reply within {self._settings.timeout:g} s"
            if reply is not None:
                if not reply.pdu.isError():
                    return reply
                code = reply.pdu.exception_code
                cause = f"exception {code}, {(_REFUSALS | _PASSING).get(code, 'not standard')}"
                if code not in _PASSING:
                    raise RefusedError(f"{self._context.name} refused {doing}: {cause}.", code)
            if not last:
                self.retries += 1
                self._context.notify("retry", f"{self._context.name}, {doing}: {cause}.")
                if reply is not None:
                    await self._context.clock.sleep(_BUSY_PAUSE_S)
                elif urgent and not self._settings.is_rtu:
                    # A dead TCP connection can look open for minutes.
                    await self._in_turn(self._drop, urgent)
        raise self._lost(doing, cause)

    async def _attempt(self, request: Callable[[], ModbusPDU], reopen: bool) -> Reply | None:
        wire = await self._opened() if reopen else self._wire
        if wire is None:
            raise ConnectionError("the link is closed")
        try:
            return await wire.ask(request())
        except OSError:
            await self._drop()
            raise

    async def _opened(self) -> Wire:
        if self._wire is None:
            port = await open_port(self._settings)
            self._wire = Wire(port, self._settings, self._context.clock)
        return self._wire

    async def _drop(self) -> None:
        wire, self._wire = self._wire, None
        if wire is not None:
            await wire.port.close()

    async def _in_turn(self, work: Callable[[], Awaitable[T]], urgent: bool = False) -> T:
        """Work that has begun ends even if the caller is cancelled, so no frame is cut short."""
        turn = asyncio.Event()

        def leave(done: asyncio.Future[T] | None = None) -> None:
            if done is not None and not done.cancelled():
                done.exception()  # a cancelled caller will not collect it
            self._line.remove(turn)
            if self._line:
                self._line[0].set()

        with self._context.clock.real_time():
            self._line.insert(1 if urgent else len(self._line), turn)
            self._line[0].set()
            try:
                await turn.wait()
            except asyncio.CancelledError:
                leave()
                raise
            self._working = working = asyncio.ensure_future(work())
            working.add_done_callback(leave)
            return await asyncio.shield(working)

    def _lost(self, doing: str, cause: str) -> LinkError:
        return LinkError(
            f"{self._context.name} at {self._settings.address} failed while {doing}: {cause}. "
            "Check its power, cable, address and unit_id."
        )


def _cause(error: OSError) -> str:
    return str(error) or "timed out"
