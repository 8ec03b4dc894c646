"""`rigbook surface`: roughness and bearing curves from profilometer files."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from rigbook.cli.options import AsJson, ReportPath
from rigbook.cli.output import present
from rigbook.cli.surface_series import anisotropy, series

app = typer.Typer(help="Roughness and bearing curves, from profilometer files.")


def _positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter(f"must be greater than 0, not {value:g}.")
    return value


def _not_negative(value: float | None) -> float | None:
    return value if value == 0 else _positive(value)


def _length(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, callback=_positive)


def _reading(flag: str, metavar: str | None, text: str, **more: Any) -> Any:
    return typer.Option(
        flag, metavar=metavar, help=text, rich_help_panel="Reading the file", **more
    )


@app.command()
def profile(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Exports, or tables of heights.")
    ],
    cutoff_mm: Annotated[
        float | None, _length("--cutoff-mm", "LC", "λc; else the file's, or by ISO 4288.")
    ] = None,
    short_cutoff_um: Annotated[
        float | None,
        typer.Option(metavar="LS", help="λs; 0 turns it off.", callback=_not_negative),
    ] = None,
    sampling_lengths: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="They start one cut-off into an unfiltered trace."),
    ] = None,
    primary: Annotated[
        bool, typer.Option("--primary", help="P-parameters of the heights as they are.")
    ] = False,
    standard: Annotated[
        str, typer.Option(metavar="4287|21920", help="The ISO standard to average by.")
    ] = "4287",
    section_depth_um: Annotated[
        float | None, _length("--section-depth-um", "C", "c of Rmr(c); else half of Rt.")
    ] = None,
    binomial_unit_um: Annotated[
        float | None, _length("--binomial-unit-um", "U", "The binomial model's unit of height.")
    ] = None,
    filtered: Annotated[
        bool | None, _reading("--filtered/--unfiltered", None, "Whether it has been through λc.")
    ] = None,
    step_um: Annotated[
        float | None,
        _reading("--step-um", "DX", "For a file with no positions.", callback=_positive),
    ] = None,
    height_unit: Annotated[str | None, _reading("--height-unit", "U", "Such as um.")] = None,
    x_unit: Annotated[str | None, _reading("--x-unit", "U", "The unit of positions.")] = None,
    column: Annotated[str | None, _reading("--column", "COL", "The column of heights.")] = None,
    as_json: AsJson = False,
    report: ReportPath = None,
) -> None:
    """Find each profile's roughness parameters, bearing curve and its models."""
    from daq.settings import validate
    from rigs.surface.profile_files import profiles_from_files
    from rigs.surface.profile_options import ProfileOptions

    lengths = {
        "cutoff": (cutoff_mm, "mm"),
        "short_cutoff": (short_cutoff_um, "um"),
        "section_depth": (section_depth_um, "um"),
        "step": (step_um, "um"),
    }
    given = {
        **{key: f"{size} {unit}" for key, (size, unit) in lengths.items() if size is not None},
        "sampling_lengths": sampling_lengths,
        "primary": primary,
        "standard": standard,
        "filtered": filtered,
        "height_unit": height_unit,
        "x_unit": x_unit,
        "column": column,
    }
    unit_m = None if binomial_unit_um is None else binomial_unit_um * 1e-6
    result = profiles_from_files(files, validate(ProfileOptions, given), unit_m)
    present(result, as_json=as_json, report=report, sources=files)


app.command()(series)
app.command()(anisotropy)
