"""A stand's constants as far as they are known, from its rig file and the user's flags."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal

from analysis.rolling.stand import Stand
from daq.errors import InputError
from rigs.rolling.settings import StandSettings


@dataclass(frozen=True)
class Constants:
    motor_constant: float | None = None
    roll_radius: float | None = None
    gear_ratio: float | None = None
    efficiency: float = 1.0
    inertia: float | None = None
    armature_resistance: float | None = None
    motor_constant_tolerance: float = 0.0
    base_speed: float | None = None
    rated_current: float | None = None
    rated_torque: float | None = None
    rated_speed: float | None = None
    speed_at: Literal["motor", "rolls"] | None = None
    timezone: str | None = None

    @classmethod
    def of(
        cls, settings: StandSettings | None, given: Mapping[str, Any] | None = None
    ) -> "Constants":
        """What is `given` overrides the settings."""
        own = {each.name: getattr(settings, each.name) for each in fields(cls)} if settings else {}
        return cls(**own | dict(given or {}))

    def stand(self, logs_current: bool, full_field: float | None = None) -> Stand:
        """With stand-ins for what is not known, which an idle curve does not need."""
        return Stand(
            self.motor_constant if logs_current else None,
            self.roll_radius or 1.0,
            self.gear_ratio or 1.0,
            self.efficiency,
            self.inertia if self.motor_constant or not logs_current else None,
            self.armature_resistance,
            self.motor_constant_tolerance,
            self.base_speed,
            full_field,
            logs_current,
        )

    def check_for_force(self, logs_current: bool) -> None:
        lacking = ["--motor-constant"] if logs_current and self.motor_constant is None else []
        lacking += ["--roll-radius-mm"] if self.roll_radius is None else []
        if lacking:
            raise InputError(
                "The force needs the stand's constants. "
                f"Give {' and '.join(lacking)}, or --rig FILE."
            )
