"""The passes of an endless log, each given once and soon after its end.

The log is analysed in windows that end at fixed times, whatever the chunks were, and nothing learnt
in one window is carried to the next. So a finder that joins a stream `lead_in_s` early gives the
same passes from then on as one that saw it all.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from analysis.driveline.light_load import LightLoad, light_load
from analysis.errors import UnsupportedByData
from analysis.rolling.curve import IdleCurve
from analysis.rolling.friction import analyse_friction
from analysis.rolling.log import MIN_SAMPLES, Trace, reduce_log
from analysis.rolling.motion import Motion, describe_motion
from analysis.rolling.passes import Pass
from analysis.rolling.stand import Stand
from analysis.rolling.windowed_idle import IdlePoint, idle_points
from analysis.rolling.windowed_samples import FALL_S, RecentSamples, load_may_have_ended

WINDOW_S = 120.0
TICK_S = 2.0
# Longer than any dip or gap that is bridged within one pass.
SETTLE_S = 1.5
# A channel this far behind the others is not waited for.
PATIENCE_S = 10.0
# Each sweep looks back a little past the one before.
_OVERLAP_S = 3 * TICK_S
_SHORTEST_LOG_S = 1.0


def lead_in_s(window_s: float) -> float:
    """One window, before the earliest tick whose passes a later tick could find again."""
    return 1.5 * window_s + _OVERLAP_S + PATIENCE_S + 2 * TICK_S


@dataclass
class Findings:
    passes: list[Pass] = field(default_factory=list)
    # For each pass, the idle curve of the window that gave it.
    curves: list[IdleCurve] = field(default_factory=list)
    idle: list[IdlePoint] = field(default_factory=list)
    light_load: LightLoad = field(default_factory=LightLoad)
    # Windows in which the drive turned but nothing could be measured: their end, and why.
    failures: list[tuple[float, str]] = field(default_factory=list)


class PassFinder:
    """Add samples to `current`, `speed` and `voltage`, in SI units, and then call `advance`."""

    def __init__(
        self,
        stand: Stand,
        calibrated: IdleCurve | None = None,
        window_s: float = WINDOW_S,
        current_range_a: tuple[float, float] = (-math.inf, math.inf),
    ) -> None:
        self.current, self.speed, self.voltage = RecentSamples(), RecentSamples(), RecentSamples()
        self._stand, self._calibrated, self._window_s = stand, calibrated, window_s
        self._current_range_a = current_range_a
        self._ticks_per_sweep = max(int(window_s / 2 / TICK_S), 1)
        self._sweep_s = self._ticks_per_sweep * TICK_S
        self._channels = (self.current, self.speed, self.voltage)
        self._tick = -math.inf
        self._given: list[tuple[float, float]] = []

    @property
    def latest_s(self) -> float:
        return max(channel.last_s for channel in self._channels)

    def advance(self) -> Findings:
        """What has become certain since the last call."""
        return self._advance_to(self._ready_s())

    def catch_up(self) -> None:
        """Take the samples so far for a lead-in, whose passes another finder has given."""
        if math.isfinite(ready_s := self._ready_s()):
            self._tick = (ready_s - self._sweep_s - _OVERLAP_S) // TICK_S - 1
            self._advance_to(ready_s)

    def _ready_s(self) -> float:
        ends = [self.current.last_s, self.speed.last_s]
        if math.isfinite(self.voltage.last_s):
            ends.append(self.voltage.last_s)
        return max(min(ends), self.latest_s - PATIENCE_S)

    def finish(self) -> Findings:
        """The log ends here, so a pass still in the rolls is given too, as not whole."""
        found = self._advance_to(end_s := self.latest_s)
        if math.isfinite(end_s):
            swept_s = end_s // self._sweep_s * self._sweep_s
            self._analyse(math.nextafter(end_s, math.inf), math.inf, swept_s, found)
        return found

    def _advance_to(self, time_s: float) -> Findings:
        found = Findings()
        while math.isfinite(first_s := self.current.first_s):
            # Hours without samples are stepped over at once.
            tick = max(self._tick + 1, first_s // TICK_S + 1)
            if (end_s := tick * TICK_S) > time_s:
                break
            self._tick, settled_s = tick, end_s - SETTLE_S
            if tick % self._ticks_per_sweep == 0:
                # A sweep finds the loads that faded too gently for the quick look.
                self._analyse(end_s, settled_s, end_s - self._sweep_s, found)
            elif self._worth_a_look(settled_s):
                self._analyse(end_s, settled_s, None, found)
            for channel in self._channels:
                channel.forget_before(end_s - self._window_s)
        for channel in self._channels:
            channel.forget_before(time_s - TICK_S - self._window_s)
        return found

    def _worth_a_look(self, settled_s: float) -> bool:
        start_s = max([settled_s - TICK_S - FALL_S, *(end + FALL_S for _, end in self._given)])
        return load_may_have_ended(self.current, self.speed, start_s, settled_s + FALL_S)

    def _analyse(
        self, end_s: float, settled_s: float, idle_from_s: float | None, found: Findings
    ) -> None:
        current, speed, voltage = (
            channel.between(end_s - self._window_s, end_s) for channel in self._channels
        )
        if any(len(t) < MIN_SAMPLES or np.ptp(t) < _SHORTEST_LOG_S for t, _ in (current, speed)):
            return
        if not speed[1].any():
            return
        try:
            log = reduce_log(
                Trace.of(*current),
                Trace.of(*speed),
                Trace.of(*voltage) if len(voltage[0]) else None,
            )
        except UnsupportedByData as error:
            found.failures.append((end_s, str(error)))
            return
        low, high = self._current_range_a
        clipped_s = current[0][(current[1] <= low) | (current[1] >= high)]
        steps = np.rint((clipped_s - log.start_s) / log.step_s).astype(np.intp)
        log.clipped[np.clip(steps, 0, len(log) - 1)] = True
        try:
            friction = analyse_friction(log, self._stand, self._calibrated)
        except UnsupportedByData as error:
            try:
                describe_motion(log)
            except UnsupportedByData:
                return  # the drive is off or at rest
            if idle_from_s is not None:
                found.failures.append((end_s, str(error)))
            return
        oldest_s = end_s - self._sweep_s - _OVERLAP_S
        self._given = [span for span in self._given if span[1] > end_s - self._window_s]
        for one in friction.passes:
            known = any(_mostly_shared(one, *span) for span in self._given)
            if known or _is_run_up(one, friction.motion):
                continue
            if oldest_s < one.end_s <= settled_s:
                self._given.append((one.start_s, one.end_s))
                found.passes.append(one)
                found.curves.append(friction.curve)
        if idle_from_s is not None:
            found.idle += idle_points(friction, idle_from_s)
            found.light_load += light_load(friction, idle_from_s)


def _is_run_up(one: Pass, motion: Motion) -> bool:
    """Where the samples begin on a ramp, too little of it is seen to tell inertia from load."""
    span = motion.log.between(one.start_s, one.end_s)
    before = slice(max(span.start - motion.reach, 0), span.start + 1)
    start_unseen = before.start == 0 or motion.log.missing[before].any()
    speed, rising = motion.speed[span], motion.acceleration[span] > 0
    return bool(start_unseen and speed[-1] > 1.1 * speed[0] and rising.mean() > 0.9)


def _mostly_shared(one: Pass, start_s: float, end_s: float) -> bool:
    """Edges move a little from window to window, and neighbours may touch."""
    shared_s = min(one.end_s, end_s) - max(one.start_s, start_s)
    return shared_s >= 0.5 * min(one.end_s - one.start_s, end_s - start_s)
