"""`rigbook rolling shift`: the report of a shift, from the segments of an unattended run."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from daq.errors import InputError
from rigbook.cli.options import AsJson, ReportPath
from rigbook.cli.output import SIMULATED_NOTICE, present, print_line


def shift(
    places: Annotated[
        list[Path], typer.Argument(metavar="DIR_OR_SESSIONS", help="Folders or sessions.")
    ],
    start: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="ISO 8601; UTC unless it says.")
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="A bare date includes that day.")
    ] = None,
    stand: Annotated[
        str | None, typer.Option(metavar="NAME", help="Where the sessions are of several.")
    ] = None,
    report: ReportPath = None,
    xlsx: Annotated[
        Path | None, typer.Option(metavar="FILE.xlsx", help="Also write a workbook.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Report a shift: its passes, billets, gaps, alarms, idle drift and drive-line load."""
    from rigbook.archive.files import scan
    from rigbook.archive.query import parse_moment
    from rigbook.shift_workbook import write_shift_workbook
    from rigs.rolling.shift_report import Period, gather_shift
    from rigs.rolling.shift_report_views import shift_report

    period = Period(
        parse_moment("--from", start) or Period.start,
        parse_moment("--to", end, end_of_day=True) or Period.end,
    )
    if period.seconds <= 0:
        raise InputError("--to must be later than --from.")
    paths, warnings = [], []
    for place in places:
        if place.is_file():
            paths.append(place)
        else:
            found = scan(place)
            paths += [place / name for name in found.signatures]
            warnings += found.warnings
    gathered = gather_shift(paths, period, stand)
    result = shift_report(replace(gathered, warnings=warnings + gathered.warnings))
    if xlsx is not None:
        write_shift_workbook(result, xlsx)
    if gathered.simulated and not as_json:
        print_line(SIMULATED_NOTICE, style="bold magenta")
    present(result, as_json=as_json, report=report, extra={"xlsx": xlsx})
