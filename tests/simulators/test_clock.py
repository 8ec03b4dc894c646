import asyncio
from types import SimpleNamespace

import pytest

from simulators.clock import FastClock


@pytest.fixture
def wall(monkeypatch):
    """Real time, frozen until a test moves it."""
    wall = SimpleNamespace(seconds=0.0)
    monkeypatch.setattr("daq.clock.time", SimpleNamespace(perf_counter=lambda: wall.seconds))
    return wall


async def let_others_run():
    for _ in range(50):
        await asyncio.sleep(0)


async def test_sleepers_wake_in_order_at_their_times(wall):
    clock, woken = FastClock(), []

    async def tick(name, period_s, count):
        for _ in range(count):
            await clock.sleep(period_s)
            woken.append((name, clock.now()))

    await asyncio.gather(tick("slow", 5000, 1), tick("quick", 2000, 3))
    assert woken == [("quick", 2000), ("quick", 4000), ("slow", 5000), ("quick", 6000)]


async def test_no_time_is_skipped_during_an_exchange(wall):
    clock = FastClock()
    with clock.real_time():
        sleeper = asyncio.create_task(clock.sleep(3600))
        await let_others_run()
        assert (clock.now(), sleeper.done()) == (0, False)
    await sleeper
    assert clock.now() == 3600


async def test_a_cancelled_sleep_skips_nothing(wall):
    clock = FastClock()
    with clock.real_time():
        sleeper = asyncio.create_task(clock.sleep(3600))
        await let_others_run()
        sleeper.cancel()
    await clock.sleep(1)
    await let_others_run()
    assert clock.now() == 1


async def test_speed_caps_the_skipping(wall):
    clock = FastClock(speed=10)
    wall.seconds = 2
    sleeper = asyncio.create_task(clock.sleep_until(20.01))
    await let_others_run()
    assert (clock.now(), sleeper.done()) == (20, False)
    wall.seconds = 2.002
    await sleeper
    assert clock.now() == pytest.approx(20.01)
