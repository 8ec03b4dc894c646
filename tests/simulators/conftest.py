import asyncio
import struct
from contextlib import AsyncExitStack
from urllib.parse import urlsplit

import pytest

from daq.clock import Clock
from simulators.bench import serve


class SteppedClock(Clock):
    """Moves only when a test sets it, so every time in these tests is exact."""

    time_s = 0.0

    def now(self):
        return self.time_s

    async def sleep_until(self, time_s):
        self.time_s = max(self.time_s, time_s)


class Client:
    """A bare Modbus TCP client."""

    def __init__(self, reader, writer):
        self.reader, self.writer = reader, writer

    def send(self, pdu, unit=1):
        self.writer.write(struct.pack(">HHHB", 7, 0, len(pdu) + 1, unit) + pdu)

    async def reply(self):
        head = await self.reader.readexactly(7)
        return await self.reader.readexactly(int.from_bytes(head[4:6]) - 1)

    async def ask(self, pdu):
        self.send(pdu)
        return await self.reply()

    async def read(self, address):
        reply = await self.ask(struct.pack(">BHH", 3, address, 1))
        assert reply[:2] == b"\x03\x02"
        return int.from_bytes(reply[2:], signed=True)

    async def write(self, address, *words):
        for word in words:
            request = struct.pack(">BHH", 6, address, word & 0xFFFF)
            assert await self.ask(request) == request

    async def start(self, reference):
        await self.write(0, 0x0476, 0x0477, 0x047F)
        await self.write(1, reference)


@pytest.fixture
def clock():
    return SteppedClock()


@pytest.fixture
def events():
    return []


@pytest.fixture
async def stack():
    async with AsyncExitStack() as stack:
        yield stack


@pytest.fixture
def bench_of(stack, clock, events):
    def start(document, standalone=False):
        bench = serve(document, clock, standalone=standalone, on_event=events.append)
        return stack.enter_async_context(bench)

    return start


@pytest.fixture
def stand(bench_of):
    """Starts a rolling stand. Keywords are its `[simulation]` table."""

    def start(address="tcp://127.0.0.1:0", standalone=False, **simulation):
        drive = {"driver": "modbus", "address": address, "map": "abb-dcs800"}
        document = {"rig": "rolling", "devices": {"drive": drive}, "simulation": simulation}
        return bench_of(document, standalone)

    return start


@pytest.fixture
def connect(stack):
    async def open_client(bench):
        (address,) = map(urlsplit, bench.addresses.values())
        client = Client(*await asyncio.open_connection(address.hostname, address.port))
        stack.callback(client.writer.close)
        return client

    return open_client
