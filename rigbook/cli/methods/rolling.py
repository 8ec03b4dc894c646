"""`rigbook rolling`: the idle curve and the friction force, from any drive log."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import typer

from daq.errors import InputError
from rigbook.cli.options import AsJson, ReportPath
from rigbook.cli.output import present
from rigbook.cli.shift_report import shift

if TYPE_CHECKING:
    from rigs.rolling.settings import StandSettings

app = typer.Typer(help="Friction force in a rolling stand, from its drive's current and speed.")


def _column(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Reading the log")


def _constant(text: str, *, zero: bool = False, most: float = math.inf) -> Any:
    def check(option: typer.CallbackParam, value: float | None) -> float | None:
        if value is None or (math.isfinite(value) and 0 <= value <= most and (value or zero)):
            return value
        least = "zero or more" if zero else "above zero"
        limit = f" and at most {most:g}" if most < math.inf else ""
        raise InputError(f"{option.opts[0]} must be {least}{limit}, not {value:g}.")

    return typer.Option(help=text, callback=check, rich_help_panel="The stand")


Log: TypeAlias = Annotated[Path, typer.Argument(metavar="LOG", help="A table or a session.")]
Rig: TypeAlias = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A rig file that supplies the constants.")
]
Current: TypeAlias = Annotated[str | None, _column("--current", "COL", "Armature current.")]
Speed: TypeAlias = Annotated[str | None, _column("--speed", "COL", "Motor speed.")]
Voltage: TypeAlias = Annotated[
    str | None, _column("--voltage", "COL", "Armature voltage, or none.")
]
Time: TypeAlias = Annotated[str | None, _column("--time", "COL", "Time.")]
CurrentUnit: TypeAlias = Annotated[str | None, _column("--current-unit", "U", "Such as A or kA.")]
SpeedUnit: TypeAlias = Annotated[str | None, _column("--speed-unit", "U", "Such as rpm or rad/s.")]
Rate: TypeAlias = Annotated[float | None, _column("--rate", "HZ", "For a log with no times.")]
Sheet: TypeAlias = Annotated[str | None, _column("--sheet", "NAME", "The sheet of a workbook.")]


@app.command()
def idle(
    log: Log,
    rig: Rig = None,
    current: Current = None,
    speed: Speed = None,
    voltage: Voltage = None,
    time: Time = None,
    current_unit: CurrentUnit = None,
    speed_unit: SpeedUnit = None,
    rate: Rate = None,
    sheet: Sheet = None,
    as_json: AsJson = False,
    report: ReportPath = None,
) -> None:
    """Fit the idle curve to a log of the empty stand, or to a table of operating points."""
    from rigs.rolling.files import idle_from_file
    from rigs.rolling.reading import Columns

    columns = Columns(current, speed, voltage, time, current_unit, speed_unit, rate, sheet)
    result = idle_from_file(log, columns, _settings(rig))
    present(result, as_json=as_json, report=report, sources=[log])


@app.command()
def friction(
    log: Log,
    idle: Annotated[
        Path | None,
        typer.Option(metavar="LOG", help="An idle log, session or calibration (.json)."),
    ] = None,
    rig: Rig = None,
    motor_constant: Annotated[float | None, _constant("In N·m/A, at full field.")] = None,
    roll_radius_mm: Annotated[float | None, _constant("Of the work rolls.")] = None,
    gear_ratio: Annotated[float | None, _constant("Motor turns per roll turn; else 1.")] = None,
    efficiency: Annotated[float | None, _constant("Of the drive line; else 1.", most=1)] = None,
    inertia: Annotated[
        float | None, _constant("In kg·m² at the motor; else from the ramps.", zero=True)
    ] = None,
    armature_resistance: Annotated[
        float | None, _constant("In ohms; else from the voltage.", zero=True)
    ] = None,
    motor_constant_tolerance: Annotated[
        float | None, _constant("Relative, at 95 %: 0.02 is ±2 %.", zero=True, most=1)
    ] = None,
    current: Current = None,
    speed: Speed = None,
    voltage: Voltage = None,
    time: Time = None,
    current_unit: CurrentUnit = None,
    speed_unit: SpeedUnit = None,
    rate: Rate = None,
    sheet: Sheet = None,
    force_csv: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Also save F(t) of every pass.")
    ] = None,
    as_json: AsJson = False,
    report: ReportPath = None,
) -> None:
    """Find the passes in a log, and the friction force of each."""
    from rigs.rolling.files import friction_from_file, write_forces
    from rigs.rolling.reading import Columns

    flags = {
        "motor_constant": motor_constant,
        "roll_radius": roll_radius_mm and roll_radius_mm / 1000,
        "gear_ratio": gear_ratio,
        "efficiency": efficiency,
        "inertia": inertia,
        "armature_resistance": armature_resistance,
        "motor_constant_tolerance": motor_constant_tolerance,
    }
    given = {name: value for name, value in flags.items() if value is not None}
    columns = Columns(current, speed, voltage, time, current_unit, speed_unit, rate, sheet)
    result, found = friction_from_file(log, columns, given, _settings(rig), idle)
    sources = [path for path in (log, idle, rig) if path is not None]
    if force_csv is not None:
        write_forces(found, force_csv, sources)
    present(result, as_json=as_json, report=report, sources=sources)


app.command()(shift)


def _settings(rig: Path | None) -> "StandSettings | None":
    from rigs.rig_file import load_rig_file
    from rigs.rolling.settings import StandSettings

    if rig is None:
        return None
    settings = load_rig_file(rig).settings
    if not isinstance(settings, StandSettings):
        raise InputError(f'{rig} is not for a rolling stand. --rig needs rig = "rolling".')
    return settings
