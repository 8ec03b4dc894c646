"""`rigbook damping`: loss factors from free decays, their regression and its use."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rigbook.cli.damping_tables import predict, regress
from rigbook.cli.options import AsJson, ReportPath
from rigbook.cli.output import present

app = typer.Typer(help="Loss factors of beams, from free decays.")


def _reading(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Reading the file")


@app.command()
def decay(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A recording, a session or a frequency response.")
    ],
    start: Annotated[
        float | None, typer.Option(metavar="S", help="Fit from this time; else it is found.")
    ] = None,
    end: Annotated[
        float | None, typer.Option(metavar="S", help="Fit until this time; else it is found.")
    ] = None,
    channel: Annotated[str | None, _reading("--channel", "NAME", "Its name or number.")] = None,
    rate: Annotated[float | None, _reading("--rate", "HZ", "For a file with no times.")] = None,
    time: Annotated[str | None, _reading("--time", "COL", "The column of times.")] = None,
    sheet: Annotated[str | None, _reading("--sheet", "NAME", "The sheet of a workbook.")] = None,
    as_json: AsJson = False,
    report: ReportPath = None,
) -> None:
    """Find the frequency and loss factor of each mode in a free decay."""
    from rigs.damping.decay_files import Choices, decay_from_file

    result = decay_from_file(file, Choices(channel, rate, start, end, time, sheet))
    present(result, as_json=as_json, report=report, sources=[file])


app.command()(regress)
app.command()(predict)
