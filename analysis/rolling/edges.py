"""Where a load begins, to a fraction of a step. Its end is found on the samples reversed."""

import numpy as np

from analysis.arrays import Floats

_FOOT = 0.02
_STILL_RISING = 1.3


def foot(load: Floats, least: float) -> int:
    """Going down a flank from its first step: where it reaches no load, or stops falling."""
    ended = (load[:-1] <= _FOOT * least) | (load[1:] >= load[:-1])
    return int(ended.argmax()) if ended.any() else max(len(load) - 1, 0)


def half_height(load: Floats, look: int, least: float) -> float:
    """Where `load` first rises through half its first plateau.

    A plateau lasts `look` steps, and lies above `least`.
    """
    first, half = int(np.argmax(load >= min(least, 0.5 * load.max()))), max(look // 2, 1)
    plateau = _body(load[first : first + look])
    for start in range(first + half, min(len(load) - look, first + 6 * look), half):
        further = _body(load[start : start + look])
        if further < _STILL_RISING * plateau:
            break
        plateau = further
    index = int(np.argmax(load >= plateau / 2))
    if index == 0:
        return 0.0
    return index - float((load[index] - plateau / 2) / (load[index] - load[index - 1]))


def _body(load: Floats) -> float:
    """The middle of what stands above a third of the highest, so that no flank counts."""
    high = np.sort(load[load >= load.max() / 3])
    return float(high[(3 * len(high)) // 5]) if len(high) else float(load.max())
