"""Checks that a rig file and its map describe a drive that can be commanded."""

import math
from dataclasses import dataclass, replace

from daq import units
from daq.drivers.modbus.profile import Profile
from daq.drivers.modbus.register_map import RegisterMap
from daq.drivers.modbus.registers import Register
from daq.drivers.modbus.settings import ControlSettings
from daq.errors import InputError, SettingError

CONTROL_WORD, REFERENCE, SPEED = "control_word", "speed_reference", "speed"


def rpm(rad_s: float) -> str:
    return f"{rad_s * 60 / math.tau:.5g} rpm"


def scale_speeds(register_map: RegisterMap, settings: ControlSettings) -> RegisterMap:
    """Give a scale and a unit to the registers that count in shares of the full-scale speed."""
    registers = dict(register_map.registers)
    for name, register in registers.items():
        counts = register.full_scale
        if register.hertz_per_count and settings.full_scale_frequency:
            counts = settings.full_scale_frequency / register.hertz_per_count
        if counts and settings.full_scale_speed:
            scaled = {"scale": settings.full_scale_speed / counts, "unit": "rad/s"}
            registers[name] = register.model_copy(
                update=scaled | {"full_scale": None, "hertz_per_count": None}
            )
    return replace(register_map, registers=registers)


def require_scale(name: str, register: Register) -> None:
    if register.hertz_per_count is not None:
        raise SettingError(
            ("control",),
            f"needs both full_scale_speed and full_scale_frequency, as {name} is a frequency. "
            'For a four-pole motor, give "1800 rpm" and "60 Hz".',
        )
    if register.full_scale is not None:
        raise SettingError(
            ("control", "full_scale_speed"),
            f"this key is missing. Give the speed that {register.full_scale:g} in {name} means.",
        )


@dataclass(frozen=True)
class SpeedScale:
    """rad/s = raw × scale + offset"""

    scale: float
    offset: float

    @classmethod
    def of(cls, name: str, register: Register) -> "SpeedScale":
        require_scale(name, register)
        try:
            factor, _ = units.conversion(register.unit, "rad/s")
        except InputError:
            raise SettingError(
                ("registers", name, "unit"),
                'must be a unit of angular speed, such as "rpm". Or give full_scale instead.',
            ) from None
        return cls(register.scale * factor, register.offset * factor)

    def to_raw(self, rad_s: float) -> float:
        return (rad_s - self.offset) / self.scale

    def to_rad_s(self, raw: float) -> float:
        return raw * self.scale + self.offset


@dataclass(frozen=True)
class Motion:
    """All that is needed to command the drive, in rad/s and rad/s²."""

    settings: ControlSettings
    profile: Profile
    reference: SpeedScale
    speed: SpeedScale
    max_speed: float
    ramp: float
    tolerance: float

    @property
    def watched(self) -> tuple[str, ...]:
        return (*self.profile.status_registers, SPEED)

    @classmethod
    def of(cls, settings: ControlSettings, register_map: RegisterMap) -> "Motion":
        if settings.max_speed is None or settings.ramp is None:
            raise SettingError(
                ("control", "max_speed" if settings.max_speed is None else "ramp"),
                "this key is missing. Add it, or set read_only = true.",
            )
        if register_map.profile is None:
            raise SettingError(("control",), "needs a map or a `profile` key that names a profile.")
        profile = register_map.profile
        if settings.stop not in profile.stop_modes:
            raise SettingError(
                ("control", "stop"),
                f"this drive takes only {', '.join(profile.stop_modes)}. Its own settings decide "
                "how it stops.",
            )
        _check_registers(register_map, profile)
        register = register_map.registers[REFERENCE]
        reference = SpeedScale.of(REFERENCE, register)
        full_scale = settings.full_scale_speed or settings.max_speed
        if settings.max_speed > full_scale * (1 + 1e-9):
            raise SettingError(
                ("control", "max_speed"), f"must not exceed full_scale_speed, {rpm(full_scale)}."
            )
        signed_reverse = settings.reverse and profile.signed_speeds
        for key, sign in (("max_speed", 1), ("reverse", -1 if signed_reverse else 0)):
            try:
                register.encode(reference.to_raw(sign * settings.max_speed))
            except OverflowError as error:
                raise SettingError(("control", key), f"as {REFERENCE}, {error}.") from None
        return cls(
            settings,
            profile,
            reference,
            SpeedScale.of(SPEED, register_map.registers[SPEED]),
            settings.max_speed,
            settings.ramp,
            settings.speed_tolerance or 0.005 * full_scale,
        )


def _check_registers(register_map: RegisterMap, profile: Profile) -> None:
    for name in (CONTROL_WORD, REFERENCE, *profile.status_registers, SPEED):
        if name not in register_map.registers:
            raise SettingError(("registers", name), "a drive needs this register. Add it.")
    for name in (CONTROL_WORD, REFERENCE):
        register = register_map.registers[name]
        if register.table != "holding" or register.type == "bit":
            raise SettingError(("registers", name), "must be a whole holding register.")
        if not register.confirmed:
            raise SettingError(
                ("registers", name, "address"),
                f"address {register.address} is unconfirmed, so it is never written to. Check it "
                "against the drive's manual and set it here, or set read_only = true.",
            )
