"""Finds the column that gives a table's times, and checks them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from daq import units
from daq.errors import InputError
from daq.importers.dataset import Column
from daq.importers.headings import words_of
from daq.importers.table.stamps import Times, parts_of, read_stamps
from daq.streams import Floats

_TIME_WORDS = {"t", "time", "timestamp", "elapsed", "epoch", "datetime", "время", "час", "zeit"}
_TIME_WORDS |= {"seconds", "sec", "ms", "millis", "unixtime", "uptime"}
_QUALIFIERS = {"stamp", "unix", "relative", "rel", "abs", "absolute", "utc", "test", "run", "log"}
_UNIX_YEARS_2001_TO_2096 = (1e9, 4e9)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class TimeBase:
    sources: tuple[Column, ...] = ()
    time_s: Floats | None = None  # NaN in rows with no time
    started_utc: datetime | None = None
    warnings: tuple[str, ...] = ()
    fault: str = ""


def find_time_base(
    columns: Sequence[Column], lines: NDArray[np.int32], chosen: Column | None
) -> TimeBase:
    candidates = [chosen] if chosen else _candidates(columns)
    if not candidates:
        return TimeBase()
    column, *others = candidates
    if any(not _same_times(column, other) for other in others):
        listing = ", ".join(f'"{each.label}"' for each in candidates)
        return TimeBase(fault=f"the time could be any of {listing}. Choose one with --time.")
    try:
        sources, times = _read(column, columns)
    except InputError as error:
        return TimeBase((column,), fault=str(error))
    seconds, known = times.seconds, ~np.isnan(times.seconds)
    if not known.any():
        return TimeBase(sources, fault=f'"{column.label}" holds no times. Name them with --time.')
    if not known.all():
        seconds, lines = seconds[known], lines[known]
    notes = [times.warning] if times.warning else []
    if (stalled := np.flatnonzero(seconds[1:] <= seconds[:-1])).size:
        steps = seconds[stalled + 1] - seconds[stalled]
        if steps.min() < 0:
            first = int(np.argmax(steps < 0))
            fault = (
                f'line {lines[stalled[first] + 1]}: "{column.label}" runs backwards by '
                f"{-steps[first]:.6g} s. Sort the rows, or split the file there."
            )
            return TimeBase(sources, fault=fault)
        notes.append(
            f"{stalled.size} of the rows repeat the time of the row before, "
            f"first on line {lines[stalled[0] + 1]}."
        )
    start = float(seconds[0])
    started = times.origin_utc + timedelta(seconds=start) if times.origin_utc else None
    time_s = times.seconds - start if start else times.seconds
    return TimeBase(sources, time_s, started, tuple(notes))


def _candidates(columns: Sequence[Column]) -> list[Column]:
    """Elapsed time with a unit comes first, as it is often finer than the clock beside it."""
    counted = [column for column in columns if column.text is None and _is_named_time(column)]
    clocks = [column for column in columns if _stamp_has(column, "first")]
    with_unit = [column for column in counted if column.unit]
    if found := with_unit or clocks or counted:
        return found
    first = columns[0]
    looks_like_time = _TIME_WORDS & set(words_of(first.name)) - {"t"}
    in_time_units = units.convertible(first.unit, "s") if first.unit else looks_like_time
    return [first] if in_time_units else []


def _is_named_time(column: Column) -> bool:
    words = {word for word in words_of(column.name) if not word.isdigit()}
    if not words & _TIME_WORDS or words - _TIME_WORDS - _QUALIFIERS - {"date"}:
        return False
    if column.unit:
        return units.convertible(column.unit, "s")
    # A bare T may be a temperature or a torque.
    return words != {"t"} or bool(np.all(np.diff(column.values[~np.isnan(column.values)]) > 0))


def _stamp_has(column: Column, part: str) -> bool:
    stamps = (parts_of(cell) for cell in (column.text or ())[:20] if cell)
    found = [bool(parts and parts[part]) for parts in stamps]
    return 2 * sum(found) > len(found)


def _same_times(one: Column, other: Column) -> bool:
    same_values = np.array_equal(one.values, other.values, equal_nan=True)
    return same_values and (one.unit, one.text) == (other.unit, other.text)


def _read(column: Column, columns: Sequence[Column]) -> tuple[tuple[Column, ...], Times]:
    if column.text is None:
        return (column,), _read_numbers(column)
    dates = [each for each in columns if _stamp_has(each, "date") and not _stamp_has(each, "first")]
    cells = np.array(column.text, dtype=object)
    if len(dates) == 1 and not _stamp_has(column, "date"):
        days = np.array(dates[0].text, dtype=object)
        if all(days):
            return (dates[0], column), read_stamps(days + " " + cells)
    return (column,), read_stamps(cells)


def _read_numbers(column: Column) -> Times:
    values = column.values
    first = float(values[np.argmax(~np.isnan(values))])
    low, high = _UNIX_YEARS_2001_TO_2096
    for unit in [column.unit] if column.unit else ["s", "ms", "us", "ns"]:
        scale = units.conversion(unit, "s")[0]
        if low < first * scale < high:
            return Times((values - first) * scale, _EPOCH + timedelta(seconds=first * scale))
    if column.unit:
        scale = units.conversion(column.unit, "s")[0]
        return Times(values if scale == 1 else values * scale)
    if 30_000 < first < 70_000 and "date" in column.name.casefold():
        return Times((values - first) * 86400)  # a spreadsheet's day numbers
    if 1.99e13 < first < 2.1e13 or (30_000 < first < 70_000 and np.nanmax(values) - first < 1):
        raise InputError(
            f'"{column.label}" starts at {first!r}, which may be a date and not seconds. '
            "Write dates as 2024-12-31 23:59:59, or put the unit in the heading."
        )
    return Times(values, None, f'"{column.label}" has no known unit, and is taken as seconds.')
