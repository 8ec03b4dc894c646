"""The standard cut-offs, and how one is chosen where none is given."""

import math

import numpy as np

from analysis.arrays import Floats
from analysis.roughness.filters import level, mean_line

# ISO 4288, for profiles that are not periodic: each λc, and the largest Ra it serves.
_LARGEST_RA_M = {0.08e-3: 0.02e-6, 0.25e-3: 0.1e-6, 0.8e-3: 2e-6, 2.5e-3: 10e-6, 8e-3: math.inf}
CUTOFFS_M = tuple(_LARGEST_RA_M)
USUAL_CUTOFF_M = 0.8e-3
# λc passes 4 % of a wave this many cut-offs long, and less of longer ones.
_LONG_WAVE_CUTOFFS = 4
_LONG_WAVE_SHARE = 0.03


def cutoff_for_ra(ra_m: float) -> float:
    return next(cutoff for cutoff, largest in _LARGEST_RA_M.items() if ra_m <= largest)


def short_cutoff_for(cutoff_m: float) -> float:
    """The λs that ISO 3274 pairs with λc."""
    return 2.5e-6 if cutoff_m < 1.5e-3 else 8e-6 if cutoff_m < 5e-3 else 25e-6


def choose_cutoff(heights_m: Floats, step_m: float) -> float:
    """ISO 4288's procedure: filter, look up the Ra found, and repeat until the two agree."""
    heights = level(heights_m)
    tried = [USUAL_CUTOFF_M]
    while tried[-1] <= len(heights) * step_m or len(tried) == 1:
        # A cut-off longer than the trace removes no more than levelling does.
        cutoff = min(tried[-1], len(heights) * step_m)
        roughness = heights - mean_line(heights, step_m, cutoff)
        wanted = cutoff_for_ra(float(np.nanmean(np.abs(roughness))))
        if wanted in tried:
            return max(tried[tried.index(wanted) :])
        tried.append(wanted)
    return tried[-1]


def looks_filtered(heights_m: Floats, step_m: float) -> bool:
    """Whether the trace has no offset, tilt or long waves, as after a λc filter."""
    cutoff = cutoff_for_ra(float(np.nanmean(np.abs(heights_m))))
    length = len(heights_m) * step_m
    long_waves = mean_line(heights_m, step_m, min(_LONG_WAVE_CUTOFFS * cutoff, length))
    # Near the ends the mean line rests on half as many points, and wanders.
    margin = len(heights_m) // 4
    middle = long_waves[margin : len(heights_m) - margin]
    middle = middle[np.isfinite(middle)]
    limit = _LONG_WAVE_SHARE**2 * np.nanmean(heights_m**2)
    return bool(middle.size and np.mean(middle**2) < limit)
