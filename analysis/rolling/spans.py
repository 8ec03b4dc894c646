"""Runs of consecutive samples."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from analysis.arrays import Mask


def spans(mask: Mask) -> list[slice]:
    """Each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return [slice(first, stop) for first, stop in zip(edges[::2], edges[1::2], strict=True)]


def widen(mask: Mask, samples: int) -> Mask:
    widened: Mask = maximum_filter1d(mask, 2 * samples + 1)
    return widened


def padded(span: slice, samples: int) -> slice:
    return slice(max(span.start - samples, 0), span.stop + samples)
