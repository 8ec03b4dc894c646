"""The time that a drive spends below ten idle torques, where it wastes a tenth or more."""

from dataclasses import dataclass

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
