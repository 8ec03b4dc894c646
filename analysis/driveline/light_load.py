"""The time that a drive spends below ten idle torques, where it wastes a tenth or more."""

import math
from dataclasses import dataclass

from analysis.rolling.friction import Friction

IDLE_TORQUES = 10


@dataclass(frozen=True)
class LightLoad:
    """Times, so that those of several logs add up."""

    turning_s: float = 0.0
    below_s: float = 0.0

    def __add__(self, other: "LightLoad") -> "LightLoad":
        return LightLoad(self.turning_s + other.turning_s, self.below_s + other.below_s)

    @property
    def share(self) -> float | None:
        return self.below_s / self.turning_s if self.turning_s else None


def light_load(
    friction: Friction, start_s: float = -math.inf, end_s: float = math.inf
) -> LightLoad:
    """Standstill and gaps count for neither time."""
    motion, log = friction.motion, friction.motion.log
    times = log.times_s()
    counted = motion.turning & ~log.missing & (times >= start_s) & (times < end_s)
    # At one speed the field is the same, so torques compare as their currents do.
    below = abs(motion.current) < IDLE_TORQUES * friction.curve.current(motion.speed)
    return LightLoad(float(counted.sum() * log.step_s), float((counted & below).sum() * log.step_s))
