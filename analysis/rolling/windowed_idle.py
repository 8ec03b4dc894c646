"""What the empty stand draws as time goes by, against what it drew at first."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from analysis.rolling.curve import IdleCurve
from analysis.rolling.friction import Friction
from analysis.rolling.spans import padded, widen

_LEAST_IDLE_S = 2.0
# Speeds this close, as a share, have the same idle current to well within any drift of note.
_SAME_SPEED = 0.03


@dataclass(frozen=True)
class IdlePoint:
    time_s: float
    speed_rad_s: float
    current_a: float


def idle_points(friction: Friction, from_s: float) -> list[IdlePoint]:
    """A point for each speed at which the stand ran steady and empty since `from_s`."""
    motion, log = friction.motion, friction.motion.log
    times = log.times_s()
    ramping = widen(np.abs(motion.acceleration) > motion.ramp_floor, 2 * motion.reach)
    empty = motion.usable & ~ramping & (times >= from_s)
    for one in friction.passes:
        empty[padded(log.between(one.start_s, one.end_s), 2 * motion.reach)] = False
    points = []
    while empty.any():
        speed = float(np.quantile(motion.speed[empty], 0.5, method="lower"))
        level = empty & (np.abs(motion.speed - speed) <= _SAME_SPEED * speed)
        empty &= ~level
        current = float(np.median(motion.current[level]))
        # A tachometer's offset makes a stand that is switched off seem to turn on no current.
        powered = current > 3 * motion.current[level].std()
        if powered and level.sum() >= log.steps(_LEAST_IDLE_S):
            points.append(IdlePoint(float(times[level].mean()), speed, current))
    return sorted(points, key=lambda point: point.time_s)


class IdleReference:
    """The calibrated curve where it reaches, and elsewhere the first current seen at each speed."""

    def __init__(self, calibrated: IdleCurve | None, seen: Iterable[Iterable[float]] = ()) -> None:
        self._calibrated = calibrated
        self.seen = [(speed, current) for speed, current in seen]

    def current_for(self, point: IdlePoint) -> float:
        speed = point.speed_rad_s
        if self._calibrated is not None:
            low, high = self._calibrated.speed_range
            if low * (1 - _SAME_SPEED) <= speed <= high * (1 + _SAME_SPEED):
                return float(self._calibrated.current(np.array([speed]))[0])
        for known, current in self.seen:
            if abs(speed - known) <= _SAME_SPEED * known:
                return current
        self.seen.append((speed, point.current_a))
        return point.current_a
