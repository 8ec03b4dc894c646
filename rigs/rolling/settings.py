"""The `[rolling]` table, and the plans of the stand's procedures."""

from typing import Annotated

from pydantic import AfterValidator, Field

from daq.drive import Drive
from daq.settings import AngularSpeed, Length, Quantity, Seconds, Settings, Several
from rigs.references import channel_in, device_of
from rigs.rolling.drive_line_parts import Part
from rigs.rolling.local_time import known_zone


class StandSettings(Settings):
    # Left out where the stand is only logged.
    drive: Annotated[str, device_of(Drive)] | None = None
    current: Annotated[str, channel_in("A")] = Field("current", validate_default=True)
    speed: Annotated[str, channel_in("rad/s")] = Field("speed", validate_default=True)
    voltage: Annotated[str, channel_in("V")] | None = None
    motor_constant: Annotated[float, Field(gt=0), Quantity("N*m/A", bare=True)]
    # Relative, at 95 %: 0.02 is ±2 %.
    motor_constant_tolerance: Annotated[float, Field(ge=0, lt=1)] = 0.0
    roll_radius: Length
    gear_ratio: Annotated[float, Field(gt=0)] = 1.0
    efficiency: Annotated[float, Field(gt=0, le=1)] = 1.0
    inertia: Annotated[float, Field(ge=0), Quantity("kg*m^2", bare=True)] | None = None
    armature_resistance: Annotated[float, Field(ge=0), Quantity("ohm")] | None = None
    drive_line: dict[str, Part] = Field(default_factory=dict)
    timezone: Annotated[str, AfterValidator(known_zone)] | None = Field(
        None, description="The plant's time zone, such as Europe/Kyiv"
    )

    @property
    def load_channel(self) -> str:
        """The channel that shows the load, which no two stands can share."""
        return self.current


def _turning(speed: float) -> float:
    if speed == 0:
        raise ValueError("must not be zero.")
    return speed


Speeds = Several[Annotated[AngularSpeed, AfterValidator(_turning)]]


class IdlePlan(Settings):
    speeds: Speeds = Field([], description="Motor speeds to step through")
    dwell: Seconds = Field(3.0, description="Time at each speed")


class PassesPlan(Settings):
    speeds: Speeds = Field([], description="One pass at each; a negative speed reverses")
    wait: Seconds = Field(120.0, description="The longest wait for a bite, and for the exit")
    seconds: Seconds | None = Field(
        None, description="How long to log a stand that others drive; until stopped when left out"
    )
