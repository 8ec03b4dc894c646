"""Where the next bite or exit is: by the effort, the roll force, or a torque with no speed."""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.rolling.balance import Balance, Scale
from analysis.rolling.level import Level
from analysis.rolling.open_pass import OpenPass

# Idle effort wanders by a few per cent with oil and bearing temperature.
_IDLE_WANDER = 0.04
# A load that grows to so many times a light start was no load at first.
_OUTGROWN, _OUTGROWN_WITHOUT_SPEED = 5.0, 2.5


class Exit(NamedTuple):
    step: int
    # What was taken for a light load has proved to be the level from which a pass rises.
    outgrown: bool


class Search:
    """`time_s` is always the end of the tick, so that no answer depends on the span's end."""

    def __init__(self, balance: Balance) -> None:
        self._balance, self._model = balance, balance.model
        self._roll_bites = None
        if balance.squeezed is not None:
            self._roll_bites = balance.squeezed & ~np.roll(balance.squeezed, 1)

    def bite(
        self, span: slice, level: Level, time_s: float, last_load: float, free_s: float
    ) -> int | None:
        balance = self._balance
        if self._model.has_speed:
            loaded = balance.clear[span] > level.value * balance.shape[span]
            # Most ticks hold nothing, and need no closer look.
            if loaded.any():
                loaded = balance.clear[span] > self._idle_bound(span, level, time_s)
        else:
            load = balance.load("fine", span, level.value)
            loaded = np.abs(load) > balance.clear[span]
            # A load leads away from the stand's usual level, and a speed loop swings back after it.
            loaded &= np.abs(balance.excess["fine"][span]) > abs(level.value)
            heavy = np.abs(load) > self._model.heavy
            loaded &= heavy | (load * last_load >= 0) | (balance.log.times_s(span) > free_s + 1)
            if self._roll_bites is not None:
                # Only a heavy load counts against the roll force, whose cell may have failed.
                loaded &= heavy
        if self._roll_bites is not None:
            loaded |= self._roll_bites[span]
        return _first(loaded, span)

    def exit(self, span: slice, level: Level, time_s: float, rolling: OpenPass) -> Exit | None:
        balance, model, head = self._balance, self._model, rolling.head
        scale: Scale = "broad" if rolling.scale == "broad" else "fine"
        load = rolling.sign * balance.load(scale, span, level.value)
        if rolling.by_roll_force and balance.fine_squeeze is not None and model.roll_force:
            empty = balance.fine_squeeze[span] < 0.6 * model.roll_force.threshold_n
        else:
            empty = load < 0.35 * head
            if empty.any() and model.has_speed and scale == "fine":
                idle = self._idle_bound(span, level, time_s) - level.value * balance.shape[span]
                empty &= load < np.maximum(
                    idle + model.thresholds[0] + balance.margin[span], 0.15 * head
                )
        if model.has_speed:
            most = _OUTGROWN * max(head, model.thresholds[0])
            outgrown = (head < balance.shape[span]) & (load - balance.margin[span] > most)
        else:
            most = max(_OUTGROWN_WITHOUT_SPEED * head, model.heavy)
            outgrown = (np.abs(load) > most) & (head < model.heavy)
        step = _first(empty | outgrown | ~balance.motion.turning[span], span)
        return None if step is None else Exit(step, bool(outgrown[step - span.start]))

    def _idle_bound(self, span: slice, level: Level, time_s: float) -> Floats:
        """The most that the empty stand may take above the curve."""
        doubt = max(3 * level.variance_at(time_s) ** 0.5, _IDLE_WANDER)
        return (level.value + doubt) * self._balance.shape[span] + level.elsewhere(
            self._balance, span
        )


def _first(mask: Mask, span: slice) -> int | None:
    return span.start + int(mask.argmax()) if mask.any() else None
