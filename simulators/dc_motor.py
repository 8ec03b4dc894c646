"""A separately excited DC motor with its converter: ramp, speed loop and current loop."""

import math
from collections.abc import Callable
from typing import Annotated

from pydantic import Field

from daq.settings import Quantity, Settings
from simulators.model import Stop

STEP_S = 0.002
_CURRENT_LOOP_S = 0.008
_SPEED_LOOP_RAD_S = 30.0
_STANDSTILL_RAD_S = 0.1
# The idle curve was published up to 70 rad/s. Far beyond, its parabola would turn negative.
_IDLE_CURVE_END_RAD_S = 80.0

Acceleration = Annotated[float, Field(gt=0), Quantity("rad/s^2")]


class DcMotorSettings(Settings):
    motor_constant: Annotated[float, Field(gt=0), Quantity("N*m/A", bare=True)] = 9.5
    inertia: Annotated[float, Field(gt=0), Quantity("kg*m^2", bare=True)] = 220.0
    resistance: Annotated[float, Field(ge=0), Quantity("ohm")] = 0.02
    inductance: Annotated[float, Field(gt=0), Quantity("H")] = 0.0006
    current_limit: Annotated[float, Field(gt=0), Quantity("A", bare=True)] = 3000.0
    voltage_limit: Annotated[float, Field(gt=0), Quantity("V", bare=True)] = 900.0
    # Above this speed the field is weakened to hold the back EMF.
    base_speed: Annotated[float, Field(gt=0), Quantity("rad/s")] | None = None
    ramp: Acceleration = 300 * math.tau / 60
    emergency_ramp: Acceleration = 600 * math.tau / 60
    # The current of the empty machine: ascending powers, in A and rad/s.
    idle_coefficients: tuple[float, float, float] = (424.8, 0.7188, -0.00806)


class DcMotor:
    """Losses and load act as dry friction: they oppose the motion and can hold the shaft."""

    def __init__(self, settings: DcMotorSettings, report: Callable[[str], None]) -> None:
        self._settings = settings
        self._report = report
        self.speed = self.current = self.voltage = self.torque = 0.0
        self.set_point = self.ramp_output = 0.0
        self.energised = False
        self._stopping: Stop | None = None
        self._integral_nm = 0.0

    def run(self, speed: float, *, ramped: bool = True) -> None:
        if not self.energised:
            self.ramp_output, self._integral_nm = self.speed, 0.0
        if not self.energised or self._stopping:
            self._report("motor started")
        self.energised, self._stopping, self.set_point = True, None, speed
        if not ramped:
            self.ramp_output = speed

    def stop(self, how: Stop) -> None:
        if not self.energised or how == self._stopping:
            return
        self._report(f"motor stopping ({how})")
        self._stopping, self.set_point = how, 0.0
        self.energised = how != "coast"

    def step(self, load_nm: float) -> None:
        """Move on by STEP_S against a load at the motor's shaft."""
        settings, pace = self._settings, abs(self.speed)
        flux = settings.motor_constant
        if settings.base_speed is not None and pace > settings.base_speed:
            flux *= settings.base_speed / pace
        self._step_armature(self._demand_nm(flux) / flux if self.energised else 0.0, flux)
        self.torque = flux * self.current

        a0, a1, a2 = settings.idle_coefficients
        pace = min(pace, _IDLE_CURVE_END_RAD_S)
        friction_nm = load_nm + flux * max(a0 + pace * (a1 + pace * a2), 0.0)
        free = self.speed + self.torque * STEP_S / settings.inertia
        braked = abs(free) - friction_nm * STEP_S / settings.inertia
        self.speed = math.copysign(braked, free) if braked > 0 else 0.0

        if self._stopping and abs(self.speed) < _STANDSTILL_RAD_S:
            self.energised, self._stopping = False, None
            self._report("motor stopped")

    def _demand_nm(self, flux: float) -> float:
        settings = self._settings
        rate = settings.emergency_ramp if self._stopping == "emergency" else settings.ramp
        if abs(remaining := self.set_point - self.ramp_output) <= rate * STEP_S:
            self.ramp_output = self.set_point
        else:
            self.ramp_output += math.copysign(rate * STEP_S, remaining)
        # A critically damped PI loop, whose integral rests while the current is at its limit.
        proportional = settings.inertia * _SPEED_LOOP_RAD_S * (self.ramp_output - self.speed)
        demand, limit = proportional + self._integral_nm, flux * settings.current_limit
        if abs(demand) > limit:
            return math.copysign(limit, demand)
        self._integral_nm += proportional * _SPEED_LOOP_RAD_S / 4 * STEP_S
        return demand

    def _step_armature(self, demand_a: float, flux: float) -> None:
        settings = self._settings
        holding_v = flux * self.speed + settings.resistance * self.current
        voltage = holding_v + settings.inductance * (demand_a - self.current) / _CURRENT_LOOP_S
        self.voltage = max(-settings.voltage_limit, min(voltage, settings.voltage_limit))
        self.current += (self.voltage - holding_v) * STEP_S / settings.inductance
