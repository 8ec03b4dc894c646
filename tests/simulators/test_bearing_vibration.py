import numpy as np
import pytest
from scipy import signal, stats

from simulators.bearing_vibration import Geometry, Vibration

RATE = 25_000
SHAFT_HZ = 30


def record(condition, sensor="sound", seconds=3):
    return Vibration(Geometry(), condition, RATE, 1, sensor).record(60 * SHAFT_HZ, seconds)


def envelope_spectrum(samples):
    ringing = signal.sosfilt(signal.butter(4, 2000, "high", fs=RATE, output="sos"), samples)
    return signal.periodogram(np.abs(signal.hilbert(ringing)), RATE, "hann")


# The orders that Case Western Reserve University's Bearing Data Center gives for a 6205.
@pytest.mark.parametrize(
    ("condition", "order"),
    [("outer", 3.5848), ("inner", 5.4152), ("element", 4.7135), ("cage", 0.39828)],
)
def test_a_defect_strikes_at_its_published_order_less_the_slip(condition, order):
    hz, power = envelope_spectrum(record(condition, seconds=8))
    near = np.abs(hz / (order * SHAFT_HZ) - 1) < 0.2 * min(1, 1 / order)
    assert hz[near][power[near].argmax()] == pytest.approx(order * SHAFT_HZ, rel=0.015)
    assert power[near].max() > 100 * np.median(power[hz < 500])


def test_the_load_zone_puts_sidebands_on_an_inner_defect_but_not_on_an_outer_one():
    def sideband_share(condition, order):
        hz, power = envelope_spectrum(record(condition))
        line, side = (power[np.abs(hz - each * SHAFT_HZ) < 3].sum() for each in (order, order + 1))
        return side / line

    assert sideband_share("inner", 5.4152) > 0.05
    assert sideband_share("outer", 3.5848) < 0.005


def test_dirt_is_impulsive_and_a_dry_bearing_is_loud_but_even():
    good, dirt, dry = (record(condition) for condition in ("good", "dirt", "dry"))
    assert stats.kurtosis(dirt) > 10
    assert abs(stats.kurtosis(dry)) < 0.3
    assert dry.std() > 5 * good.std()


def test_blocks_join_up_as_one_record():
    vibration = Vibration(Geometry(), "outer", RATE, 1)
    joined = np.concatenate([vibration.record(1800, 0.01) for _ in range(300)])
    (hz, in_blocks), (_, whole) = envelope_spectrum(joined), envelope_spectrum(record("outer"))
    assert joined.std() == pytest.approx(record("outer").std(), rel=0.05)
    assert hz[in_blocks.argmax()] == pytest.approx(hz[whole.argmax()], abs=0.5)


def test_a_bearing_at_rest_shows_no_more_than_a_dead_sensor():
    at_rest = Vibration(Geometry(), "outer", RATE, 1).record(0, 1)
    assert at_rest.std() == pytest.approx(record("outer", "dead").std(), rel=0.05)
    assert at_rest.std() < 0.02 * record("good").std()
