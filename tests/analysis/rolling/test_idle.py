import numpy as np
import pytest

from analysis.errors import UnsupportedByData
from analysis.rolling import idle
from analysis.rolling.cross_checks import force_from_braking, force_from_roll_torque
from analysis.rolling.curve import fit_operating_points
from analysis.rolling.stand import Stand

SPEEDS = np.linspace(10, 70, 13)
PUBLISHED = 424.8 + 0.7188 * SPEEDS - 0.00806 * SPEEDS**2


def analyse_idle(log, holds_s=()):
    return idle.analyse_idle(log, Stand(None, 1), holds_s)


@pytest.mark.parametrize("rate", [50, 200, 2000])
def test_the_published_curve_is_recovered(make, staircase, rate):
    run = analyse_idle(make(staircase, [], rate=rate).log())
    assert len(run.steps) == 7
    assert run.curve.effort(SPEEDS) == pytest.approx(PUBLISHED, abs=2.5)
    assert run.curve.rmse == pytest.approx(13.3, rel=0.05)
    assert run.curve.inertia.value == pytest.approx(220 / 9.5, rel=0.02)
    assert run.curve.warnings == ()


def test_the_band_covers_the_true_curve(make, staircase):
    curves = [analyse_idle(make(staircase, [], 50, seed=n).log()).curve for n in range(20)]
    covered = [np.abs(one.effort(SPEEDS) - PUBLISHED) < one.band(SPEEDS) for one in curves]
    assert np.mean(covered) > 0.9
    assert np.median([one.band(SPEEDS) for one in curves]) < 3


@pytest.mark.parametrize("steps", [1, 2])
def test_few_speeds_lower_the_degree(make, staircase, steps):
    curve = analyse_idle(make(staircase[: 1 + 2 * steps], []).log()).curve
    assert curve.degree == steps - 1
    assert "too few speeds" in curve.warnings[0]


def test_load_in_an_idle_log_is_left_out(make, staircase):
    curve = analyse_idle(make(staircase, [(13.5, 15, 600)]).log()).curve
    assert curve.effort(SPEEDS) == pytest.approx(PUBLISHED, abs=2.5)
    assert "loaded" in curve.warnings[0]


def test_only_the_holds_count(make, staircase):
    run = analyse_idle(make(staircase, []).log(), [(1, 4), (9, 12), (25, 28)])
    assert [round(step.speed_rad_s) for step in run.steps] == [10, 30, 70]


def test_a_slow_sweep_serves_too(make):
    curve = analyse_idle(make([(0, 0), (30, 72), (60, 0)], []).log()).curve
    assert curve.effort(SPEEDS) == pytest.approx(PUBLISHED, abs=2.5)


def test_operating_points_of_either_sign():
    signs = np.resize([1, -1], len(SPEEDS))
    curve = fit_operating_points(SPEEDS * signs, -PUBLISHED)
    assert curve.coefficients == pytest.approx([424.8, 0.7188, -0.00806])


def test_cross_checks():
    assert force_from_roll_torque(16_000, 1_000, 0.15) == pytest.approx(100_000)
    assert force_from_braking(80e3, 500e3, 0.006, 0.15) == pytest.approx(90_167, abs=1)
    with pytest.raises(UnsupportedByData, match="draught"):
        force_from_braking(80e3, 500e3, 6, 0.15)


def test_a_second_of_ramp_gives_no_curve(make):
    with pytest.raises(UnsupportedByData, match="never runs empty"):
        analyse_idle(make([(0, 0), (0.5, 0), (1.6, 12)], []).log())


def test_a_curve_is_held_to_physics_far_from_its_points():
    curve = fit_operating_points(np.array([3.7, 3.9, 4.0, 4.2]), np.array([80.0, 79, 74, 60]))
    far = np.array([40.0])
    assert 60 < curve.effort(far)[0] < 200
    assert curve.band(far)[0] > 60


def test_a_curve_from_a_weakened_field_is_brought_to_full_field():
    logged = fit_operating_points(SPEEDS, PUBLISHED * np.maximum(SPEEDS / 35, 1))
    assert logged.at_full_field(35).effort(SPEEDS) == pytest.approx(PUBLISHED, abs=0.5)
