"""Picks numbers out of a result's values by a dotted key."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeGuard

_NAMING_KEYS = ("name", "part", "channel", "model", "place", "cycles")


@dataclass(frozen=True)
class Item:
    """What tells the items of a list apart: a name, a frequency or a time of their own."""

    name: str = ""
    frequency_hz: float | None = None
    time_utc: str | None = None


@dataclass(frozen=True)
class Number:
    key: str
    value: float
    uncertainty: float | None
    item: Item


def numbers_in(values: Mapping[str, Any], wanted: str | None = None) -> Iterator[Number]:
    """A key leads through tables and lists alike. With none, every number is given."""

    def walk(node: Any, key: str, doubt: Any, item: Item) -> Iterator[Number]:
        if _is_number(node):
            if wanted in (None, key):
                yield Number(key, float(node), doubt if _is_number(doubt) else None, item)
        elif isinstance(node, Mapping):
            for name, child in node.items():
                longer = f"{key}.{name}" if key else name
                if wanted is None or f"{wanted}.".startswith(f"{longer}."):
                    yield from walk(child, longer, _uncertainty(node, name), item)
        elif isinstance(node, list):
            for place, child in enumerate(node, 1):
                yield from walk(child, key, None, _within(item, child, place))

    return walk(values, "", None, Item())


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _uncertainty(table: Mapping[str, Any], name: str) -> Any:
    if name == "mean_force_n":
        return table.get("uncertainty_n")
    stem, _, unit = name.rpartition("_")
    return table.get(f"{name}_uncertainty", table.get(f"{stem}_uncertainty_{unit}"))


def _within(outer: Item, child: object, place: int) -> Item:
    """A place in a list is the last resort, as one missed item shifts all that follow."""
    name = f"no. {place}"
    if isinstance(child, Mapping):
        if child.get("stand"):
            outer, name = replace(outer, name=f"stand {child['stand']}"), ""
        if key := next((key for key in _NAMING_KEYS if child.get(key) is not None), None):
            name = child[key] if isinstance(child[key], str) else f"{child[key]} {key}"
        elif child.get("time_utc"):
            return replace(outer, time_utc=child["time_utc"])
        elif _is_number(hertz := child.get("frequency_hz")) and hertz > 0:
            return replace(outer, frequency_hz=hertz)
    return replace(outer, name=f"{outer.name} {name}".strip())
