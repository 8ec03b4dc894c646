"""`rigbook surface`: roughness and bearing curves from profilometer files."""

from pathlib import Path
from typing import Annotated

import typer

from rigbook.cli.options import AsJson, ReportPath
from rigbook.cli.output import present
from rigbook.cli.surface_options import (
    Cutoff,
    Filtered,
    HeightColumn,
    HeightUnit,
    Primary,
    SamplingLengths,
    ShortCutoff,
    Standard,
    Step,
    XUnit,
    profile_options,
    size_option,
)
from rigbook.cli.surface_series import anisotropy, series

app = typer.Typer(help="Roughness and bearing curves, from profilometer files.")


@app.command()
def profile(
    context: typer.Context,
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Exports, or tables of heights.")
    ],
    cutoff_mm: Cutoff = None,
    short_cutoff_um: ShortCutoff = None,
    sampling_lengths: SamplingLengths = None,
    primary: Primary = False,
    standard: Standard = None,
    section_depth_um: Annotated[
        float | None, size_option("C", "c of Rmr(c); else half of Rt.")
    ] = None,
    binomial_unit_um: Annotated[
        float | None, size_option("U", "The binomial's unit of height.")
    ] = None,
    filtered: Filtered = None,
    step_um: Step = None,
    height_unit: HeightUnit = None,
    x_unit: XUnit = None,
    column: HeightColumn = None,
    as_json: AsJson = False,
    report: ReportPath = None,
) -> None:
    """Find each profile's roughness parameters, bearing curve and its models."""
    from rigs.surface.profile_files import profiles_from_files

    unit_m = binomial_unit_um and binomial_unit_um * 1e-6
    result = profiles_from_files(files, profile_options(context), unit_m)
    present(result, as_json=as_json, report=report, sources=files)


app.command()(series)
app.command()(anisotropy)
