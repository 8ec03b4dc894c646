"""Turns dates and times of day into seconds."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from daq.errors import InputError
from daq.importers.table.cells import STAMP
from daq.streams import Floats

_DAY_S = 86400
# Loggers write year 1 or 9999 for "no time".
_YEARS = range(1900, 2200)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


@dataclass(frozen=True)
class Times:
    seconds: Floats  # from any origin; NaN where a cell holds no time
    origin_utc: datetime | None = None  # known only if the file names its time zone
    warning: str = ""


def parts_of(cell: str) -> re.Match[str] | None:
    return STAMP.fullmatch(cell.strip().replace("\u202f", " ")) if cell else None


def read_stamps(cells: NDArray[Any]) -> Times:
    return _read_iso(cells) or _read_local(cells)


def _read_iso(cells: NDArray[Any]) -> Times | None:
    first = parts_of(cells[0])
    if not first or not re.match(r"\d{4}-\d\d-\d\d[T ]\d", first[0]):
        return None
    stamps = pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce")
    if stamps.hasnans or stamps.min().year not in _YEARS or stamps.max().year not in _YEARS:
        return None
    seconds = (stamps - stamps[0]).to_numpy() / np.timedelta64(1, "s")
    return Times(seconds, stamps[0].to_pydatetime(warn=False) if first["zone"] else None)


def _read_local(cells: NDArray[Any]) -> Times:
    clock = np.full(len(cells), np.nan)
    dates: list[str | None] = [None] * len(cells)
    zoned, period, warning = False, _DAY_S, ""
    for n, cell in enumerate(cells):
        if (parts := parts_of(cell)) and parts["first"]:
            dates[n], clock[n] = parts["date"], _clock_s(parts)
            zoned = zoned or bool(parts["zone"])
            if parts["fraction"] and not parts["third"]:
                period = 3600
            elif not (parts["third"] or parts["date"] or parts["half"] or warning):
                warning = f'Times such as "{cell}" were read as hours and minutes.'
    written = [text for text in dict.fromkeys(dates) if text]
    if not written:
        known = ~np.isnan(clock)
        wrapped = np.diff(clock[known], prepend=clock[known][:1]) < -period / 2
        clock[known] += period * np.cumsum(wrapped)
        return Times(clock, None, warning)
    days, certain = _days(written)
    origin = min(days.values())
    clock += [(days[text] - origin) * _DAY_S if text in days else np.nan for text in dates]
    if not certain and len(days) > 1:
        warning = (
            f'Day and month can be read in two ways. "{written[0]}" was taken as '
            f"{date.fromordinal(days[written[0]])}, which makes the shorter log."
        )
    midnight = datetime.min.replace(tzinfo=UTC) + timedelta(days=origin - 1)
    return Times(clock, midnight if zoned and certain else None, warning)


def _clock_s(parts: re.Match[str]) -> float:
    first, second = int(parts["first"]), int(parts["second"])
    fraction = float(f"0.{parts['fraction'] or 0}")
    if parts["fraction"] and not parts["third"]:
        return 60 * first + second + fraction  # as Excel shows fine times: 59:58.2
    if half := parts["half"]:
        first = first % 12 + (12 if half.lower() == "pm" else 0)
    seconds = 3600 * first + 60 * second + int(parts["third"] or 0) + fraction
    if zone := re.fullmatch(r"([-+])(\d\d):?(\d\d)?", parts["zone"] or ""):
        seconds -= int(f"{zone[1]}1") * (3600 * int(zone[2]) + 60 * int(zone[3] or 0))
    return seconds


def _days(written: list[str]) -> tuple[dict[str, int], bool]:
    """Each date's day number, and whether the order of day and month is certain."""
    day_first, month_first = (dict(_day_numbers(written, order)) for order in (True, False))
    if not day_first and not month_first:
        raise InputError(f'"{written[0]}" is not a date. Write dates as 2024-12-31.')
    if len(day_first) != len(month_first):
        return max(day_first, month_first, key=len), True
    if day_first == month_first or "." in written[0]:
        return day_first, True
    return min(day_first, month_first, key=lambda days: np.ptp(list(days.values()))), False


def _day_numbers(written: list[str], day_first: bool) -> Iterable[tuple[str, int]]:
    for text in written:
        numbers = [int(digits) for digits in re.findall(r"\d+", text)]
        if name := re.search("[a-z]{3}", text.lower()):
            (day, year), month = numbers, _MONTHS.index(name[0]) + 1
        elif text[:4].isdigit():
            year, month, day = numbers
        else:
            day, month, year = numbers if day_first else (numbers[1], numbers[0], numbers[2])
        year += 0 if re.search(r"\d{4}", text) else 2000
        if year in _YEARS:
            with suppress(ValueError):
                yield text, date(year, month, day).toordinal()
