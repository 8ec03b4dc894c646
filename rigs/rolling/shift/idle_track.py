"""What the empty stand takes as time goes by, against what it took at first."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from analysis.rolling.curve import IdleCurve
from analysis.rolling.model import IdlePoint

# Speeds this close, as a share, have the same idle level to well within any drift of note.
_SAME_SPEED = 0.03
# More than this above the reference is a load that was taken for idle, and no drift.
_MOST_DRIFT = 1.5


@dataclass
class IdleMemory:
    noted_s: float | None = None
    noted_speed: float = 0.0
    gathered: list[IdlePoint] = field(default_factory=list)


class IdleTrack:
    """The reference is the calibration where it reaches, and else the first level at each speed.

    A zero offset makes the two directions differ, so running in reverse has its own references.
    """

    def __init__(
        self, calibrated: IdleCurve | None, seen: Iterable[Iterable[float]], every_s: float
    ) -> None:
        self._calibrated, self._every_s = calibrated, every_s
        self.seen = [(speed, effort) for speed, effort in seen]
        self.memory = IdleMemory()

    def note(self, point: IdlePoint, is_surely_idle: bool) -> tuple[IdlePoint, float] | None:
        """When one is due: the mean of the recent points at this speed, and its reference."""
        memory = self.memory
        recent = (
            each for each in memory.gathered if 0 < point.time_s - each.time_s < self._every_s
        )
        memory.gathered = [
            *(each for each in recent if _is_same(each.speed_rad_s, point.speed_rad_s)),
            point,
        ]
        wait_s = self._every_s / (1 if _is_same(point.speed_rad_s, memory.noted_speed) else 6)
        if len(memory.gathered) < 2 or (
            memory.noted_s is not None and point.time_s < memory.noted_s + wait_s
        ):
            return None
        mean = replace(point, effort=float(np.mean([each.effort for each in memory.gathered])))
        reference = self._known(point.speed_rad_s)
        if reference is None and is_surely_idle and mean.effort > 0:
            self.seen.append((point.speed_rad_s, reference := mean.effort))
        if not reference or mean.effort > (1 + _MOST_DRIFT) * reference:
            return None
        self.memory = IdleMemory(point.time_s, point.speed_rad_s)
        return mean, reference

    def _known(self, speed: float) -> float | None:
        if self._calibrated is not None and self._calibrated.covers(speed):
            return float(self._calibrated.effort(np.array([speed]))[0])
        return next((effort for known, effort in self.seen if _is_same(speed, known)), None)


def _is_same(speed: float, other: float) -> bool:
    return abs(speed - other) <= _SAME_SPEED * abs(other)
