import asyncio

import pytest

from daq.errors import SettingError
from simulators.ports import Link

READ_SPARE, SPARE = bytes.fromhex("03 0072 0001"), bytes.fromhex("03 02 0000")
SPARE_FRAME = bytes.fromhex("0007 0000 0005 01") + SPARE


async def test_dropped_link_from_flat_keys(stand, connect, clock):
    bench = await stand(fault="drop-link", fault_at="5 s", fault_duration="2 s")
    client = await connect(bench)
    clock.time_s = 4.9
    assert await client.ask(READ_SPARE) == SPARE
    clock.time_s = 5.1
    assert await client.reader.read() == b""
    assert await (await connect(bench)).reader.read() == b""
    clock.time_s = 7.1
    assert await (await connect(bench)).ask(READ_SPARE) == SPARE


@pytest.mark.parametrize("kind", ["silence", "drop-link"])
async def test_a_dead_line_loses_requests(stand, kind):
    bench = await stand()
    bench.inject(kind)
    reader, sent = asyncio.StreamReader(), []
    reader.feed_data(bytes.fromhex("0007 0000 0006 01 06 0000 0476"))
    reader.feed_eof()
    await bench.emulators["drive"].converse(Link(reader, sent.append))
    assert (sent, bench.emulators["drive"].writes) == ([], 0)


async def test_late_reply_happens_once(stand, connect, clock):
    bench = await stand()
    client = await connect(bench)
    bench.inject("late-reply", delay="2 s")
    assert [await client.ask(READ_SPARE) for _ in range(2)] == [SPARE, SPARE]
    assert clock.time_s == 2


async def test_exception_replies_last_for_their_duration(stand, connect, clock):
    client = await connect(await stand(faults=[{"kind": "exception-reply", "duration": 1}]))
    assert [await client.ask(READ_SPARE) for _ in range(2)] == [b"\x83\x04"] * 2
    clock.time_s = 1.1
    assert await client.ask(READ_SPARE) == SPARE


@pytest.mark.parametrize(
    ("kind", "pieces"),
    [
        ("garbage-reply", [bytes(byte ^ 0xA5 for byte in SPARE_FRAME)]),
        ("double-reply", [SPARE_FRAME * 2]),
        ("split-reply", [SPARE_FRAME[:5], SPARE_FRAME[5:]]),
    ],
)
async def test_spoilt_replies(stand, kind, pieces):
    bench = await stand(fault=kind)
    reader, sent = asyncio.StreamReader(), []
    reader.feed_data((bytes.fromhex("0007 0000 0006 01") + READ_SPARE) * 2)
    reader.feed_eof()
    await bench.emulators["drive"].converse(Link(reader, sent.append))
    assert sent == [*pieces, SPARE_FRAME]


async def test_jam_drives_the_current_to_its_limit(stand, connect, clock):
    client = await connect(await stand(fault="jam", fault_at=2, fault_duration=1, watchdog=100))
    await client.start(8000)
    clock.time_s = 2.3
    assert await client.read(115) == pytest.approx(3000, abs=60)
    clock.time_s = 7
    assert await client.read(115) == pytest.approx(439, abs=60)


@pytest.mark.parametrize(
    ("simulation", "message"),
    [
        ({"fault": "droplink"}, r'simulation\.fault: .*Did you mean "drop-link"'),
        ({"fault": "trip", "fault_device": "driv"}, r'simulation\.fault_device: .*"drive"'),
        ({"faults": [{"kind": "fire"}]}, r"simulation\.faults\.0\.kind: "),
        ({"fault_at": "5 s"}, r"simulation\.fault_at: has no effect"),
        ({"fault": "trip", "fault_at": "5 kg"}, r"simulation\.fault_at: "),
        ({"inertial": 3}, r'simulation\.inertial: .*"inertia"'),
        ({"min_force": "200 kN"}, "min_force is above max_force"),
    ],
)
async def test_mistakes_name_their_key(stand, simulation, message):
    with pytest.raises(SettingError, match=message):
        await stand(**simulation)
