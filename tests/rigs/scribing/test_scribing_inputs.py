import numpy as np
import pytest

from analysis.errors import UnsupportedByData
from daq.errors import InputError
from rigs.scribing.answers import read_answer
from rigs.scribing.force import cutting_force


@pytest.mark.parametrize("text", ["6.1 mm; 180 um; 0.73 mm^2", "6,1 mm, 180 µm, 730000 um^2"])
def test_typed_sizes_are_read_with_their_units(text):
    sizes = read_answer(False, text)
    assert (sizes.length_m, sizes.width_m, sizes.area_m2) == pytest.approx((6.1e-3, 18e-5, 73e-8))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("180 um; 6.1 mm", "not less than the length"),
        ("6.1 mm; 180 um; 0.73 um^2", "Check the units"),
        ("6.1 mm; -180 um", "above zero"),
        ("6100; 180", "unit"),
        ("missing.png", "neither a file nor sizes"),
        ("folder", "neither a file nor sizes"),
    ],
)
def test_an_unfit_answer_is_refused(text, words):
    with pytest.raises((InputError, ValueError), match=words):
        read_answer(False, text)


def pulse(rate_hz, peak_n):
    times = np.arange(0, 0.3, 1 / rate_hz)
    noise = np.random.default_rng(1).normal(3, 0.05, times.size)
    return times, peak_n * np.maximum(1 - ((times - 0.15) / 0.004) ** 2, 0) ** 2 + noise


@pytest.mark.parametrize("sign", [1, -1])
def test_the_work_is_the_kinetic_energy_that_the_impulse_takes(sign):
    force = cutting_force(*pulse(10_000, sign * 60), speed_m_s=1.0, tip_mass_kg=2.0)
    after_m_s = 1.0 - 60 * 0.008 * 8 / 15 / 2.0
    assert force.peak_n == pytest.approx(60, rel=0.01)
    assert force.work_j == pytest.approx(1.0 - after_m_s**2, rel=0.01)


@pytest.mark.parametrize(("rate", "peak", "words"), [(500, 60, "rate"), (10_000, 0, "no cut")])
def test_a_force_that_shows_no_cut_gives_no_work(rate, peak, words):
    with pytest.raises(UnsupportedByData, match=words):
        cutting_force(*pulse(rate, peak), speed_m_s=1.0, tip_mass_kg=2.0)
