"""The motor's flux as a share of full field: from a logged field, a base speed or the voltage."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.rolling.log import DriveLog
from analysis.rolling.spans import smooth, thinned
from analysis.rolling.stand import Stand

_WIDEST_WEAKENING = 6.0  # top speed over base speed
_SPEED_BANDS = 24
# The flux counts as lowered only beyond what brush drop and an error in Ra can explain.
_FULL_FIELD = 0.96
# A field winding follows the speed about this late.
_FIELD_LAG_S = 0.25
# In saturated iron the flux falls no more slowly than the field current to this power.
_SATURATION = 0.55


@dataclass(frozen=True)
class Field:
    # "ramps": the effort that they take grows with speed, and nothing else tells of the field.
    source: Literal["constant", "base speed", "voltage", "field", "ramps"] = "constant"
    base_speed: float | None = None
    # At full field: the logged field, or the back EMF for one rad/s.
    full: float = 0.0
    motor_constant: float | None = None  # the highest that the voltage shows
    resistance: float = 0.0
    # From the ramps alone, the flux is known to be full only below this speed.
    sure_below: float = 0.0


CONSTANT_FIELD = Field()


def flux(
    field: Field, log: DriveLog, current: Floats, speed: Floats, acceleration: Floats
) -> tuple[Floats, Floats]:
    """The share and its relative doubt at 95 %.

    The arguments are finely smoothed, and positive when the drive motors and speeds up.
    """
    speed = np.maximum(speed, 1e-9)
    by_speed = np.minimum(1, (field.base_speed or np.inf) / speed)
    doubt = np.where(by_speed < 1, 0.02 + _FIELD_LAG_S * np.abs(acceleration) / speed / 2, 0.0)
    if field.source == "voltage" and log.voltage is not None:
        volts = np.abs(smooth(log.voltage, log.grid.fine))
        with np.errstate(invalid="ignore"):
            seen = (volts - field.resistance * current) / (field.full * speed)
            error = 0.15 * field.resistance * np.abs(current) / field.full + 0.1 * np.abs(
                acceleration
            )
            dead = np.maximum(1 - _FULL_FIELD, 2 * error / speed)
            believed = np.clip(2 * (1 - seen) / dead - 1, 0, 1) * (dead < 0.3) * (seen > 0.1)
            share = 1 - believed * (1 - seen)
            own = 0.015 * believed + np.clip(share - seen, 0, 1) * (error < 0.02 * speed)
    elif field.source == "field" and log.field is not None:
        seen = np.clip(np.abs(smooth(log.field, log.grid.fine)) / field.full, 0.05, 1)
        seen[seen > 0.985] = 1
        # A field current falls faster than the flux, which a field controller holds to 1/speed.
        most = seen**_SATURATION
        share = np.clip(by_speed, seen, most) if field.base_speed else seen
        own = np.where(np.abs(share / by_speed - 1) < 0.05, 0.02 * (seen < 1), most / seen - 1)
    else:
        return by_speed, doubt
    lost = np.isnan(share)
    return np.where(lost, by_speed, share), np.where(lost, 2 * doubt, own)


def learn_field(
    log: DriveLog,
    stand: Stand,
    current: Floats,
    speed: Floats,
    usable: Mask,
    steady: Mask,
    earlier: Field,
) -> tuple[Field, list[str]]:
    if not stand.logs_current:
        return Field(), []
    if log.field is not None and np.isfinite(log.field[usable]).any():
        return _from_field(np.abs(log.field[usable]), speed[usable], stand, earlier)
    if stand.base_speed is not None:
        return Field("base speed", stand.base_speed), []
    if log.voltage is None:
        return earlier if earlier.source == "ramps" else Field(), []
    volts = np.abs(smooth(log.voltage, log.grid.fine))
    usable = usable & np.isfinite(volts) & (speed > 0.08 * speed.max())
    resistance = stand.armature_resistance
    # On ramps the field and the speed lag, which passes for resistance.
    for among in (usable & steady, usable):
        if resistance is None and among.sum() >= 20:
            resistance = _resistance(*(thinned(each[among]) for each in (volts, current, speed)))
    resistance = earlier.resistance if resistance is None else resistance
    emf = volts - resistance * current
    found, at_steady = (
        _from_voltage(thinned(emf[among]), thinned(speed[among]), resistance, stand, earlier)
        for among in (usable, usable & steady)
    )
    if found and stand.motor_constant and found.full > stand.motor_constant:
        # A late speed makes it seem higher on a ramp, so only steady running can raise it.
        most = max(stand.motor_constant, at_steady.full if at_steady else earlier.full)
        found = replace(found, full=min(found.full, most), motor_constant=min(found.full, most))
    if found is None and earlier.source == "voltage":
        return earlier, []
    if found is None:
        return Field(), ["The voltage does not follow U = Ra·I + c·Ω, and was not used."]
    measured, given = found.motor_constant or 0.0, stand.motor_constant
    if given is None or abs(measured / given - 1) <= max(0.05, stand.motor_constant_tolerance):
        return found, []
    if measured < given:
        return found, [
            f"The voltage never shows more than {measured:.3g} N·m/A, against {given:.3g} at full "
            "field. The field was taken as weakened throughout, and the forces follow the voltage."
        ]
    return found, [
        f"The voltage gives a motor constant of {measured:.3g} N·m/A, but {given:.3g} was used, "
        "and every force is proportional to it. Check it, and the scales of voltage and speed."
    ]


def _from_field(
    field: Floats, speed: Floats, stand: Stand, earlier: Field
) -> tuple[Field, list[str]]:
    highest = float(np.nanquantile(field, 0.995))
    full = stand.full_field or max(highest, earlier.full if earlier.source == "field" else 0.0)
    if not full > 0:
        return Field(), ["The field is zero throughout, and was not used."]
    full = float(np.median(field[field > 0.97 * full])) if highest > 0.97 * full else full
    strong, weak = speed[field > 0.97 * full], speed[field < 0.9 * full]
    base_speed, warnings = stand.base_speed or earlier.base_speed, []
    if not stand.base_speed and len(strong) and len(weak) and np.median(weak) > strong.max():
        base_speed = float(np.quantile(strong, 0.999))
    # A field that falls from the lowest speed on may never have been full.
    if not stand.full_field and len(weak) and strong.max(initial=0) < 1.1 * speed.min():
        warnings.append(
            f"The highest logged field, {full:.3g}, was taken as full field, and every force is "
            "proportional to that. If it is not, log the field in per cent, or give the base speed."
        )
    return Field("field", base_speed, full), warnings


def _from_voltage(
    emf: Floats, speed: Floats, resistance: float, stand: Stand, earlier: Field
) -> Field | None:
    if len(speed) < 20:
        return None
    constants = emf / speed
    band = (speed / speed.max() * _SPEED_BANDS).astype(int)
    members = [band == number for number in np.flatnonzero(np.bincount(band) >= 5)]
    if not members:
        return None
    speeds = np.array([np.median(speed[member]) for member in members])
    by_speed = np.array([np.median(constants[member]) for member in members])
    if by_speed.min() <= 0:
        return None
    # The field only ever falls with speed, so a low value below a full one is an error.
    ceiling = np.maximum.accumulate(by_speed[::-1])[::-1]
    level = ceiling >= _FULL_FIELD * np.quantile(ceiling, 0.85)
    measured = max(float(np.median(by_speed[level])), earlier.motor_constant or 0.0)
    given = stand.motor_constant or measured
    # A supply voltage stays put at every speed. A share, or kilovolts, is far too small.
    stays = speeds[0] * by_speed[0] > 0.8 * np.median(speeds * by_speed)
    supply = (
        stays and speeds[-1] > (1.2 if measured > 1.3 * given else _WIDEST_WEAKENING) * speeds[0]
    )
    if supply or measured < 0.15 * given:
        return None
    full = measured if measured > 0.95 * given else given
    weak = ceiling < 0.9 * full
    base_speed = float(np.median((speeds * by_speed)[weak])) / full if weak.any() else None
    return Field("voltage", base_speed or earlier.base_speed, full, measured, resistance)


def _resistance(voltage: Floats, current: Floats, speed: Floats) -> float | None:
    """From how voltage follows current at one speed, whatever the field does between speeds."""
    knots = np.linspace(0, speed.max(), 12, endpoint=False)
    back_emf = np.maximum(speed[:, None] - knots, 0)
    both = np.column_stack([current, voltage])
    amperes, volts = (both - back_emf @ np.linalg.lstsq(back_emf, both)[0]).T
    if amperes.std() <= 0.05 * np.abs(current).mean():
        return None
    return max(float(amperes @ volts / (amperes @ amperes)), 0.0)
