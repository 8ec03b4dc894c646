import numpy as np
import pytest

from analysis.bearing.levels import acceleration_figures, band_levels, decibels, scaled_edges


def sine(hertz, rate, seconds, rms=1.0):
    return rms * np.sqrt(2) * np.sin(2 * np.pi * hertz * np.arange(int(rate * seconds)) / rate + 1)


@pytest.mark.parametrize(
    ("rate", "rpm", "seconds"),
    [(25_600, 1800, 1), (48_828, 1800, 0.5), (51_200, 2000, 0.7), (12_000, 900, 2), (8000, 600, 1)],
)
def test_sines_across_each_band_read_within_one_percent(rate, rpm, seconds):
    bands = scaled_edges(rpm / 60)
    for index, (low, high) in enumerate(bands):
        for hertz in np.geomspace(low + 2 / seconds, high - 2 / seconds, 5):
            acceleration = sine(hertz, rate, seconds, 100e-6 * 2 * np.pi * hertz) + 9.81
            found = [band.rms_m_s for band in band_levels(acceleration, rate, bands)]
            assert found.pop(index) == pytest.approx(100e-6, rel=0.01)
            assert max(found) < 3e-6


def test_a_velocity_signal_is_not_integrated():
    found = band_levels(sine(700, 25_600, 1, 40e-6), 25_600, scaled_edges(30), "velocity")
    assert found[1].rms_m_s == pytest.approx(40e-6, rel=1e-3)
    figures = acceleration_figures(sine(9001, 25_600, 1, 40e-6), 25_600, "velocity")
    assert figures.rms == pytest.approx(40e-6 * 2 * np.pi * 9001, rel=1e-3)


def test_bands_at_900_rpm_are_those_of_gost_r_52545():
    assert scaled_edges(15) == [(25, 150), (150, 900), (900, 5000)]


def test_a_band_beyond_the_rate_or_the_record_is_not_measured():
    low, _, high = band_levels(sine(100, 12_000, 1), 12_000, scaled_edges(30))
    assert (low.why_not, high.rms_m_s) == ("", None)
    assert "22223 Hz" in high.why_not
    assert "record of 1.2 s" in band_levels(sine(20, 12_000, 1), 12_000, scaled_edges(5))[0].why_not


def test_figures_of_a_sine_ignore_its_offset():
    figures = acceleration_figures(sine(101, 25_600, 1, 2) + 5, 25_600)
    found = (figures.rms, figures.peak, figures.crest_factor, figures.kurtosis)
    assert found == pytest.approx((2, 2 * np.sqrt(2), np.sqrt(2), 1.5), rel=1e-3)
    assert decibels(50e-6, 5e-8) == pytest.approx(60)
