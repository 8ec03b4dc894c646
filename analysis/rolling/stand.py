"""The constants that turn what is logged into force."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Stand:
    """The analysis works on the *effort*: the armature current at full field, or the torque."""

    motor_constant: float | None  # N·m/A at full field
    roll_radius: float  # m
    gear_ratio: float = 1.0  # motor turns for one turn of the rolls
    efficiency: float = 1.0
    inertia: float | None = None  # kg·m² at the motor
    armature_resistance: float | None = None  # Ω
    motor_constant_tolerance: float = 0.0  # relative, at 95 %
    base_speed: float | None = None  # rad/s, above which the field is weakened
    # What the logged field reads at full field, where its unit says so.
    full_field: float | None = None
    logs_current: bool = True  # and not a torque

    @property
    def effort_unit(self) -> str:
        return "A" if self.logs_current else "N·m"

    @property
    def torque_per_effort(self) -> float:
        return (self.motor_constant or 1.0) if self.logs_current else 1.0

    @property
    def force_per_effort(self) -> float:
        return self.gear_ratio * self.efficiency * self.torque_per_effort / (2 * self.roll_radius)
