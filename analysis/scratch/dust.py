"""Tells dust on an edge from a chip: a speck is round, and a chip is a long, shallow scallop."""

import numpy as np
from scipy import ndimage, special

from analysis.arrays import Floats, Mask
from analysis.scratch.views import spread

# The edge's course is its median over this length, so a speck can be half as long.
COURSE_PX = 21
# Across the track over along it. The crest of a chip is far flatter.
LEAST_ROUNDNESS = 0.65
LEAST_ACROSS_PX = 3


def under_dust(side: Floats, edge: Floats, blur: float, step: int, *, dark: bool) -> Mask:
    """The stations where a round patch by the edge has a grey that a plain edge would not give.

    That is a speck on the ground, or one on the track that is darker than the track.
    """
    course = ndimage.median_filter(edge, max(5, COURSE_PX // step) | 1, mode="nearest")
    beyond = np.arange(len(side))[:, None] - course
    excess = side - special.ndtr(-beyond / blur)
    excess -= np.where(beyond < 0, _usual(excess, beyond < -2 * blur), 0)
    excess = ndimage.gaussian_filter(excess, (0.7, 0.7 / step))
    limit = max(0.25, 4 * spread(excess))
    dusty = np.zeros(len(edge), dtype=bool)
    for sign in (1,) if dark else (1, -1):  # dust bites into a light track
        patches, _ = ndimage.label((sign * excess > limit) & (course > 2 * blur))
        for number, (rows, columns) in enumerate(ndimage.find_objects(patches), 1):
            patch = patches[rows, columns] == number
            across, along = patch.sum(axis=0).max(), patch.sum(axis=1).max() * step
            touches = np.abs(beyond[rows, columns][patch]).min() < 2 * blur + 2
            if touches and across >= max(LEAST_ACROSS_PX, LEAST_ROUNDNESS * along):
                dusty[max(columns.start - 1, 0) : columns.stop + 1] = True
    return dusty


def _usual(values: Floats, part: Mask) -> float:
    return float(np.median(values[part])) if part.any() else 0.0


def bridged(edge: Floats, hidden: Mask) -> Floats:
    """Carries the edge straight across the stations where it cannot be seen."""
    if hidden.all() or not hidden.any():
        return edge
    known = np.flatnonzero(~hidden)
    # Averaged, or the noise of one station would set a whole span.
    piers = ndimage.uniform_filter1d(edge[known], 3)
    return np.where(hidden, np.interp(np.arange(len(edge)), known, piers), edge)
