"""How a file was read, and the analysis that it is likely meant for."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook

from daq import text, units
from daq.errors import InputError
from daq.importers.dataset import Column, Dataset
from daq.importers.headings import words_of
from daq.importers.images import SUFFIXES, read_image
from daq.importers.load import load
from daq.importers.profiles import workbook
from daq.importers.profiles.load import load_profile
from daq.importers.profiles.profile import Profile
from daq.importers.roles import CURRENT, SPEED
from rigbook.console.pages.files.analyses import ANALYSES, REFUSALS
from rigbook.console.pages.files.fields import in_console_words
from rigs.result import Table

# The fields that change how a file is read.
REREAD_FLAGS = ("--time", "--sheet", "--column", "--step-um", "--height-unit", "--x-unit")
_PICTURE_STARTS = (b"\x89PNG", b"\xff\xd8\xff", b"II*\0", b"MM\0*")
_PLAIN_TABLES = ("xy-text", "height-column")
_FIRST_VALUES = 4
_MOST_COLUMNS = 200
# Longer files are recordings, and a second reading of them as a profile would be slow.
_PROFILE_BYTES = 20_000_000
_TELLING_WORDS = {
    "regression": ("loss", "eta", "η", "потер", "втрат"),
    "ranking": ("material", "материал", "матеріал"),
    "swing": ("angle", "theta", "θ", "pendulum", "swing", "угол", "кут"),
    "decay": ("decay", "damping", "beam", "frf", "затух", "згас"),
    "diagnosis": ("bearing", "подшип", "підшип"),
    "profile": ("height", "profile", "roughness", "профил", "профіл"),
}


@dataclass(frozen=True)
class Reading:
    how: str = ""
    likely: str | None = None
    table: Table | None = None
    columns: Sequence[str] = ()
    sheets: Sequence[str] = ()
    warnings: Sequence[str] = ()
    error: str = ""
    picture_px: tuple[int, int] | None = None  # width, height


def read(path: Path, analysis: str | None = None, entered: Mapping[str, Any] = {}) -> Reading:
    """Reads as `analysis` would, or as seems fit. A refusal becomes the reading's `error`."""
    sheets: Sequence[str] = ()
    try:
        head = text.read_bytes(path, path.stat().st_size + 1, head=16)
        if head.startswith(_PICTURE_STARTS) or path.suffix.lower() in SUFFIXES:
            height, width = read_image(path.read_bytes(), path.name).shape
            return Reading(f"Picture, {width} × {height} px", "scratch", picture_px=(width, height))
        if head.startswith(workbook.SIGNATURES):
            with suppress(CalamineError), CalamineWorkbook.from_path(path) as book:
                sheets = book.sheet_names
        reading = _numbers(path, analysis, entered)
    except REFUSALS as error:
        reading = Reading(error=str(error))
    fields = ANALYSES[analysis or reading.likely or "decay"].fields
    return replace(
        reading,
        sheets=sheets,
        error=in_console_words(reading.error, fields, [path]),
        warnings=[in_console_words(warning, fields, [path]) for warning in reading.warnings],
    )


def _numbers(path: Path, analysis: str | None, entered: Mapping[str, Any]) -> Reading:
    profile = None
    if analysis == "profile" or (analysis is None and path.stat().st_size < _PROFILE_BYTES):
        step_um = entered.get("--step-um")
        try:
            profile = load_profile(
                path,
                step_m=step_um * 1e-6 if step_um and step_um > 0 else None,
                height_unit=entered.get("--height-unit"),
                x_unit=entered.get("--x-unit"),
                column=entered.get("--column"),
            )
        except InputError:
            if path.suffix.lower() in (".tx1", ".tx2", ".tx3", ".smd"):
                raise
    if profile and profile.format not in _PLAIN_TABLES:
        return _of_profile(profile)
    try:
        dataset = load(path, time_column=entered.get("--time"), sheet=entered.get("--sheet"))
    except InputError:
        if profile is None:
            raise
        return _of_profile(profile)
    reading = _of_dataset(dataset)
    if profile and (analysis or reading.likely in (None, "profile")):
        return replace(_of_profile(profile), columns=reading.columns)
    return reading


def _of_profile(profile: Profile) -> Reading:
    heights = ", ".join(f"{z * 1e6:.5g}" for z in profile.heights_m[:_FIRST_VALUES])
    rows = [
        ("Kind of profile", profile.kind),
        ("Points", f"{len(profile.heights_m):,}"),
        ("Step, µm", f"{profile.step_m * 1e6:.5g}" if profile.step_m else "not given"),
        ("Cut-off λc, mm", f"{profile.cutoff_m * 1e3:g}" if profile.cutoff_m else "not given"),
        ("First heights, µm", heights or "none"),
    ]
    how = f"Surface profile, {profile.format}"
    return Reading(how, "profile", Table("", (), rows), warnings=profile.warnings)


def _of_dataset(dataset: Dataset) -> Reading:
    labels = [each.label for each in dataset.columns]
    shown = dataset.columns[:_MOST_COLUMNS]
    hidden = len(labels) - len(shown)
    table = Table(
        "",
        ("Column", "Unit", "Values", "Rate, Hz", "First values"),
        [_row(each, each.name in dataset.time_columns) for each in shown],
        f"{hidden} more columns are not shown." if hidden else "",
    )
    notes = [note for each in shown for note in (*each.warnings, each.time_fault) if note]
    return Reading(
        dataset.how_read,
        _likely(dataset),
        table,
        # A heading that stands twice is told apart by its number.
        [label if labels.count(label) == 1 else str(n) for n, label in enumerate(labels, 1)],
        warnings=list(dict.fromkeys([*dataset.warnings, *notes])),
    )


def _row(column: Column, is_time: bool) -> tuple[str, ...]:
    rate = column.rate_hz
    if not rate and column.time_s is not None and len(column.time_s) > 1:
        step = float(np.median(np.diff(column.time_s)))
        rate = 1 / step if step > 0 else None
    numbers = ["empty" if math.isnan(x) else f"{x:.6g}" for x in column.values[:_FIRST_VALUES]]
    return (
        column.label + " (the time)" * is_time,
        "text" if column.text else "unknown" if column.unit is None else column.unit or "none",
        f"{len(column.values):,}",
        f"{rate:.6g}" if rate else "unknown",
        "; ".join(column.text[:_FIRST_VALUES] if column.text else numbers),
    )


def _likely(dataset: Dataset) -> str | None:
    columns = [each for each in dataset.columns if each.name not in dataset.time_columns]
    words = words_of(" ".join([dataset.path.stem, *(each.label for each in columns)]))

    def has_unit(*wanted: str) -> bool:
        return any(c.unit and units.convertible(c.unit, unit) for c in columns for unit in wanted)

    def mentions(keywords: Sequence[str]) -> bool:
        return any(word.startswith(key) for word in words for key in keywords if len(key) > 2) or (
            bool({"η", "θ"} & set(keywords) & set(words))
        )

    timed = any(each.time_s is not None or each.rate_hz for each in columns)
    if (has_unit("A") or mentions(CURRENT.keywords)) and (
        has_unit("rad/s") or mentions(SPEED.keywords)
    ):
        return "idle" if not timed or mentions(("idle", "холост", "неробоч")) else "friction"
    for name, keywords in _TELLING_WORDS.items():
        if mentions(keywords):
            return name
    if has_unit("rad"):
        return "swing"
    signals = [each.values for each in columns if np.isfinite(each.values).all()]
    if not (signals and len(signals[0]) > 100 and (timed or has_unit("m/s^2", "m/s"))):
        return None
    # A decay dies away; a running bearing does not.
    levels = [part.std() for part in np.array_split(signals[0], 10)]
    if max(levels) > 3 * min(levels):
        return "decay"
    return "diagnosis" if has_unit("m/s^2", "m/s") or not dataset.time_columns else None
