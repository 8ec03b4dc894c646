"""Where a pass begins and ends, to a fraction of a step."""

from itertools import pairwise

import numpy as np

from analysis.arrays import Floats
from analysis.rolling.spans import spans

FOOT = 0.2
FOOT_IN_SIGMAS = 0.8416  # where a Gaussian-smoothed step reaches FOOT, before its middle
# Blur that is not the flank's own, in steps². Sampling and the central difference give 0.6; the
# rest keeps uneven stamps and noise from passing for a slow bite.
GRID_VARIANCE = 2.0


def split_at_valleys(load: Floats, span: slice, shortest: int) -> list[slice]:
    """Parts passes so close together that the smoothed load never quite returns to idle."""
    high = [
        run
        for run in spans(load[span] > 0.15 * np.median(load[span]))
        if run.stop - run.start >= shortest
    ]
    cuts = [span.start + (a.stop + b.start) // 2 for a, b in pairwise(high)]
    return [slice(first, stop) for first, stop in pairwise([span.start, *cuts, span.stop])]


def find_edges(
    load: Floats, detected: slice, look: int, width: float | None
) -> tuple[float, float]:
    """First contact and exit. The level at either end is taken over `look` steps.

    `width` is the smoothing of `load`, or None where noise hides the shape of its flanks.
    """
    body = np.flatnonzero(load[detected] >= 0.25 * np.quantile(load[detected], 0.75))
    if not len(body):
        return float(detected.start), float(detected.stop - 1)
    first, stop = detected.start + int(body[0]), detected.start + int(body[-1]) + 1
    look = min(look, stop - first)
    rise = _foot(load, first, look, width)
    fall = len(load) - 1 - _foot(load[::-1], len(load) - stop, look, width)
    return rise, max(fall, rise)


def _foot(load: Floats, first: int, look: int, width: float | None) -> float:
    """The flank, rid of the slope that smoothing gave it, followed down to no load."""
    level = float(np.quantile(load[first : first + look], 0.7))
    middle = _crossing(load, first + int(np.argmax(load[first:] >= level / 2)), level / 2)
    if width is None:
        return middle
    lead = middle - _crossing(load, int(np.ceil(middle)), FOOT * level)
    own_lead = max(lead**2 - FOOT_IN_SIGMAS**2 * (width**2 + GRID_VARIANCE), 0.0) ** 0.5
    return float(max(middle - own_lead * 0.5 / (0.5 - FOOT), 0.0))


def _crossing(load: Floats, index: int, level: float) -> float:
    """Where the load last rose through `level`, at or before `index`."""
    while index > 0 and load[index - 1] >= level:
        index -= 1
    if index == 0 or load[index] < level:
        return float(index)
    return float(index - (load[index] - level) / (load[index] - load[index - 1]))
