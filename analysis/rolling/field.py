"""The motor constant from armature voltage, U = Ra·I + c·Ω, and its fall with a weakened field."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Floats

SPEED_BANDS = 24
# The constant counts as lowered only beyond what brush drop and an error in Ra can explain.
FULL_FIELD = 0.96


@dataclass(frozen=True)
class Field:
    motor_constant: float  # V·s/rad, the same as N·m/A, at full field
    armature_resistance: float
    speeds_rad_s: Floats
    shares: Floats  # of the full field, at those speeds

    @property
    def weakened(self) -> bool:
        return bool(self.shares.min() < 1)

    def share(self, speed_rad_s: Floats) -> Floats:
        return np.interp(speed_rad_s, self.speeds_rad_s, self.shares)

    def is_weaker_than(self, full: "Field") -> bool:
        """Seen only at higher speeds than `full`, and weakened at all of them."""
        lower = self.motor_constant < FULL_FIELD * full.motor_constant
        return bool(lower and self.speeds_rad_s[0] > full.speeds_rad_s[0])

    def as_part_of(self, full: "Field") -> "Field":
        shares = self.shares * self.motor_constant / full.motor_constant
        return replace(self, motor_constant=full.motor_constant, shares=shares)


def fit_field(
    voltage: Floats, current: Floats, speed: Floats, resistance: float | None
) -> Field | None:
    """Takes magnitudes of voltage and speed, and motoring current as positive."""
    usable = np.isfinite(voltage) & (speed > 0.15 * speed.max())
    voltage, current, speed = voltage[usable], current[usable], speed[usable]
    if len(speed) < 20:
        return None
    if resistance is None:
        resistance = _resistance(voltage, current, speed)
    constants = (voltage - resistance * current) / speed
    band = (speed / speed.max() * SPEED_BANDS).astype(int)
    members = [band == number for number in np.flatnonzero(np.bincount(band) >= 3)]
    if not members:
        return None
    speeds = np.array([np.median(speed[member]) for member in members])
    by_speed = np.array([np.median(constants[member]) for member in members])
    if by_speed.min() <= 0:
        return None
    # The field only ever falls with speed, so a low value below a full one is an error.
    ceiling = np.maximum.accumulate(by_speed[::-1])[::-1]
    full = float(np.median(by_speed[ceiling >= FULL_FIELD * np.quantile(ceiling, 0.85)]))
    shares = np.where(ceiling < FULL_FIELD * full, by_speed / full, 1.0)
    if shares.min() < 1 and np.sum(shares == 1) < 2:
        return None  # a supply voltage, which stays put at every speed, looks like this
    return Field(full, resistance, speeds, shares)


def _resistance(voltage: Floats, current: Floats, speed: Floats) -> float:
    """From how voltage follows current at one speed, whatever the field does between speeds."""
    knots = np.linspace(0, speed.max(), 12, endpoint=False)
    back_emf = np.maximum(speed[:, None] - knots, 0)
    both = np.column_stack([current, voltage])
    amperes, volts = (both - back_emf @ np.linalg.lstsq(back_emf, both)[0]).T
    if amperes.std() <= 0.05 * np.abs(current).mean():
        return 0.0
    return max(float(amperes @ volts / (amperes @ amperes)), 0.0)
