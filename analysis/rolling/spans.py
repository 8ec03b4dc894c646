"""Runs of consecutive steps, and the filters and statistics that work along them."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, minimum_filter1d

from analysis.arrays import Floats, Mask

_STATISTICS_SAMPLES = 20_000


def spans(mask: Mask) -> list[slice]:
    """Each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return [slice(first, stop) for first, stop in zip(edges[::2], edges[1::2], strict=True)]


def covering(times_s: Floats, spans_s: Iterable[Sequence[float]]) -> Mask:
    mask = np.zeros(len(times_s), dtype=bool)
    for start_s, end_s in spans_s:
        mask[times_s.searchsorted(start_s) : times_s.searchsorted(end_s, "right")] = True
    return mask


def widen(mask: Mask, steps: int) -> Mask:
    widened: Mask = maximum_filter1d(mask, 2 * steps + 1)
    return widened


def smooth(values: Floats, width: float) -> Floats:
    """`width` is the standard deviation of a Gaussian, in steps."""
    if width <= 0:
        return values
    smoothed: Floats = gaussian_filter1d(values, width, mode="nearest", truncate=3.0)
    return smoothed


def swing(values: Floats, steps: int) -> Floats:
    """Highest less lowest, within so many steps each way."""
    size = 2 * steps + 1
    spread: Floats = maximum_filter1d(values, size) - minimum_filter1d(values, size)
    return spread


def across(values: Floats, steps: int) -> Floats:
    """The value so many steps later, less that so many steps earlier."""
    padded = np.pad(values, steps, mode="edge")
    return padded[2 * steps :] - padded[: -2 * steps]


def scatter(values: Floats) -> float:
    """A standard deviation that steps and outliers do not move."""
    values = thinned(values)
    if not len(values):
        return 0.0
    # A high quantile, as most deviations of a coarsely quantised signal are zero.
    return float(np.quantile(np.abs(values - np.median(values)), 0.68))


def quiet_scatter(changes: Floats) -> float:
    """The same for changes, of which more than half may be real."""
    sizes = np.abs(thinned(changes))
    return float(np.quantile(sizes, 0.3) / 0.385) if len(sizes) else 0.0


def thinned(values: Floats) -> Floats:
    return values[:: 1 + len(values) // _STATISTICS_SAMPLES]
