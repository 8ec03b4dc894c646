"""The recent samples of a channel, and a quick look at whether they are worth analysing."""

import math

import numpy as np

from analysis.arrays import Floats
from analysis.rolling.detection import IDLE_WANDER

_BLOCK_S = 0.25
# The time either side of a pass's end over which the current is seen to fall.
FALL_S = 2 * _BLOCK_S
# No longer than the shortest window, or the answer would hang on what has been forgotten.
_RECENT_S = 15.0
_FALL_IN_LOAD = 0.4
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


def load_may_have_ended(
    current: RecentSamples, speed: RecentSamples, start_s: float, end_s: float
) -> bool:
    """Whether the current fell towards its idle level in this span, or its samples ceased."""
    times, amperes = _finite_sizes(*current.between(start_s, end_s))
    if len(times) < 2 or times[-1] < end_s - FALL_S:
        return bool(len(times))
    block = ((times - times[0]) / _BLOCK_S).astype(np.intp)
    counts = np.bincount(block)
    full = counts >= counts.max() / 2
    means = np.bincount(block, amperes)[full] / counts[full]
    noise = np.median(np.abs(np.diff(amperes))) / np.sqrt(counts.max())
    highest = np.maximum.accumulate(means)
    fall = highest - means
    clear = fall > np.maximum(_FALL_IN_NOISE * noise, IDLE_WANDER * means)
    if not clear.any():
        return False
    # The ripple within a pass is a fall too, but only a small part of the way down.
    load = highest - _lowest_at_this_speed(current, speed, end_s)
    return bool(np.any(clear & (fall > _FALL_IN_LOAD * load)))


def _lowest_at_this_speed(current: RecentSamples, speed: RecentSamples, end_s: float) -> float:
    times, amperes = _finite_sizes(*map(_thinned, current.between(end_s - _RECENT_S, end_s)))
    speed_times, speeds = _finite_sizes(*map(_thinned, speed.between(end_s - _RECENT_S, end_s)))
    if not len(speeds) or not len(times):
        return math.inf
    alike = np.abs(np.interp(times, speed_times, speeds) - speeds[-1]) <= 0.05 * speeds[-1]
    return float(np.quantile(amperes[alike], 0.1)) if alike.any() else math.inf


def _thinned(values: Floats) -> Floats:
    return values[:: -1 - len(values) // 500][::-1]


def _finite_sizes(times: Floats, values: Floats) -> tuple[Floats, Floats]:
    finite = np.isfinite(values)
    return times[finite], np.abs(values[finite])
