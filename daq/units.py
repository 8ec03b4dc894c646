"""Units as people write them, in English, Russian or Ukrainian.

The text is split into factors here, and pint only looks up single names: so no user text is
evaluated, and an angle stays a dimension.
"""

import math
import re
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from daq.errors import InputError
from daq.unit_names import ANGLES, COMMON, factors_of

_QUANTITY = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
_THOUSANDS_OR_DECIMAL = re.compile(r"[-+]?[1-9]\d{0,2},\d00")
_FAMILIAR = {"rad/s": "rpm", "rad/s^2": "rpm/s", "rad": "deg", "m": "mm", "m^2": "mm^2"}


@dataclass(frozen=True)
class _Measure:
    """A unit's size in SI."""

    scale: float
    dimensions: dict[str, float]
    offset: float = 0.0
    angle: int = 0


def canonical(text: str) -> str | None:
    """A tidy spelling of the unit, "" for a plain number, or None if the text is not a unit."""
    factors = factors_of(text)
    if factors is None or any(_look_up(name) is None for name, _ in factors):
        return None
    above = [_power(name, power) for name, power in factors if power > 0]
    below = [_power(name, -power) for name, power in factors if power < 0]
    return "/".join(["*".join(above) or ("1" if below else ""), *below])


@lru_cache(maxsize=1024)
def conversion(source: str, target: str) -> tuple[float, float]:
    """Scale and offset such that a value in `target` is the value in `source` × scale + offset."""
    for text in (source, target):
        if canonical(text) is None:
            raise InputError(
                f'Cannot convert "{source}" to "{target}": "{text}" is not a known unit.'
            )
    for gram in ("standard_gravity", "gram"):
        old, new = _measure(source, gram), _measure(target, gram)
        if old.dimensions != new.dimensions:
            continue
        scale = old.scale / new.scale
        if old.angle == new.angle:
            return scale, (old.offset - new.offset) / new.scale
        # A frequency counts revolutions, while in a torque constant the radian is just 1.
        if set(old.dimensions) == {"[time]"} and {old.angle, new.angle} == {0, 1}:
            return scale * math.tau ** (new.angle - old.angle), 0.0
        if set(old.dimensions) - {"[time]", "[length]"} and _radian_is_one(source, target):
            return scale, 0.0
    raise InputError(f'Cannot convert "{source}" to "{target}": they measure different things.')


def convertible(source: str, target: str) -> bool:
    try:
        conversion(source, target)
    except InputError:
        return False
    return True


def parse_quantity(text: str, unit: str, *, bare: bool = False) -> float:
    """The value of "150 mm" in `unit`. A number with no unit is accepted only with `bare`."""
    match = _QUANTITY.fullmatch(text.strip().replace("−", "-"))
    if match is None:
        raise InputError(f'"{text}" is not a number with a unit, such as "1.5 {familiar(unit)}".')
    number, written_unit = match.groups()
    if _THOUSANDS_OR_DECIMAL.fullmatch(number):
        raise InputError(
            f'The comma in "{text}" can be read in two ways. '
            f"Write {number.replace(',', '')} or {number.replace(',', '.')}."
        )
    value = float(number.replace(",", "."))
    if written_unit:
        scale, offset = conversion(written_unit, unit)
        value = value * scale + offset
    elif unit and not bare:
        raise InputError(f'"{text}" needs its unit, such as "{number} {familiar(unit)}".')
    if not math.isfinite(value):
        raise InputError(f'"{text}" is too large a number.')
    return value


def familiar(unit: str) -> str:
    """The unit to suggest: whoever types 1800 for a speed means rpm, not ten times that."""
    return _FAMILIAR.get(unit, unit)


def _power(name: str, power: int) -> str:
    return name if power == 1 else f"{name}^{power}"


def _radian_is_one(source: str, target: str) -> bool:
    """Dropping an angle is safe unless the other unit may be counting revolutions."""
    return all(name != "Hz" for text in (source, target) for name, _ in factors_of(text) or ())


def _measure(text: str, gram: str) -> _Measure:
    factors = factors_of(text) or ()
    scale, offset, angle = 1.0, 0.0, 0
    dimensions: dict[str, float] = {}
    for name, power in factors:
        part = _look_up(gram if name == "g" else name)
        assert part is not None
        scale *= part.scale**power
        angle += part.angle * power
        # In a compound such as degC/min, a temperature is a difference.
        offset = part.offset if (len(factors), power) == (1, 1) else 0.0
        for dimension, order in part.dimensions.items():
            dimensions[dimension] = dimensions.get(dimension, 0) + order * power
    return _Measure(scale, {key: n for key, n in dimensions.items() if n}, offset, angle)


@lru_cache(maxsize=1024)
def _look_up(name: str) -> _Measure | None:
    if name in COMMON:
        scale, orders, offset = COMMON[name]
        keys = ("[length]", "[mass]", "[time]", "[current]", "[temperature]", "[information]")
        dimensions: dict[str, float] = {k: n for k, n in zip(keys, orders, strict=False) if n}
        return _Measure(scale, dimensions, offset)
    if name in ANGLES:
        scale, per_time = ANGLES[name]
        return _Measure(scale, {"[time]": -1} if per_time else {}, angle=1)
    if name == "dB":
        return _Measure(1.0, {"[level]": 1})
    return _ask_pint(name)


def _ask_pint(name: str) -> _Measure | None:
    import pint

    registry = _registry()
    try:
        full_name = registry.get_name(name)
        zero, one = (registry.Quantity(value, full_name).to_base_units() for value in (0.0, 1.0))
    except (pint.PintError, ValueError, KeyError):
        return None
    base = dict(one.unit_items())
    dimensions = dict(one.dimensionality)
    if "bit" in base:
        dimensions["[information]"] = base["bit"]
    if "count" in base:
        dimensions["[count]"] = base["count"]
    if zero.magnitude and set(dimensions) != {"[temperature]"}:
        return _Measure(1.0, {f"[{full_name}]": 1})  # logarithmic: no scale converts it
    scale = float(one.magnitude - zero.magnitude)
    return _Measure(scale, dimensions, float(zero.magnitude), int(base.get("radian", 0)))


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
