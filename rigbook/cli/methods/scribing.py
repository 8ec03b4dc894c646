"""`rigbook scribing`: the pendulum's swing, the size of a scratch and the ranking of materials."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rigbook.cli.options import AsJson, ReportPath
from rigbook.cli.output import present
from rigbook.cli.scribing_measure import measure
from rigbook.cli.scribing_rank import rank

app = typer.Typer(help="Pendulum scribing: swings, scratches and the ranking of materials.")


def _reading(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Reading the file")


@app.command()
def swing(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A log of the arm's angle, or a session.")
    ],
    channel: Annotated[str | None, _reading("--channel", "NAME", "Its name or number.")] = None,
    rate: Annotated[float | None, _reading("--rate", "HZ", "For a file with no times.")] = None,
    unit: Annotated[
        str | None, _reading("--unit", "U", "deg, rad, rev or count; else from the heading.")
    ] = None,
    counts_per_turn: Annotated[
        float | None, _reading("--counts-per-turn", "N", "For an angle in encoder counts.")
    ] = None,
    time: Annotated[str | None, _reading("--time", "COL", "The column of times.")] = None,
    sheet: Annotated[str | None, _reading("--sheet", "NAME", "The sheet of a workbook.")] = None,
    as_json: AsJson = False,
    report: ReportPath = None,
) -> None:
    """Find the peaks, the small-angle period and the friction of a free swing."""
    from rigs.scribing.swing_files import Choices, swing_from_file

    result = swing_from_file(file, Choices(channel, rate, unit, counts_per_turn, time, sheet))
    present(result, as_json=as_json, report=report, sources=[file])


app.command()(measure)
app.command()(rank)
