"""A listing as tables for people."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rigbook.archive.index import Listing
from rigs.formatting import plus_minus, significant
from rigs.result import Result, Table


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 'es' if noun.endswith('s') else 's'}"


def clock_time(stamp: str) -> str:
    return stamp[:19].replace("T", " ")


def listing_result(folder: Path, listing: Listing, with_passes: bool) -> Result:
    headings = ("Session", "Started, UTC", "Rig", "Procedure", "Specimen", "Outcome", "Passes")
    rows = [
        (
            f"{row['session'].relative_to(folder)}{_mark(row)}",
            clock_time(row["started_utc"]),
            *(row[key] or "–" for key in ("rig", "procedure", "specimen", "outcome")),
            str(row["pass_count"] or "–"),
        )
        for row in listing.sessions
    ]
    tables = [Table("Sessions", headings, rows)]
    values: dict[str, Any] = {"sessions": listing.sessions}
    summary = counted(len(rows), "session")
    if with_passes:
        values["passes"] = listing.passes
        summary += f" and {counted(len(listing.passes), 'pass')}"
        columns = ("Pass", "Start, UTC", "Billet", "Mean force, kN", "Peak torque, kN·m", "Whole")
        tables.append(Table("Passes", columns, [_pass_row(one) for one in listing.passes]))
    tables = [table for table in tables if table.rows]
    return Result(f"Archive: {folder}", f"{summary}.", values, listing.warnings, tables)


def _mark(row: Mapping[str, Any]) -> str:
    return " (simulated)" if row["simulated"] else ""


def _pass_row(one: Mapping[str, Any]) -> tuple[str, ...]:
    force, doubt, torque = (
        None if one.get(key) is None else one[key] / 1e3
        for key in ("mean_force_n", "uncertainty_n", "peak_torque_nm")
    )
    return (
        f"{one['id']}{_mark(one)}",
        clock_time(one["start_utc"]),
        "–" if one["billet"] is None else str(one["billet"]),
        significant(force) if force is None or doubt is None else plus_minus(force, doubt),
        significant(torque),
        "yes" if one["complete"] else "no",
    )
