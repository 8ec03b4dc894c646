"""An induction motor on an inverter, which turns a spindle through a clutch."""

import math
from collections.abc import Callable

from simulators.model import Stop

STEP_S = 0.01
_MOTOR_KG_M2, _SPINDLE_KG_M2 = 0.001, 0.001
_RAMP_RAD_S2 = 3600 * math.tau / 60
# Near synchronous speed the torque is proportional to the slip.
_NM_PER_RAD_S_OF_SLIP = 0.15
# Of the motor and of the spindle alike.
_FRICTION_NM, _DRAG_NM_S = 0.04, 1.5e-4


class Spindle:
    """`speed` is the motor's. The inverter knows only `ramp_output`, the synchronous speed."""

    def __init__(self, report: Callable[[str], None]) -> None:
        self._report = report
        self.speed = self.spindle_speed = self.ramp_output = self.torque = self._set_point = 0.0
        self.energised = self.declutched = self._stopping = False

    def run(self, speed: float, *, ramped: bool = True) -> None:
        if not self.energised:
            self.ramp_output = self.speed
            self._report("motor started")
        self.energised, self._stopping, self._set_point = True, False, speed
        if not ramped:
            self.ramp_output = speed

    def stop(self, how: Stop) -> None:
        if self.energised and (how == "coast" or not self._stopping):
            self._report(f"motor stopping ({how})")
            self._stopping, self._set_point = True, 0.0
            if how == "coast":
                self.energised, self.ramp_output = False, 0.0

    def step(self, bearing_friction_nm: float) -> None:
        """Move on by STEP_S."""
        most = _RAMP_RAD_S2 * STEP_S
        self.ramp_output += max(-most, min(self._set_point - self.ramp_output, most))
        slip = self.ramp_output - self.speed
        self.torque = _NM_PER_RAD_S_OF_SLIP * slip if self.energised else 0.0
        motor = _stepped(self.speed, self.torque, 0, _MOTOR_KG_M2)
        spindle = _stepped(self.spindle_speed, 0, bearing_friction_nm, _SPINDLE_KG_M2)
        if not self.declutched:
            momentum = motor * _MOTOR_KG_M2 + spindle * _SPINDLE_KG_M2
            motor = spindle = momentum / (_MOTOR_KG_M2 + _SPINDLE_KG_M2)
        self.speed, self.spindle_speed = motor, spindle
        if self.energised and self._stopping and self.ramp_output == 0:
            self.energised = False
            self._report("motor stopped")


def _stepped(speed: float, torque_nm: float, friction_nm: float, inertia: float) -> float:
    free = speed + torque_nm * STEP_S / inertia
    braked = abs(free) - (friction_nm + _FRICTION_NM + _DRAG_NM_S * abs(speed)) * STEP_S / inertia
    return math.copysign(braked, free) if braked > 0 else 0.0
