import math

import pytest
from scipy.special import ellipk

from simulators.pendulum import Cut, Pendulum

SMOOTH = Pendulum(0.02, 2.0, 0.0, 0.0)
CUT = Cut(radius_m=0.1, depth_m=50e-6, half_angle_rad=math.radians(60), pressure_pa=1e10)


def test_a_wide_swing_takes_the_time_of_the_elliptic_integral():
    half = next(SMOOTH.swing(0.0, 2.0))
    assert half.times_s[-1] == pytest.approx(SMOOTH.period_s * ellipk(math.sin(1) ** 2) / math.pi)
    assert half.angles_rad[-1] == pytest.approx(-2.0)


def test_dry_friction_takes_equal_steps_and_stops_the_arm():
    ends = [abs(half.angles_rad[-1]) for half in Pendulum(0.02, 2.0, 0.004, 0.0).swing(0.0, 0.021)]
    assert ends == pytest.approx([0.017, 0.013, 0.009, 0.005, 0.001], abs=1e-5)


def test_viscous_friction_takes_equal_shares():
    ratio = 0.004 / (2 * math.sqrt(0.02 * 2.0))
    half = next(Pendulum(0.02, 2.0, 0.0, 0.004).swing(0.0, 0.01))
    assert half.angles_rad[-1] == pytest.approx(-0.01 * math.exp(-math.pi * ratio), rel=1e-4)


@pytest.mark.parametrize("release", [1.0, -1.0])
def test_a_cut_takes_the_pressure_times_the_grooves_volume(release):
    swing = SMOOTH.swing(0.0, release, CUT)
    _, cutting, rise, back = (next(swing) for _ in range(4))
    volume = 8 / 15 * 2 * math.sqrt(2 * 0.1 * 50e-6) * 50e-6**2 * math.sqrt(3)
    assert cutting.work_j == pytest.approx(1e10 * volume, rel=1e-3)
    height_lost = math.cos(rise.angles_rad[-1]) - math.cos(release)
    assert 2.0 * height_lost == pytest.approx(cutting.work_j, rel=1e-4)
    assert back.work_j == 0


def test_an_arm_with_too_little_energy_sticks_in_the_specimen():
    *_, last = SMOOTH.swing(0.0, 0.2, CUT)
    assert abs(last.angles_rad[-1]) < CUT.entry_rad
