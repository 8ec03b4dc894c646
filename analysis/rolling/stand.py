"""The constants that turn current into force."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Stand:
    motor_constant: float  # N·m/A at full field
    roll_radius: float  # m
    gear_ratio: float = 1.0  # motor turns for one turn of the rolls
    efficiency: float = 1.0
    inertia: float | None = None  # kg·m² at the motor
    armature_resistance: float | None = None  # Ω
    motor_constant_tolerance: float = 0.0  # relative, at 95 %

    @property
    def newtons_per_ampere(self) -> float:
        return self.gear_ratio * self.efficiency * self.motor_constant / (2 * self.roll_radius)
