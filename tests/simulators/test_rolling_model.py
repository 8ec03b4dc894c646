import json

import numpy as np
import pytest


def idle_current(speed):
    return 424.8 + 0.7188 * speed - 0.00806 * speed**2


@pytest.fixture
def trace(clock):
    """Runs on to `end_s` and gives the quantities since `start_s`, at 1 kHz."""

    def run(bench, start_s, end_s, *quantities):
        clock.time_s = end_s + 0.01
        bench.model.catch_up()
        return [bench.model.sample(each, np.arange(start_s, end_s, 1e-3)) for each in quantities]

    return run


@pytest.mark.parametrize("speed", [6.0, 40.0, -70.0])
async def test_empty_stand_follows_the_published_curve(stand, trace, speed):
    bench = await stand()
    bench.model.motor.run(speed)
    current, voltage = trace(bench, 4, 9, "current", "voltage")
    expected = np.sign(speed) * idle_current(abs(speed))
    assert current.mean() == pytest.approx(expected, abs=0.6)
    assert current.std() == pytest.approx(13.3, rel=0.03)
    assert voltage.mean() == pytest.approx(0.02 * expected + 9.5 * speed, abs=0.1)


async def test_a_ramp_takes_the_inertias_current(stand, trace):
    bench = await stand(noise=0, inertia=300, ramp="20 rad/s^2")
    bench.model.motor.run(60)
    current, speed = trace(bench, 1, 2.5, "current", "speed")
    assert current - idle_current(speed) == pytest.approx(300 * 20 / 9.5, rel=1e-3)


@pytest.mark.parametrize(
    ("speed", "simulation", "newtons_per_amp"),
    [
        (40, {}, 4 * 9.5 / 0.3),
        (-40, {"efficiency": 0.9, "gear_ratio": 5}, 0.9 * 5 * 9.5 / 0.3),
        (60, {"base_speed": "45 rad/s"}, 4 * 9.5 * 45 / 60 / 0.3),
    ],
)
async def test_a_pass_draws_the_current_of_its_force(
    stand, trace, clock, speed, simulation, newtons_per_amp
):
    bench = await stand(noise=0, **simulation)
    bench.model.motor.run(speed)
    clock.time_s = 4
    bench.act("feed", {})
    current, speeds = trace(bench, 4, 10, "current", "speed")
    (truth,) = json.loads(json.dumps(bench.truth()))["passes"]
    duration_s = truth["end_s"] - truth["start_s"]
    charge = (abs(current) - idle_current(abs(speed))).sum() * 1e-3
    # Beyond each half-height edge lies an eighth of the 40 ms rise.
    impulse = truth["mean_force_n"] * (duration_s + 0.01)
    assert charge * newtons_per_amp == pytest.approx(impulse, rel=2e-3)
    assert truth["start_s"] == pytest.approx(5.02, abs=0.005)
    assert 2 <= duration_s <= 3.02
    assert 1.01 < truth["peak_force_n"] / truth["mean_force_n"] < 1.05
    assert 0.005 < 1 - abs(speeds).min() / abs(speed) < 0.05


async def test_billets_depend_on_the_seed_and_not_on_polling(stand, trace, clock):
    polled, unseen, other = [await stand(seed=seed, feed_after=1) for seed in (5, 5, 6)]
    for bench in (polled, unseen, other):
        bench.model.motor.run(30)
    for second in range(20):
        trace(polled, second, second + 1, "current")
    assert len(polled.truth()["passes"]) >= 3
    assert polled.truth() == unseen.truth() != other.truth()


async def test_a_billet_waits_for_the_stand_to_reach_its_speed(stand, clock, events):
    bench = await stand()
    assert bench.act("sweep the floor", {}) is None
    bench.act("feed", {})
    clock.time_s = 5
    bench.model.catch_up()
    bench.model.motor.run(10 * np.pi)
    clock.time_s = 30
    (truth,) = bench.truth()["passes"]
    assert truth["start_s"] == pytest.approx(6.02, abs=0.01)
    assert [event[:10] for event in events] == ["motor star", "billet in", "billet out"]


async def test_standalone_feeds_only_after_a_long_steady_run(stand, clock):
    bench = await stand(standalone=True)
    for step in range(1, 5):
        bench.model.motor.run(10 * step)
        clock.time_s += 4
        assert bench.truth()["passes"] == []
    clock.time_s += 15
    first, second = bench.truth()["passes"]
    assert second["start_s"] - first["end_s"] == pytest.approx(5.5, abs=0.1)


async def test_a_time_that_is_no_longer_kept_is_refused(stand, trace):
    with pytest.raises(ValueError, match="no longer kept"):
        trace(await stand(), 0, 61, "current")
