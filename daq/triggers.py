"""Cuts shots out of a stream where it crosses a level, as an oscilloscope does."""

from collections import deque
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from daq.settings import Quantity, Settings
from daq.streams import Floats

_Span = Annotated[float, Field(ge=0), Quantity("s", bare=True)]


class TriggerTiming(Settings):
    edge: Literal["rising", "falling", "either"] = "rising"
    pre: _Span = 0.1
    post: _Span = 1.0
    # From one trigger to the earliest next. Nothing triggers during `post` either.
    hold_off: _Span = 0.0


class TriggerSettings(TriggerTiming):
    """`level` and `hysteresis` are in the unit of the values that are fed."""

    level: float
    # How far the signal must go back past the level before the same edge counts again.
    hysteresis: float = Field(0.0, ge=0)


@dataclass(frozen=True, eq=False)
class Shot:
    """`time_s` is that of the first sample at or past the level, on the time base of `times_s`."""

    time_s: float
    times_s: Floats
    values: Floats


class Trigger:
    """Gives the same shots however the stream is cut into blocks. Times must never decrease."""

    def __init__(self, settings: TriggerSettings) -> None:
        self.settings = settings
        signs = {"rising": (1,), "falling": (-1,), "either": (1, -1)}[settings.edge]
        self._edges = [_Edge(sign, settings) for sign in signs]
        self._blocks: deque[tuple[Floats, Floats]] = deque()
        self._open: deque[float] = deque()
        self._blind_until_s = -np.inf

    def feed(self, times: Floats, values: Floats) -> list[Shot]:
        """The shots that this block completes, by holding a sample later than their end."""
        if not len(times):
            return []
        self._blocks.append((times, values))
        self._accept(times[np.sort(np.concatenate([e.crossings(values) for e in self._edges]))])
        shots = []
        while self._open and self._open[0] + self.settings.post < times[-1]:
            shots.append(self._cut(self._open.popleft()))
        needed_s = (self._open[0] if self._open else times[-1]) - self.settings.pre
        while self._blocks[0][0][-1] < needed_s:
            self._blocks.popleft()
        return shots

    def flush(self) -> list[Shot]:
        """The shot that the end of the stream cut short, if there is one."""
        shots = [self._cut(time_s) for time_s in self._open]
        self._open.clear()
        return shots

    def _accept(self, crossings_s: Floats) -> None:
        blind_s = max(self.settings.post, self.settings.hold_off)
        while (first := crossings_s.searchsorted(self._blind_until_s, "right")) < len(crossings_s):
            self._open.append(float(crossings_s[first]))
            self._blind_until_s = self._open[-1] + blind_s

    def _cut(self, time_s: float) -> Shot:
        start_s, end_s = time_s - self.settings.pre, time_s + self.settings.post
        times, values = [], []
        for block_times, block_values in self._blocks:
            span = slice(
                block_times.searchsorted(start_s), block_times.searchsorted(end_s, "right")
            )
            times.append(block_times[span])
            values.append(block_values[span])
        return Shot(time_s, np.concatenate(times), np.concatenate(values))


class _Edge:
    """A Schmitt trigger. A sample that is not a number neither arms nor fires it."""

    def __init__(self, sign: int, settings: TriggerSettings) -> None:
        self._sign = sign
        self._fires_at = sign * settings.level
        self._arms_below = self._fires_at - settings.hysteresis
        self._armed = False

    def crossings(self, values: Floats) -> NDArray[np.intp]:
        upright = self._sign * values
        low = upright < self._arms_below
        decisive = np.flatnonzero(low | (upright >= self._fires_at))
        armed = np.concatenate(([self._armed], low[decisive]))
        self._armed = bool(armed[-1])
        return decisive[armed[:-1] & ~armed[1:]]
