"""Predicts the grinding marks that the ground would show where the track has wiped them out."""

import math

import numpy as np
from scipy import ndimage

from analysis.arrays import Floats, Indices, Mask

BINS_PER_PX = 3
# Marks must foretell this share of the variance on the track's other side to be of use.
LEAST_EXPLAINED = 0.15


def grinding_marks(samples: Floats, ground: Mask) -> Floats | None:
    """None unless straight marks run from the upper half of the ground to the lower."""
    rows, columns = np.meshgrid(*map(np.arange, samples.shape), indexing="ij")
    rows = rows - len(samples) // 2
    down, right = (ndimage.gaussian_filter(samples, 1.2, order=n) for n in ((1, 0), (0, 1)))
    clear = ndimage.binary_erosion(ground, iterations=2)
    angle = float(np.angle(((right + 1j * down)[clear] ** 2).sum())) / 2
    if abs(math.cos(angle)) < 0.1:
        return None

    def bins(angle: float, part: Mask | slice) -> Indices:
        distance = columns[part] * math.cos(angle) + rows[part] * math.sin(angle) + len(samples)
        return np.asarray(np.rint(np.abs(distance) * BINS_PER_PX), dtype=np.intp)

    size = (samples.shape[1] + 2 * len(samples)) * BINS_PER_PX

    def profile(angle: float, part: Mask) -> Floats:
        index = bins(angle, part)
        total, count = (
            ndimage.gaussian_filter1d(np.bincount(index, weights, size).astype(float), 0.8)
            for weights in (samples[part], None)
        )
        return np.asarray(total / (count + 0.05))

    sparse = ground & (rows % (1 + len(samples) // 60) == 0)
    one, other = sparse & (rows < 0), sparse & (rows > 0)
    if not one.any() or not other.any():
        return None

    def unexplained(angle: float) -> float:
        return float(np.var(samples[other] - profile(angle, one)[bins(angle, other)]))

    coarse = min(0.012, 2.5 / len(samples))
    for step in (coarse, coarse / 6):
        angle = min((angle + step * np.arange(-6, 7)).tolist(), key=unexplained)
    if unexplained(angle) >= (1 - LEAST_EXPLAINED) * np.var(samples[other]):
        return None
    return np.asarray(profile(angle, ground)[bins(angle, slice(None))])
