"""Levelling and the Gaussian profile filter of ISO 16610-21."""

import math

import numpy as np
from scipy.signal import oaconvolve

from analysis.arrays import Floats

# Makes the filter pass half the amplitude of a wave as long as the cut-off.
_ALPHA = math.sqrt(math.log(2) / math.pi)


def level(heights: Floats) -> Floats:
    """Removes the least-squares line."""
    present = np.flatnonzero(np.isfinite(heights))
    centre = present.mean()
    x, z = present - centre, heights[present]
    slope = np.sum(x * z) / np.sum(x * x)
    levelled: Floats = heights - z.mean() - slope * (np.arange(len(heights)) - centre)
    return levelled


def mean_line(heights: Floats, step: float, cutoff: float) -> Floats:
    """The waves longer than `cutoff`.

    Where the weights reach past an end or over a dropout, a straight line is fitted with those
    that remain (the moment retainment of ISO 16610-28), so a slope does not bend the result.
    Everywhere else that fit is the plain Gaussian convolution.
    """
    reach = math.ceil(cutoff / step)
    offsets: Floats = np.arange(-reach, reach + 1, dtype=np.float64) * (step / cutoff)
    weights = np.exp(-np.pi * (offsets / _ALPHA) ** 2)
    weights /= weights.sum()
    if len(heights) <= 4 * reach or not np.isfinite(heights).all():
        return _local_lines(heights, weights, offsets)
    line: Floats = oaconvolve(heights, weights, mode="same")
    line[:reach] = _local_lines(heights[: 2 * reach], weights, offsets)[:reach]
    line[-reach:] = _local_lines(heights[-2 * reach :], weights, offsets)[-reach:]
    return line


def _local_lines(heights: Floats, weights: Floats, offsets: Floats) -> Floats:
    present = np.isfinite(heights)
    known, z = present.astype(np.float64), np.where(present, heights, 0.0)
    w0, w1, w2 = (oaconvolve(known, weights * offsets**n, mode="same") for n in range(3))
    z0, z1 = (oaconvolve(z, weights * offsets**n, mode="same") for n in range(2))
    determinant = w0 * w2 - w1**2
    # A point with no neighbour in reach defines no line, and stays as it is.
    line = np.where(present, heights, np.nan)
    np.divide(w2 * z0 - w1 * z1, determinant, out=line, where=present & (determinant > 1e-12))
    return line
