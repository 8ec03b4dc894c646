"""Picks numbers out of a result's values by a dotted key."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeGuard

_NAMING_KEYS = ("name", "part", "channel", "model", "place", "cycles")


@dataclass(frozen=True)
class Number:
    key: str
    value: float
    uncertainty: float | None
    # Which item of a list it belongs to: a name, or else a frequency.
    item: str = ""
    frequency_hz: float | None = None


def numbers_in(values: Mapping[str, Any], wanted: str | None = None) -> Iterator[Number]:
    """A key leads through tables and lists alike. With none, every number is given."""

    def walk(node: Any, key: str, doubt: Any, item: str, hertz: float | None) -> Iterator[Number]:
        if _is_number(node):
            if wanted in (None, key):
                yield Number(key, float(node), doubt if _is_number(doubt) else None, item, hertz)
        elif isinstance(node, Mapping):
            for name, child in node.items():
                longer = f"{key}.{name}" if key else name
                if wanted is None or f"{wanted}.".startswith(f"{longer}."):
                    yield from walk(child, longer, _uncertainty(node, name), item, hertz)
        elif isinstance(node, list):
            for place, child in enumerate(node, 1):
                name, frequency = _identity(child, place)
                yield from walk(child, key, None, f"{item} {name}".strip(), frequency or hertz)

    return walk(values, "", None, "", None)


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _uncertainty(table: Mapping[str, Any], name: str) -> Any:
    if name == "mean_force_n":
        return table.get("uncertainty_n")
    stem, _, unit = name.rpartition("_")
    return table.get(f"{name}_uncertainty", table.get(f"{stem}_uncertainty_{unit}"))


def _identity(item: object, place: int) -> tuple[str, float | None]:
    """A place in a list is the last resort, as one missed item shifts all that follow."""
    if isinstance(item, Mapping):
        for key in _NAMING_KEYS:
            if (name := item.get(key)) is not None:
                return name if isinstance(name, str) else f"{name} {key}", None
        if _is_number(hertz := item.get("frequency_hz")) and hertz > 0:
            return "", hertz
    return f"no. {place}", None
