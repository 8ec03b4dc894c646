"""Fits a record with uneven times or gaps, without the resampling leaving a mark on the result."""

import numpy as np

from analysis.arrays import Floats
from analysis.decay.band import Complexes
from analysis.decay.samples import Grid, on_grid
from analysis.decay.search import Component, find_components

_MOST_PASSES = 6
_FITS_WHILE_FILLING = 6
_SETTLED = 1e-3
_MOST_ROWS = 20_000


def fit_uneven(
    times_s: Floats, values: Floats, grid: Grid, band: tuple[float, float]
) -> list[Component]:
    """Only what the modes leave over is interpolated; they themselves are known at any time."""
    filled = grid.values
    positions = (times_s - grid.times_s[0]) / grid.step_s
    # At random, since a regular choice would alias one mode onto another.
    chosen = np.random.default_rng(0).permutation(len(values))[:_MOST_ROWS]
    previous = np.inf
    for _ in range(_MOST_PASSES):
        found = find_components(filled, grid.step_s, band, _FITS_WHILE_FILLING)
        if not found:
            return []
        poles = np.array([each.pole for each in found])
        # Amplitudes come from real samples alone, so the sidebands that gaps make get none.
        weights = np.linalg.lstsq(_sines(positions[chosen], poles), values[chosen], rcond=1e-8)[0]
        left_over = on_grid(times_s, values - _sines(positions, poles) @ weights).values
        filled = left_over + _sines(np.arange(len(filled), dtype=np.float64), poles) @ weights
        decay = max(found, key=lambda each: each.energy).decay
        if abs(decay - previous) < _SETTLED * abs(decay) or not grid.missing.any():
            break
        previous = decay
    return find_components(filled, grid.step_s, band)


def _sines(positions: Floats, poles: Complexes) -> Floats:
    # A steady tone may be fitted with a slight growth, which must not run away.
    waves = np.exp(positions[:, None] * (np.minimum(poles.real, 0) + 1j * poles.imag))
    return np.column_stack([waves.real, waves.imag, np.ones(len(positions))])
