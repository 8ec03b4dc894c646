"""`rigbook surface series` and `anisotropy`: what several profiles show together."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daq.errors import InputError
from rigbook.cli.options import AsJson, ReportPath
from rigbook.cli.output import present
from rigs.result import Result

if TYPE_CHECKING:
    from rigs.surface.series_table import ListedProfiles

_TABLE, _PROFILES = "Reading a table", "Evaluating each profile"
_LENGTH_FLAGS = {"cutoff": "mm", "short_cutoff": "um", "step": "um"}
_PLAIN_FLAGS = (
    *("sampling_lengths", "primary", "standard", "filtered"),
    *("height_unit", "x_unit", "column"),
)


def _positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter(f"must be greater than 0, not {value:g}.")
    return value


def _size(metavar: str, text: str, panel: str | None = None) -> Any:
    return typer.Option(metavar=metavar, help=text, callback=_positive, rich_help_panel=panel)


def _in(panel: str, metavar: str | None, text: str, *flags: str, **more: Any) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text, rich_help_panel=panel, **more)


Cutoff = Annotated[float | None, _size("LC", "λc; else the file's, or by ISO 4288.", _PROFILES)]
ShortCutoff = Annotated[float | None, _in(_PROFILES, "LS", "λs; 0 turns it off.", min=0)]
SamplingLengths = Annotated[int | None, _in(_PROFILES, "N", "How many to evaluate.", min=1)]
Primary = Annotated[bool, _in(_PROFILES, None, "Take the heights as they are.", "--primary")]
Standard = Annotated[str | None, _in(_PROFILES, "4287|21920", "The ISO standard to average by.")]
Filtered = Annotated[
    bool | None, _in(_PROFILES, None, "Whether it has been through λc.", "--filtered/--unfiltered")
]
Step = Annotated[float | None, _size("DX", "For a file with no positions.", _PROFILES)]
HeightUnit = Annotated[str | None, _in(_PROFILES, "U", "Such as um.")]
XUnit = Annotated[str | None, _in(_PROFILES, "U", "The unit of positions.")]
HeightColumn = Annotated[str | None, _in(_PROFILES, "COL", "The column of heights.")]
TableColumn = Annotated[str | None, _in(_TABLE, "COL", "A heading, or a number from 1.")]
Sheet = Annotated[str | None, _in(_TABLE, "NAME", "The sheet of a workbook.")]


def series(
    context: typer.Context,
    sources: Annotated[
        list[Path],
        typer.Argument(metavar="SOURCE...", help="A table of files, profiles, or sessions."),
    ],
    cycles: Annotated[
        str | None, typer.Option(metavar="N,N,…", help="Each file's count; repeat it for places.")
    ] = None,
    distance_per_cycle_m: Annotated[float | None, _size("M", "Sliding in one cycle.")] = None,
    density_kg_m3: Annotated[float | None, _size("RHO", "Gives the wear as a volume.")] = None,
    binomial_unit_um: Annotated[float | None, _size("U", "The binomial's unit of height.")] = None,
    file_column: TableColumn = None,
    cycles_column: TableColumn = None,
    place_column: TableColumn = None,
    mass_column: TableColumn = None,
    sheet: Sheet = None,
    cutoff_mm: Cutoff = None,
    short_cutoff_um: ShortCutoff = None,
    sampling_lengths: SamplingLengths = None,
    primary: Primary = False,
    standard: Standard = None,
    filtered: Filtered = None,
    step_um: Step = None,
    height_unit: HeightUnit = None,
    x_unit: XUnit = None,
    column: HeightColumn = None,
    as_json: AsJson = False,
    report: ReportPath = None,
) -> None:
    """Follow a wear test: the bearing curves, the wear rate and the end of run-in."""
    from daq.importers.load import is_session
    from rigs.surface.series import series_result
    from rigs.surface.series_sources import Row, rows_of_table, stages_of
    from rigs.surface.series_table import FileTable

    if any(is_session(path) for path in sources):
        result, latest = _from_sessions(context, sources)
        present(result, as_json=as_json, report=report, sources=[latest])
        return
    notes: list[str] = []
    if cycles is not None:
        counts = _one_for_each(sources, "--cycles", cycles)
        if any(count < 0 or count % 1 for count in counts):
            raise InputError(f'--cycles must be whole counts from 0 up, not "{cycles}".')
        rows = [Row(int(count), path) for count, path in zip(counts, sources, strict=True)]
    else:
        table = FileTable(_only_table(sources, "--cycles"), sheet, file_column)
        rows, notes = rows_of_table(table, cycles_column, mass_column, place_column), table.warnings
    profiles = _listed_profiles(context)
    result = series_result(
        stages_of(rows, profiles.evaluate),
        distance_per_cycle_m=distance_per_cycle_m,
        density=density_kg_m3,
        unit_m=binomial_unit_um and binomial_unit_um * 1e-6,
    )
    files = list(dict.fromkeys([*sources, *profiles.paths]))
    present(_with_notes(result, notes, profiles), as_json=as_json, report=report, sources=files)


def anisotropy(
    context: typer.Context,
    sources: Annotated[
        list[Path],
        typer.Argument(metavar="SOURCE...", help="Profiles, or a table of files or of values."),
    ],
    angles: Annotated[
        str | None, typer.Option(metavar="DEG,DEG,…", help="Each file's direction.")
    ] = None,
    parameter: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Such as Ra. May be repeated.")
    ] = None,
    file_column: TableColumn = None,
    angle_column: TableColumn = None,
    sheet: Sheet = None,
    cutoff_mm: Cutoff = None,
    short_cutoff_um: ShortCutoff = None,
    sampling_lengths: SamplingLengths = None,
    primary: Primary = False,
    standard: Standard = None,
    filtered: Filtered = None,
    step_um: Step = None,
    height_unit: HeightUnit = None,
    x_unit: XUnit = None,
    column: HeightColumn = None,
    as_json: AsJson = False,
    report: ReportPath = None,
) -> None:
    """Compare roughness between directions: K is the largest value over the smallest."""
    from rigs.surface.anisotropy import anisotropy_result, read_directions
    from rigs.surface.series_table import FileTable

    profiles = _listed_profiles(context)
    notes: list[str] = []
    tabled: list[str] = []
    if angles is not None:
        pairs = zip(_one_for_each(sources, "--angles", angles), sources, strict=True)
        readings = [(angle, profiles.evaluate(path).parameters) for angle, path in pairs]
    else:
        table = FileTable(_only_table(sources, "--angles"), sheet, file_column)
        readings, tabled = read_directions(table, angle_column, profiles.evaluate)
        notes = table.warnings
    result = anisotropy_result(readings, parameter or tabled)
    files = list(dict.fromkeys([*sources, *profiles.paths]))
    present(_with_notes(result, notes, profiles), as_json=as_json, report=report, sources=files)


def _listed_profiles(context: typer.Context) -> "ListedProfiles":
    from daq.settings import validate
    from rigs.surface.profile_options import ProfileOptions
    from rigs.surface.series_table import ListedProfiles

    given = {key: value for key, value in context.params.items() if value is not None}
    options = {key: given[key] for key in _PLAIN_FLAGS if key in given}
    for key, unit in _LENGTH_FLAGS.items():
        if (size := given.get(f"{key}_{unit}")) is not None:
            options[key] = f"{size} {unit}"
    return ListedProfiles(validate(ProfileOptions, options))


def _with_notes(result: Result, notes: Sequence[str], profiles: "ListedProfiles") -> Result:
    conventions = profiles.conventions
    return replace(
        result,
        values={**result.values, "conventions": conventions},
        warnings=[*notes, *profiles.warnings(), *result.warnings],
        method=" ".join([result.method, *(f"Parameters: {each}." for each in conventions)]),
    )


def _from_sessions(context: typer.Context, paths: Sequence[Path]) -> tuple[Result, Path]:
    from daq.recording.session import Session
    from rigs.evaluation import evaluate
    from rigs.surface.series_sources import latest_session

    for key, value in context.params.items():
        unset = value is None or (key == "primary" and not value)
        if not unset and key not in ("sources", "as_json", "report"):
            raise InputError(
                f"--{key.replace('_', '-')} is for files: a session carries its own settings. "
                "Change them with `rigbook analyze SESSION --set KEY=VALUE`."
            )
    latest = latest_session(paths)
    with Session(latest) as session:
        return evaluate(session), latest


def _only_table(sources: Sequence[Path], flag: str) -> Path:
    if len(sources) > 1:
        raise InputError(f"Give {flag} with a number for each file, or one table that lists them.")
    return sources[0]


def _one_for_each(files: Sequence[Path], flag: str, written: str) -> list[float]:
    cells = [cell.strip().removesuffix("°") for cell in written.split(",")]
    if not all(re.fullmatch(r"[-+]?\d{1,15}(\.\d*)?([eE]\d)?", cell) for cell in cells):
        raise InputError(f'{flag} takes numbers with commas between them, not "{written}".')
    if len(cells) != len(files):
        raise InputError(
            f"{flag} has {len(cells)} numbers for {len(files)} files. Give one for each file, in "
            "the same order, and repeat it for files that share it."
        )
    return [float(cell) for cell in cells]
