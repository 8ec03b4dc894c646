import numpy as np
import pytest

from analysis.driveline.light_load import light_load
from analysis.driveline.spectrum import load_spectrum
from analysis.errors import UnsupportedByData
from analysis.rolling import long_friction, pieces
from analysis.rolling.friction import analyse_friction
from analysis.rolling.log import Trace, reduce_log, survey
from analysis.rolling.long_friction import find_friction
from analysis.rolling.pieces import LongLog

RAMPS = [(0, 10), (3, 10), (7, 40), (12, 40), (15, 20), (19, 20), (22, 30)]


@pytest.fixture(autouse=True)
def pieces_of_a_minute(monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_S", 60.0)
    monkeypatch.setattr(pieces, "MARGIN_S", 8.0)
    monkeypatch.setattr(long_friction, "TRACES_KEPT", 2)


def in_pieces(made, with_voltage=False):
    channels = [made.current, made.speed, *([made.voltage] if with_voltage else [])]

    def read(start_s, end_s):
        part = (made.times >= start_s) & (made.times < end_s)
        return reduce_log(*(Trace.of(made.times[part], values[part]) for values in channels))

    log = LongLog(*survey(Trace.of(made.times, made.speed), "speed"), read)
    return find_friction(log, made.stand)


def assert_true(found, truth):
    assert len(found.passes) == len(truth)
    for one, (start_s, end_s, force_n) in zip(found.passes, truth, strict=True):
        assert (one.start_s, one.end_s) == pytest.approx((start_s, end_s), abs=0.15)
        assert one.mean_force_n == pytest.approx(force_n, rel=0.03)
        assert one.whole


def test_passes_on_and_across_the_borders_count_once(make):
    loads = [(30, 34, 900), (56, 60, 700), (61, 64, 800), (105, 140, 1000), (180, 185, 600)]
    made = make([*RAMPS, (240, 30)], loads, rate=100)
    found = in_pieces(made)
    assert_true(found, made.truth)
    assert found.inertia_kg_m2 == pytest.approx(220, rel=0.05)
    traced = list(found.traced_passes())
    assert [one.start_s for one in traced] == [one.start_s for one in found.passes]
    sizes = [(len(a.force_n), len(b.force_n)) for a, b in zip(found.passes, traced, strict=True)]
    assert sizes[3][0] == sizes[3][1]
    assert sizes[4][0] < sizes[4][1] / 10
    assert load_spectrum(found.passes) == load_spectrum(traced)
    whole = light_load(analyse_friction(made.log(), made.stand))
    assert light_load(found).turning_s == pytest.approx(whole.turning_s, rel=0.002)


def test_a_load_that_outlasts_the_overlap_counts_once_and_says_so(make):
    made = make([*RAMPS, (360, 30)], [(40, 330, 900)], rate=50)
    (one,) = in_pieces(made).passes
    assert not one.whole
    assert one.mean_force_n == pytest.approx(made.truth[0][2], rel=0.03)


def test_a_piece_in_the_weakened_field_takes_the_full_field_from_another(make):
    profile = [*RAMPS, (40, 30), (45, 60), (180, 60)]
    made = make(profile, [(30, 34, 900), (150, 155, 900)], rate=100, base_speed=40)
    assert_true(in_pieces(made, with_voltage=True), made.truth)


def test_rest_is_no_fault_and_a_gap_over_a_whole_piece_is_one_gap(make):
    made = make([*RAMPS, (40, 30), (44, 0), (300, 0)], [(30, 34, 900)], rate=100)
    made.speed += 0.3  # the sensor's offset
    kept = (made.times < 160) | (made.times >= 260)
    made.times, made.current, made.speed = made.times[kept], made.current[kept], made.speed[kept]
    found = in_pieces(made)
    assert_true(found, made.truth)
    assert light_load(found).turning_s == pytest.approx(44, abs=0.5)
    (warning,) = found.warnings
    assert "100 s in 1 gap(s), first at 160.0" in warning


def test_a_dead_current_sensor_in_one_piece_spoils_no_other(make):
    made = make([*RAMPS, (180, 30)], [(t, t + 3, 900) for t in range(25, 55, 6)], rate=50)
    made.current[made.times > 105] *= 0.01
    found = in_pieces(made)
    assert found.curve.current(np.array([30.0])) == pytest.approx(439, rel=0.02)
    assert_true(found, made.truth)


def test_time_that_runs_backwards_is_refused():
    times = np.r_[np.arange(100.0), np.arange(50.0, 150)]
    with pytest.raises(UnsupportedByData, match="backwards at sample 101"):
        survey(Trace.of(times, np.ones(200)), "current")
