"""Finds the column that plays a part in an analysis, and converts it to the unit wanted."""

import re
from dataclasses import dataclass, replace

import numpy as np

from daq import units
from daq.errors import InputError
from daq.importers.dataset import Column, Dataset
from daq.importers.headings import words_of

_LISTED = 20
# Columns that are about the quantity, but are not its measured value.
_SECONDARY = (
    *("set", "setpoint", "sp", "ref", "reference", "command", "cmd", "demand", "target", "limit"),
    *("field", "excitation", "error", "max", "min", "nominal", "rated", "задан", "уставк"),
    *("завдан", "возбужд", "збудж", "огранич", "обмеж", "номин", "номін", "зад", "возб"),
    *("fld", "soll", "grenz", "nenn", "feld", "erreg"),
)
_PRIMARY = (
    *("actual", "act", "feedback", "measured", "armature", "arm", "motor"),
    *("якор", "факт", "двигат", "двигун", "anker", "ist", "istwert"),
)
# German joins its words: "Ankerstrom", "Drehzahlsollwert".
_GERMAN_STEMS = re.compile(
    r"(strom|drehzahl|geschwindigkeit|spannung|kraft|(?<=\w)moment|soll|istwert)"
)
# Mills write a force as the mass that weighs as much.
_WEIGHTS = {"t": "tf", "kg": "kgf", "lb": "lbf"}


@dataclass(frozen=True)
class Role:
    """Keywords are whole words of a heading; those of four letters or more may also start one."""

    name: str
    keywords: tuple[str, ...]
    unit: str | None  # None leaves the values as they are
    flag: str
    unit_flag: str | None = None
    default_unit: str | None = None
    # Further units for a column that has a keyword. It comes back in the first one that fits.
    also: tuple[str, ...] = ()
    unlike: tuple[str, ...] = ()  # words that show a column to be something else
    found_by_unit: bool = True  # whether a fitting unit is enough, with no keyword


CURRENT = Role(
    "current",
    (
        *("current", "curr", "amps", "i", "ia", "iarm", "fla", "strom"),
        *("ток", "тока", "струм", "iя", "ія"),
    ),
    "A",
    "--current",
    "--current-unit",
    default_unit="A",
    unlike=("volumen", "massen"),
)
SPEED = Role(
    "speed",
    (
        *("speed", "velocity", "rpm", "omega", "ω", "n", "w", "spd", "drehzahl", "geschwindigkeit"),
        *("скорост", "оборот", "вращен", "швидк", "оберт"),
    ),
    "rad/s",
    "--speed",
    "--speed-unit",
)
VOLTAGE = Role(
    "voltage",
    ("voltage", "volt", "u", "ua", "uarm", "v", "spannung", "напряж", "напруг", "uя"),
    "V",
    "--voltage",
    default_unit="V",
)
TORQUE = Role(
    "torque",
    ("torque", "torq", "trq", "moment", "момент", "мкр"),
    "N*m",
    "--torque",
    "--torque-unit",
    unlike=("inertia", "trägheit", "инерц", "інерц", "momentan", "momentary", "energy", "work"),
)
ROLL_FORCE = Role(
    "roll force",
    (
        *("force", "rollforce", "roll load", "rolling load", "load cell", "loadcell", "rsf"),
        *("kraft", "усили", "сила", "зусил", "давление металла"),
    ),
    "N",
    "--roll-force",
    unlike=(
        *("tension", "bend", "balanc", "axial", "friction", "zug", "biege", "натяж", "натяг"),
        *("изгиб", "противоизгиб", "вигин", "тока", "струму", "трения", "тертя"),
    ),
    found_by_unit=False,
)
FIELD = Role(
    "field",
    (
        *("field", "fld", "flux", "excitation", "feld", "erreg"),
        *("возбужд", "возб", "збудж", "поток", "потік"),
    ),
    None,
    "--field",
    unlike=("volt", "spannung", "напряж", "напруг", "temp", "темп"),
)


def pick(
    dataset: Dataset, role: Role, column: str | None = None, unit: str | None = None
) -> Column:
    """The role's column in the role's unit. `column` and `unit` are the user's flags."""
    found = pick_optional(dataset, role, column, unit)
    if found is None:
        raise InputError(
            f"{dataset.path}: no {role.name} column was found. Name it with {role.flag}. "
            f"The columns are {_listing(dataset, dataset.columns)}."
        )
    return found


def pick_optional(
    dataset: Dataset, role: Role, column: str | None = None, unit: str | None = None
) -> Column | None:
    """Like `pick`, but None where the user named no column and the file has none."""
    found = best(dataset, role) if column is None else named(dataset, column, role.flag)
    return None if found is None else _converted(dataset, found, role, unit)


def pick_signal(dataset: Dataset, channel: str | None) -> Column:
    """The column that the user's --channel names, or else the only one that is not a time."""
    if channel is not None:
        found = named(dataset, channel, "--channel")
        if np.isnan(found.values).all():
            raise InputError(
                f'{dataset.path}: "{found.label}" holds no numbers. Choose another with --channel.'
            )
        return found
    signals = tuple(
        column
        for column in dataset.columns
        if column.name not in dataset.time_columns and not np.isnan(column.values).all()
    )
    if not signals:
        raise InputError(
            f"{dataset.path} holds no signal, only {_listing(dataset, dataset.columns)}. "
            "If one of these is the signal, name it with --channel."
        )
    if len(signals) > 1:
        raise InputError(
            f"{dataset.path}: the signal could be any of {_listing(dataset, signals)}. "
            "Choose one with --channel."
        )
    return signals[0]


def named(dataset: Dataset, wanted: str, flag: str) -> Column:
    """The column with this name, with or without its unit, or this number counted from 1."""
    columns = dataset.columns
    matches = (
        [each for each in columns if each.label == wanted]
        or [each for each in columns if wanted and each.signal_id in (wanted, f"[{wanted}]")]
        or [each for each in columns if words_of(each.label) == words_of(wanted) != ()]
        or [each for each in columns if _answers_to(each, wanted)]
    )
    if len(matches) == 1:
        return matches[0]
    if not matches and re.fullmatch(r"[0-9]{1,6}", wanted) and 1 <= int(wanted) <= len(columns):
        return columns[int(wanted) - 1]
    raise InputError(
        f'{dataset.path}: {flag} "{wanted}" matches {len(matches) or "no"} columns. '
        f"Give the name or number of one of {_listing(dataset, tuple(matches) or columns)}."
    )


def _answers_to(column: Column, wanted: str) -> bool:
    forms = (column.name, f"{column.name} {column.unit}", re.split(r"[(\[,]", column.label)[0])
    return "".join(words_of(wanted)) in {"".join(words_of(form)) for form in forms} - {""}


def is_measured(dataset: Dataset, role: Role) -> bool:
    """Whether some column is the role's measured value, and not a set-point or the like."""
    ranks = (_rank(each, role, each.name in dataset.time_columns) for each in dataset.columns)
    return any(rank and rank[0] for rank in ranks)


def best(dataset: Dataset, role: Role) -> Column | None:
    """The column that fits the role best, as it stands in the file."""
    ranks = {
        column: rank
        for column in dataset.columns
        if (rank := _rank(column, role, column.name in dataset.time_columns))
    }
    if in_main_unit := [rank[0] for each, rank in ranks.items() if _fits(each.unit, role.unit)]:
        ranks = {
            column: rank
            for column, rank in ranks.items()
            if _target(column.unit, role) not in role.also or rank[0] > max(in_main_unit)
        }
    top = tuple(column for column, rank in ranks.items() if rank == max(ranks.values()))
    if len(top) > 1:
        raise InputError(
            f"{dataset.path}: the {role.name} could be any of {_listing(dataset, top)}. "
            f"Choose one with {role.flag}."
        )
    if top and not ranks[top[0]][0]:
        doubt = (
            f'"{top[0].label}" is taken as the {role.name}, though it may not be the measured '
            f"one. If not, use {role.flag}."
        )
        return replace(top[0], warnings=(*top[0].warnings, doubt))
    return top[0] if top else None


def _rank(column: Column, role: Role, is_time: bool) -> tuple[bool, ...] | None:
    words = _simple_words(column.name)
    if column.unit == "%" and "fla" in words_of(column.label):  # of full-load amperes
        words += ("fla",)
    if _mentions(words, role.unlike):
        return None
    spelt_out = _mentions(words, tuple(word for word in role.keywords if len(word) > 1))
    keyword = spelt_out or _mentions(words[:1], role.keywords)
    # Hertz alone may as well be the mains frequency, and a lone letter may mean anything.
    by_unit = _fits(column.unit, role.unit) and (column.unit != "Hz" or role.unit == "Hz")
    fits = _target(column.unit, role) is not None
    misfit = column.unit is not None and role.unit is not None and not fits
    by_letter = keyword and not misfit and (by_unit or not fits or column.unit == "Hz")
    if not ((by_unit and role.found_by_unit and not is_time) or spelt_out or by_letter):
        return None
    measured = not _mentions(words, tuple(set(_SECONDARY) - set(role.keywords)))
    return measured, not misfit, spelt_out or (keyword and fits), fits, _mentions(words, _PRIMARY)


def _simple_words(text: str) -> tuple[str, ...]:
    return words_of(_GERMAN_STEMS.sub(r" \1 ", " ".join(words_of(text))))


def _fits(unit: str | None, wanted: str | None) -> bool:
    return unit is not None and wanted is not None and units.convertible(unit, wanted)


def _target(unit: str | None, role: Role) -> str | None:
    """The unit in which the role gives a column that is in `unit`."""
    if unit is None:
        return None
    return next((each for each in (role.unit, *role.also) if _fits(_meant(unit, each), each)), None)


def _meant(unit: str, target: str | None) -> str:
    as_weight = "*".join(_WEIGHTS.get(factor, factor) for factor in unit.split("*"))
    return as_weight if _fits(as_weight, target) else unit


def _mentions(words: tuple[str, ...], keywords: tuple[str, ...]) -> bool:
    phrase = f" {' '.join(words)} "
    return any(
        f" {' '.join(_simple_words(keyword))}{'' if len(keyword) >= 4 else ' '}" in phrase
        for keyword in keywords
    )


def _converted(dataset: Dataset, column: Column, role: Role, unit: str | None) -> Column:
    place = f'{dataset.path}: column "{column.label}"'
    if role.unit is not None and np.isnan(column.values).all():
        raise InputError(f"{place} holds no numbers. Choose another with {role.flag}.")
    remedy = (
        f"Give its unit with {role.unit_flag}"
        if role.unit_flag
        else f'Put its unit in the heading, as in "{column.name} [{role.unit}]"'
    )
    warnings = column.warnings
    source = column.unit
    if unit is not None:
        source = units.canonical(unit)
        if source is None:
            raise InputError(f'{role.unit_flag or "The unit"} "{unit}" is not a known unit.')
        if column.unit not in (None, source):
            warnings += (f'"{column.label}" is read in {source}, not the file\'s {column.unit}.',)
    if role.unit is None:
        return replace(column, unit=source, warnings=warnings)
    if source is None:
        source = role.default_unit
        if source is None:
            raise InputError(f"{place} has no known unit. {remedy}.")
        if source:
            warnings += (f'"{column.label}" has no known unit, and is taken to be in {source}.',)
    target = _target(source, role)
    if target is None:
        raise InputError(
            f'{place} is in "{source}", which cannot be converted to {role.unit}. '
            f"{remedy}, or choose another column with {role.flag}."
        )
    scale, offset = units.conversion(_meant(source, target), target)
    values = column.values if (scale, offset) == (1, 0) else column.values * scale + offset
    return replace(column, unit=target, values=values, warnings=warnings)


def _listing(dataset: Dataset, columns: tuple[Column, ...]) -> str:
    shown = [f'"{column.label}" ({dataset.columns.index(column) + 1})' for column in columns]
    more = f" and {len(shown) - _LISTED} more" if len(shown) > _LISTED else ""
    return ", ".join(shown[:_LISTED]) + more
