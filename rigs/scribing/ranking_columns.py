"""Tells from its heading what part each column of a table of scratches plays."""

import re
from collections.abc import Mapping

import numpy as np

from daq.errors import InputError
from daq.importers import roles
from daq.importers.dataset import Column, Dataset
from daq.importers.headings import words_of

_TAIL = r"( (max|mean|avg|rank|ранг|макс|ср|px))*$"
# The first match counts, so that "arm length" is not the scratch's length.
_PARTS = {
    "aside": r"\b(std|sd|sigma|uncert|error|date|operator|note|comment|погрешн|похибк|дата|прим)",
    "property": r"hardness|modulus|life|tough|strength|тв[её]рд|модул|стойк|стійк|прочн|міцн",
    "release": r"\b(release|drop|сброс|отпуск|отклон|скидан|відпуск|відхил|пуск)",
    "arm": r"\b(arm\b|pendulum (len|rad)|tip rad|плеч|рычаг|важ[іе]л|ρ$)|(длин|довжин)\w* маятн",
    "cone": r"\b(cone|apex|indenter|конус|индентор|індентор|вершин)",
    "depth": r"\b(depth|глубин|глибин)",
    "k": rf"^(rank |ранг )?([kк]|[kк] ratio|([kк] )?l b){_TAIL}|^(коэф|коеф|coef|ratio)\w* [kк]$",
    "area": rf"\b(area|площ)|^(rank )?s{_TAIL}",
    "width": rf"\b(width|breadth|ширин)|^(rank |max )?(b|w|bmax){_TAIL}",
    "length": rf"\b(length|len\b|длин|довжин)|^(rank )?l{_TAIL}",
    "energy": r"\b(energy|work\b|энерг|енерг|работа|робота)",
    "material": r"\b(material|grade|alloy|матери|матері|марка|сплав)",
    "specimen": r"\b(specimen|sample|name|steel|tool|образ|зраз|назв|наимен|сталь)",
    "counter": r"^$|^(n|i|column \d+|п п|з п)$|\b(no|nr|id|rep|run|test|rank|row|num)\b|^scratch$"
    r"|\b(repe|repl|trial|index|number|unnamed|номер|повтор|опыт|дослід|ранг)",
}
_DERIVED = re.compile(r"\b(specific|geometric|удельн|питом|геометр)")
_SINGLE = ("material", "length", "width", "area", "energy", "k", "depth", "cone", "release", "arm")
_FLAGGED = ("material", "length", "width", "area")


def find_parts(
    table: Dataset, flags: Mapping[str, str | None]
) -> tuple[dict[str, Column], list[Column]]:
    """The column of each part that was found, and the columns of properties."""
    parts = {part: roles.named(table, name, f"--{part}") for part, name in flags.items() if name}
    found: dict[str, list[Column]] = {}
    for column in table.columns:
        if column not in parts.values():
            found.setdefault(_part_of(column), []).append(column)
    found.setdefault("material", found.get("specimen", []))
    for part in _SINGLE:
        candidates = [] if part in parts else found.get(part, [])
        if len(candidates) > 1:
            remedy = f"Choose one with --{part}" if part in _FLAGGED else "Keep only one"
            raise InputError(
                f"{table.path}: the {part} could be any of {_listing(candidates)}. {remedy}."
            )
        if candidates:
            parts[part] = candidates[0]
    for part in ("material",) if "k" in parts else ("material", "length", "width"):
        if part not in parts:
            raise InputError(
                f"{table.path}: no {part} column was found. Name it with --{part}. "
                f"The columns are {_listing(list(table.columns))}."
            )
    return parts, [each for each in found.get("property", []) if not np.isnan(each.values).all()]


def _part_of(column: Column) -> str:
    # A capital H is hardness.
    if column.name == "h":
        return "depth"
    words = " ".join(words_of(column.name))
    if _DERIVED.search(words):
        return "aside"
    return next((part for part, pattern in _PARTS.items() if re.search(pattern, words)), "property")


def _listing(columns: list[Column]) -> str:
    return ", ".join(f'"{column.label}"' for column in columns)
