import pytest

INHIBITED, READY, SWITCHED_ON, RUNNING, TRIPPED = 0x40, 0x01, 0x03, 0x07, 0x08
CONTROL, REFERENCE, STATUS, SPEED, VOLTAGE, CURRENT = 0, 1, 3, 4, 113, 115


async def state(client):
    return await client.read(STATUS) & 0x4F


@pytest.fixture
async def running(stand, connect, clock):
    """A client of a drive that is steady at 600 rpm at 5 s."""
    client = await connect(await stand(watchdog=100, noise=0))
    await client.start(16000)
    clock.time_s = 5
    assert await client.read(SPEED) == 16000
    return client


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ([], INHIBITED),
        ([0x047F], INHIBITED),
        ([0x0476], READY),
        ([0x0476, 0x0477], SWITCHED_ON),
        ([0x0476, 0x0477, 0x047F], RUNNING),
        ([0x0476, 0x0477, 0x047F, 0x0477], SWITCHED_ON),
        ([0x0476, 0x0477, 0x007F], SWITCHED_ON),
        ([0x0476, 0x047F, 0x007D], INHIBITED),
        ([0x0476, 0x047F, 0x047D, 0x047F], INHIBITED),
        ([0x0476, 0x047F, 0x047D, 0x0476, 0x047F], RUNNING),
    ],
)
async def test_states(stand, connect, words, expected):
    client = await connect(await stand())
    await client.write(CONTROL, *words)
    assert await state(client) == expected


@pytest.mark.parametrize(
    ("word", "rpm_per_s", "ends"),
    [(0x047E, 300, READY), (0x047B, 600, INHIBITED), (0x047D, 181, INHIBITED), (0x043F, 300, 7)],
)
async def test_stops(running, clock, word, rpm_per_s, ends):
    await running.write(CONTROL, word)
    clock.time_s += 0.75
    rpm = await running.read(SPEED) * 750 / 20000
    assert (600 - rpm) / 0.75 == pytest.approx(rpm_per_s, rel=0.02)
    clock.time_s += 4
    assert (await running.read(SPEED), await state(running)) == (0, ends)


async def test_an_emergency_stop_cannot_be_taken_back(running, clock):
    await running.write(CONTROL, 0x047B, 0x047F)
    clock.time_s += 3
    assert (await running.read(SPEED), await state(running)) == (0, INHIBITED)


async def test_frozen_ramp_holds_the_speed(running, clock):
    await running.write(CONTROL, 0x045F)
    await running.write(REFERENCE, 0)
    clock.time_s += 3
    assert await running.read(SPEED) == 16000


async def test_reversed_values_are_signed(running, clock):
    await running.write(REFERENCE, -8000)
    assert not await running.read(STATUS) & 0x100
    clock.time_s += 5
    assert await running.read(STATUS) & 0x100
    assert [await running.read(each) for each in (SPEED, VOLTAGE, CURRENT)] == [-8000, -307, -439]


async def test_readings_saturate(stand, connect):
    client = await connect(await stand(current_noise="1e12 A"))
    assert {await client.read(CURRENT) for _ in range(30)} == {-32768, 32767}


async def test_watchdog_is_armed_and_fed_by_writes_alone(stand, connect, clock, events):
    client = await connect(await stand())
    clock.time_s = 10
    await client.start(8000)
    clock.time_s = 12
    await client.write(REFERENCE, 8000)
    clock.time_s = 14.99
    assert await state(client) == RUNNING
    clock.time_s = 15.01
    assert await state(client) == TRIPPED
    clock.time_s = 18
    assert await client.read(SPEED) == 0
    assert events == [
        "motor started",
        "drive tripped: link watchdog",
        "motor stopping (coast)",
        "motor stopped",
    ]


async def test_watchdog_trips_on_time_though_nobody_looks(stand, connect, clock):
    client = await connect(await stand())
    await client.start(8000)
    clock.time_s = 10
    assert (await client.read(SPEED), await state(client)) == (0, TRIPPED)


async def test_a_trip_needs_a_rising_reset_and_then_off(stand, connect):
    bench = await stand()
    client = await connect(bench)
    await client.write(CONTROL, 0x04F6)
    bench.inject("trip")
    await client.write(CONTROL, 0x04F6, 0x047F)
    assert await state(client) == TRIPPED
    await client.write(CONTROL, 0x04FF)
    assert await state(client) == INHIBITED
    await client.write(CONTROL, 0x0476)
    assert await state(client) == READY


@pytest.mark.parametrize(("when_off", "expected"), [(False, READY), (True, TRIPPED)])
async def test_silence_after_a_clean_stop(stand, connect, clock, when_off, expected):
    client = await connect(await stand(watchdog_when_off=when_off))
    await client.write(CONTROL, 0x0476)
    clock.time_s = 10
    assert await state(client) == expected
