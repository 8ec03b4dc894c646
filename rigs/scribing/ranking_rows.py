"""The scratches that are ranked, their measures, and whether they may be compared."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from analysis.errors import UnsupportedByData

# Material, then the property's name.
Properties = Mapping[str, Mapping[str, float | None]]

# Allows for rounding, and for a release angle that is measured rather than set.
CONDITION_TOLERANCE = 0.01
_LISTED = 4
_LOOKALIKES = str.maketrans("АВЕІКМНОРСТХ", "ABEIKMHOPCTX", " -_")


@dataclass(frozen=True)
class ScratchRow:
    """None stands for "not measured"."""

    material: str
    length_m: float | None
    width_m: float | None
    area_m2: float | None = None
    energy_j: float | None = None
    conditions: Mapping[str, Any] = field(default_factory=dict)
    stated_k: float | None = None  # from a table's own column, in place of L/b

    @property
    def k(self) -> float | None:
        if self.stated_k is not None:
            return self.stated_k
        return self.length_m / self.width_m if self.length_m and self.width_m else None

    @classmethod
    def from_json(cls, scratch: Mapping[str, Any]) -> Self:
        """From an entry of a scribing result's `scratches`."""

        def in_si(key: str, scale: float) -> float | None:
            return None if scratch.get(key) is None else float(scratch[key]) * scale

        return cls(
            str(scratch["material"]),
            in_si("length_um", 1e-6),
            in_si("max_width_um", 1e-6),
            in_si("area_um2", 1e-12),
            in_si("energy_j", 1),
            scratch.get("conditions") or {},
        )


@dataclass(frozen=True)
class Measure:
    name: str
    label: str
    key: str
    unit: str
    per_si: float
    highest_first: bool
    of: Callable[[ScratchRow], float | None]


K = Measure("k", "K", "k", "", 1, True, lambda row: row.k)
WIDTH = Measure("width", "Width", "max_width_um", "µm", 1e6, False, lambda row: row.width_m)
AREA = Measure("area", "Area", "area_um2", "µm²", 1e12, False, lambda row: row.area_m2)
ENERGY = Measure("energy", "Energy", "energy_j", "J", 1, True, lambda row: row.energy_j)
LENGTH = Measure("length", "Length", "length_um", "µm", 1e6, True, lambda row: row.length_m)
MEASURES = (K, WIDTH, AREA, ENERGY, LENGTH)


def check_conditions(scratches: Sequence[ScratchRow]) -> list[str]:
    """Refuses conditions that differ, and gives warnings about those that are not stated."""
    names = dict.fromkeys(
        name for row in scratches for name, value in row.conditions.items() if value is not None
    )
    if not names:
        return [
            "No conditions are stated. The ranks hold only if depth, cone, release angle and "
            "arm were the same for every scratch."
        ]
    warnings, differences = [], []
    for name in names:
        materials: dict[Any, dict[str, None]] = {}
        for row in scratches:
            materials.setdefault(row.conditions.get(name), {})[row.material] = None
        if unstated := materials.pop(None, None):
            warnings.append(f"{name} is not stated for {_some(list(unstated))}: check it.")
        if not _alike(list(materials)):
            cases = [f"{_text(value)} for {_some(list(who))}" for value, who in materials.items()]
            differences.append(f"{name} is {_some(cases, '; ')}.")
    if differences:
        raise UnsupportedByData(
            "Scratches made under different conditions cannot be ranked together: "
            f"{' '.join(differences)} Rank each set on its own, or scribe again."
        )
    return warnings


def lookalike_names(scratches: Sequence[ScratchRow]) -> list[str]:
    """Warnings about grades typed in two ways, such as Cyrillic ВК8 and Latin BK8."""
    spellings: dict[str, dict[str, None]] = {}
    for row in scratches:
        look = row.material.upper().translate(_LOOKALIKES)
        spellings.setdefault(look, {})[f'"{row.material}"'] = None
    return [
        f"{' and '.join(names)} differ only in case, spacing or alphabet, and are ranked as "
        "separate materials. If they are one, spell them alike."
        for names in spellings.values()
        if len(names) > 1
    ]


def _alike(values: Sequence[Any]) -> bool:
    if all(isinstance(value, int | float) for value in values):
        return math.isclose(min(values), max(values), rel_tol=CONDITION_TOLERANCE)
    return len({_text(value).casefold() for value in values}) == 1


def _text(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _some(items: Sequence[str], separator: str = ", ") -> str:
    more = f" and {len(items) - _LISTED} more" if len(items) > _LISTED else ""
    return separator.join(items[:_LISTED]) + more
