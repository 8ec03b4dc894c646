"""Profile elements (a peak with the valley next to it) and local peaks."""

import numpy as np
from scipy.signal import find_peaks

from analysis.arrays import Floats


def elements(heights: Floats, least_peak: float, least_valley: float) -> tuple[Floats, Floats]:
    """The width, in steps, and the height of each whole element that holds no dropout.

    An excursion from the mean line that stays within the limits belongs to its neighbours.
    """
    present = np.flatnonzero(np.isfinite(heights))
    z = heights[present]
    above = z > 0
    starts = np.flatnonzero(np.r_[True, above[1:] != above[:-1]])
    sizes = np.maximum.reduceat(np.abs(z), starts)
    counted = sizes > np.where(above[starts], least_peak, least_valley)
    starts, sizes = starts[counted], sizes[counted]
    if len(starts) < 4:
        return np.empty(0), np.empty(0)
    turns = np.flatnonzero(np.r_[True, above[starts[1:]] != above[starts[:-1]]])
    # The first peak or valley may have begun before the trace did.
    starts, sizes = starts[turns][1:], np.maximum.reduceat(sizes, turns)[1:]
    edges = starts[::2]
    crossings = present[edges] - z[edges] / (z[edges] - z[edges - 1])
    count = max(0, len(edges) - 1)
    tallness = sizes[: 2 * count].reshape(count, 2).sum(axis=1)
    whole = np.diff(present[edges]) == np.diff(edges)
    return np.diff(crossings)[whole], tallness[whole]


def local_peak_spacings(heights: Floats, least_prominence: float) -> Floats:
    """The steps between neighbouring local peaks, whichever side of the mean line they are on."""
    present = np.flatnonzero(np.isfinite(heights))
    peaks, _ = find_peaks(heights[present], prominence=least_prominence)
    spacings = np.diff(present[peaks])
    return np.asarray(spacings[spacings == np.diff(peaks)], dtype=np.float64)
