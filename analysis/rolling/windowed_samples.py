"""The recent samples of a channel, and a quick look at whether they are worth analysing."""

import math

import numpy as np

from analysis.arrays import Floats
from analysis.rolling.detection import IDLE_WANDER

_BLOCK_S = 0.25
# The blocks either side of a pass's end between which the current is seen to fall.
_REACH_BLOCKS = 2
_FALL_IN_NOISE = 5.0


class RecentSamples:
    def __init__(self) -> None:
        self.last_s = -math.inf
        self._times: list[Floats] = [np.empty(0)]
        self._values: list[Floats] = [np.empty(0)]

    def add(self, times_s: Floats, values: Floats) -> None:
        if len(times_s):
            self._times.append(times_s)
            self._values.append(values)
            self.last_s = float(times_s[-1])

    @property
    def first_s(self) -> float:
        times = self._joined()[0]
        return float(times[0]) if len(times) else math.inf

    def between(self, start_s: float, end_s: float) -> tuple[Floats, Floats]:
        times, values = self._joined()
        span = slice(*times.searchsorted((start_s, end_s)))
        return times[span], values[span]

    def forget_before(self, time_s: float) -> None:
        times, values = self.between(time_s, math.inf)
        self._times, self._values = [times], [values]

    def _joined(self) -> tuple[Floats, Floats]:
        if len(self._times) > 1:
            self._times = [np.concatenate(self._times)]
            self._values = [np.concatenate(self._values)]
        return self._times[0], self._values[0]


def load_may_have_ended(current: RecentSamples, start_s: float, end_s: float) -> bool:
    """Whether the current fell, or its samples ceased, in or just before this span."""
    reach_s = _REACH_BLOCKS * _BLOCK_S
    times, amperes = current.between(start_s - reach_s, end_s + reach_s)
    finite = np.isfinite(amperes)
    times, amperes = times[finite], np.abs(amperes[finite])
    if len(times) < 2:
        return bool(len(times))
    if times[-1] < end_s:
        return True
    block = ((times - times[0]) / _BLOCK_S).astype(np.intp)
    counts = np.bincount(block)
    full = counts >= counts.max() / 2
    means = np.bincount(block, amperes)[full] / counts[full]
    noise = np.median(np.abs(np.diff(amperes))) / np.sqrt(counts.max())
    fall = np.maximum.accumulate(means) - means
    return bool(np.any(fall > np.maximum(_FALL_IN_NOISE * noise, IDLE_WANDER * means)))
