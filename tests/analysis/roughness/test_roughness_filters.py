import numpy as np
import pytest

from analysis.roughness.cutoffs import choose_cutoff
from analysis.roughness.filters import level, mean_line

X = np.arange(8000.0)


@pytest.mark.parametrize("wavelength", [200, 400, 800, 1600])
def test_transmission_is_gaussian_and_half_at_the_cutoff(wavelength):
    wave = np.sin(2 * np.pi * X / wavelength)
    passed = 0.5 ** ((800 / wavelength) ** 2)
    assert mean_line(wave, 1, 800)[800:-800] == pytest.approx(passed * wave[800:-800], abs=1e-6)


@pytest.mark.parametrize("gap", [slice(0), slice(3000, 3300)])
def test_a_slope_is_followed_to_the_ends_and_around_a_gap(gap):
    slope = 5 + 0.01 * X
    slope[gap] = np.nan
    assert mean_line(slope, 1, 800) == pytest.approx(slope, abs=1e-8, nan_ok=True)
    assert np.nanmax(np.abs(level(slope))) < 1e-10


@pytest.mark.parametrize(
    ("ra_um", "cutoff_mm"), [(0.01, 0.08), (0.05, 0.25), (1, 0.8), (5, 2.5), (20, 8)]
)
def test_the_cutoff_follows_ra(ra_um, cutoff_mm):
    heights = ra_um * 1e-6 * np.pi / 2 * np.sin(X / 3) + 1e-8 * X
    assert choose_cutoff(heights, 1e-6) == pytest.approx(cutoff_mm * 1e-3)
