"""One request and its own reply. pymodbus frames them; this module pairs them.

pymodbus's clients are not used: they would take a late RTU reply for the next answer, and their
serial transport blocks the event loop.
"""

import asyncio
import logging
from dataclasses import dataclass

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, ReadInputRegistersRequest

from daq.clock import Clock
from daq.drivers.modbus.ports import Port, frame_gap_s
from daq.drivers.modbus.settings import ModbusSettings
from daq.errors import DeviceError

_READS = frozenset({1, 2, 3, 4})
_IDENTIFY = 43

# A spoilt frame is recorded as a retry, so pymodbus need not print it as well.
logging.getLogger("pymodbus").addHandler(logging.NullHandler())


@dataclass(frozen=True)
class Reply:
    pdu: ModbusPDU
    time_s: float  # midway between request and reply


class Wire:
    """An open connection, for one caller at a time."""

    def __init__(self, port: Port, settings: ModbusSettings, clock: Clock) -> None:
        self.port = port
        self._settings = settings
        self._clock = clock
        self._framer = (FramerRTU if settings.is_rtu else FramerSocket)(DecodePDU(False))
        self._transaction = 0
        self._buffer = b""
        # Function codes of the RTU reads whose replies may still be on their way.
        self._owed: set[int] = set()

    async def ask(self, request: ModbusPDU) -> Reply | None:
        """The reply, or None after the time-out."""
        if self._settings.read_only and request.function_code not in (*_READS, _IDENTIFY):
            raise DeviceError(f"{self._settings.address} is read-only, so nothing is written.")
        if request.function_code in self._owed and not await self._fence():
            return None
        return await self._round_trip(request)

    async def _fence(self) -> bool:
        """Get behind any late reply.

        RTU has no transaction number, but a device answers in order. Once it has answered, or
        refused, a read of another kind, nothing older can follow.
        """
        for kind in (ReadInputRegistersRequest, ReadHoldingRegistersRequest):
            if kind.function_code not in self._owed:
                return await self._round_trip(kind(address=0, count=1)) is not None
        raise ConnectionError("the device has left several requests unanswered")

    async def _round_trip(self, request: ModbusPDU) -> Reply | None:
        self._transaction = self._framer.next_transaction_id(self._transaction)
        request.transaction_id, request.dev_id = self._transaction, self._settings.unit_id
        if self._settings.is_rtu:
            await self._await_silence()
            self._owed |= {request.function_code} & _READS
        sent_s = self._clock.now()
        await self.port.send(self._framer.buildFrame(request))
        loop = asyncio.get_running_loop()
        deadline = loop.time() + self._settings.timeout
        while (left_s := deadline - loop.time()) > 0:
            self._buffer += await self.port.receive(left_s)
            if (pdu := self._take_answer(request)) is not None:
                self._owed.clear()
                return Reply(pdu, (sent_s + self._clock.now()) / 2)
        return None

    async def _await_silence(self) -> None:
        """Keep the gap between frames, and drop whatever came unasked."""
        self._buffer = b""
        loop = asyncio.get_running_loop()
        deadline = loop.time() + self._settings.timeout
        while await self.port.receive(frame_gap_s(self._settings.baud)):
            if loop.time() > deadline:
                break

    def _take_answer(self, request: ModbusPDU) -> ModbusPDU | None:
        while True:
            used, unit_id, transaction, payload = self._framer.decode(self._buffer)
            if not used:
                return None
            self._buffer = self._buffer[used:]
            # On TCP the transaction number is enough, and some servers change the unit's.
            if transaction != request.transaction_id or (
                self._settings.is_rtu and unit_id != request.dev_id
            ):
                continue
            try:
                pdu = self._framer.decoder.decode(payload)
            except ModbusException:
                continue
            if _answers(pdu, request):
                return pdu


def _answers(reply: ModbusPDU, request: ModbusPDU) -> bool:
    if reply.function_code != request.function_code:
        return reply.function_code == request.function_code | 0x80
    match request.function_code:
        case 1 | 2:
            return 0 <= len(reply.bits) - request.count < 8
        case 3 | 4:
            return len(reply.registers) == request.count
        case 5:
            return (reply.address, reply.bits[:1]) == (request.address, request.bits[:1])
        case 6:
            return (reply.address, [*reply.registers]) == (request.address, [*request.registers])
        case 16:
            return (reply.address, reply.count) == (request.address, request.count)
        case _:
            return True
