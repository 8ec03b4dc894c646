"""Tracks an endless log, and learns the stand on the way.

It learns at fixed times of the log, so the chunks make no difference here either. A follower that
gets another's state and recent samples goes on exactly as that one would.
"""

import math
from dataclasses import dataclass, replace

from analysis.rolling.curve import IdleCurve
from analysis.rolling.learning import LEARNING_S, learn
from analysis.rolling.level import Level
from analysis.rolling.model import StandModel
from analysis.rolling.signals import Chunk, Signals
from analysis.rolling.stand import Stand
from analysis.rolling.tracker import Findings, Position, Tracker

TICK_S = 1.0
_LESSON_S = 120.0
# The samples that a follower needs, before the time of its state.
LEAD_IN_S = 2 * _LESSON_S
# Until it has given so many passes, it learns afresh before it gives one.
_FIRST_PASSES = 8
_FIRST_LOOK_S = 3.0


@dataclass
class FollowerState:
    # From the finished lessons, and from earlier runs.
    learnt: StandModel | None = None
    # That, with what the open lesson has shown so far.
    model: StandModel | None = None
    position: Position | None = None
    first_s: float | None = None
    lesson_s: float = 0.0
    looked_s: float = 0.0  # when it last learnt
    done_s: float = 0.0
    running_s: float = 0.0  # learnt from in this run
    passes: int = 0
    first_exit_s: float | None = None

    @classmethod
    def after(cls, earlier: StandModel | None) -> "FollowerState":
        """The start of a run, on what an earlier run had learnt."""
        return cls(
            earlier and replace(earlier, first_idle=None, latest_idle=None, ended_loaded=False)
        )


class Follower:
    def __init__(self, stand: Stand, calibrated: IdleCurve | None, state: FollowerState) -> None:
        self._stand, self._calibrated, self.state = stand, calibrated, state
        self.signals = Signals()
        self.signals.first_s = math.inf if state.first_s is None else state.first_s

    @property
    def provisional(self) -> bool:
        learnt = self.state.learnt
        return self._calibrated is None and (learnt is None or learnt.learnt_s < LEARNING_S)

    def add(self, chunk: Chunk) -> None:
        self.signals.add(chunk)

    def advance(self) -> list[tuple[Findings, bool]]:
        """What has become certain since the last call, and whether each part is provisional."""
        state, signals, parts = self.state, self.signals, []
        if not math.isfinite(signals.first_s) or not math.isfinite(signals.ready_s):
            return []
        if state.first_s is None:
            state.first_s = signals.first_s
            state.lesson_s = state.looked_s = state.done_s = signals.first_s // TICK_S * TICK_S
        ready_s = signals.ready_s // TICK_S * TICK_S
        while state.done_s < ready_s:
            provisional = self.provisional
            parts.append((self._step(ready_s), provisional))
        needed_s = self._tracker().needed_from_s if state.model else math.inf
        signals.forget_before(min(needed_s, state.done_s - LEAD_IN_S))
        return parts

    def finish(self) -> list[tuple[Findings, bool]]:
        """The log ends here, so a pass still in the rolls is given too, as not whole."""
        parts = self.advance()
        if self.state.first_s is not None:
            if self._is_young:
                self._learn(self.signals.last_s + 1e-3)
            self.signals.ended = True
            if self.state.model:
                parts.append((self._tracker().advance(), self.provisional))
        return parts

    @property
    def _is_learning(self) -> bool:
        model = self.state.model
        return self.state.running_s < LEARNING_S or model is None or not model.can_measure

    @property
    def _is_young(self) -> bool:
        return self._is_learning and self.state.passes < _FIRST_PASSES

    def _step(self, ready_s: float) -> Findings:
        """Goes as far towards `ready_s` as it can without learning, or learns and goes one tick."""
        state = self.state
        if not self._is_learning:
            return self._go_to(ready_s)
        due_s = state.lesson_s + _LESSON_S
        # While little is known, it looks again each time that it has seen half as much more.
        again_s = state.lesson_s + math.ceil(
            max(1.5 * (state.looked_s - state.lesson_s), _FIRST_LOOK_S)
        )
        if state.running_s < _LESSON_S or not (state.model and state.model.can_measure):
            due_s = min(due_s, again_s)
        tick_s = state.done_s + TICK_S
        for until_s in (
            dict.fromkeys([min(ready_s, due_s - TICK_S), tick_s]) if tick_s < due_s else ()
        ):
            before = state.position.copy() if state.position else None
            found = self._tracker().advance(until_s) if state.model else Findings()
            if not (self._is_young and (found.passes or found.unexplained_s)):
                return self._reached(until_s, found)
            state.position = before
        self._learn(tick_s)
        if tick_s >= state.lesson_s + _LESSON_S:
            self._close_lesson(tick_s)
        return self._go_to(tick_s)

    def _go_to(self, until_s: float) -> Findings:
        return self._reached(
            until_s, self._tracker().advance(until_s) if self.state.model else Findings()
        )

    def _reached(self, until_s: float, found: Findings) -> Findings:
        self.state.done_s = until_s
        if found.passes and not self.state.passes:
            self.state.first_exit_s = found.passes[0].end_s
        self.state.passes += len(found.passes)
        return found

    def _tracker(self) -> Tracker:
        assert self.state.model is not None
        tracker = Tracker(self.signals, self._stand, self.state.model, self.state.position)
        self.state.position = tracker.position
        return tracker

    def _learn(self, until_s: float) -> None:
        state, position = self.state, self.state.position
        state.looked_s = until_s
        lesson = learn(
            self.signals, (state.lesson_s, until_s), self._stand, self._calibrated, state.learnt
        )
        if lesson is None or lesson.model == state.model:
            return
        state.model = model = lesson.model
        if position is None:
            return
        oldest_s = until_s - 1.5 * _LESSON_S
        # What the model before found since the last pass, or failed to find, is sought again.
        if self._is_young and not (
            position.rolling
            and (position.rolling.tally and position.rolling.tally.start_s < oldest_s)
        ):
            position.at_s = position.counted_s = min(max(position.free_s, oldest_s), position.at_s)
            position.rolling = None
        points = [point for point in (model.first_idle, model.latest_idle) if point]
        nearest = min(points, key=lambda point: abs(point.time_s - position.at_s), default=None)
        position.level = Level.starting_at(nearest, model, position.at_s)

    def _close_lesson(self, until_s: float) -> None:
        state = self.state
        if state.model:
            state.running_s += max(
                state.model.learnt_s - (state.learnt.learnt_s if state.learnt else 0.0), 0.0
            )
            state.learnt = state.model
        state.lesson_s = state.looked_s = until_s
