"""The same evaluations for a user's own files: tables, sessions and kept calibrations."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.errors import UnsupportedByData
from analysis.rolling.curve import IdleCurve, fit_operating_points
from analysis.rolling.friction import Friction
from analysis.rolling.idle import IdleRun, analyse_idle
from analysis.rolling.long_friction import find_friction
from analysis.rolling.pieces import LongLog
from analysis.rolling.stand import Stand
from daq.errors import InputError
from daq.text import read_text
from rigs.result import Result
from rigs.rolling.calibration import Calibration, from_record
from rigs.rolling.evaluation import constants_of
from rigs.rolling.reading import Columns, Points, Reading, read_log
from rigs.rolling.results import friction_result, idle_result
from rigs.rolling.settings import StandSettings


def idle_from_file(path: Path, columns: Columns, settings: StandSettings | None = None) -> Result:
    reading = read_log(path, columns, settings, for_idle=True)
    settings = settings or reading.settings
    curve, run = _fit_idle(path, reading, settings)
    result = idle_result(curve, run, settings.motor_constant if settings else None)
    return replace(result, warnings=[*reading.warnings, *result.warnings])


def friction_from_file(
    path: Path,
    columns: Columns,
    given: Mapping[str, float],
    settings: StandSettings | None = None,
    idle: Path | None = None,
) -> tuple[Result, Friction]:
    """`given` holds fields of `Stand`. They override `settings`, which override a session's."""
    reading = read_log(path, columns, settings)
    assert not isinstance(reading.data, Points)
    settings = settings or reading.settings
    stand = _stand(settings, given)
    calibration, warnings = reading.calibration, list(reading.warnings)
    if idle is not None:
        calibration, about_idle = _calibration(idle, columns, settings)
        warnings += [f"{idle.name}: {warning}" for warning in about_idle]
    if calibration and calibration.simulated and not reading.simulated:
        warnings.append("The idle curve comes from a simulator, not from this stand.")
    try:
        friction = find_friction(reading.data, stand, calibration.curve if calibration else None)
    except UnsupportedByData as error:
        raise UnsupportedByData(f"{path}: {error}") from None
    result = friction_result(
        friction, stand, calibration, settings.drive_line if settings else None
    )
    return replace(result, warnings=[*warnings, *result.warnings]), friction


def write_forces(friction: Friction, path: Path, inputs: Sequence[Path]) -> None:
    """F(t) of every pass, with empty cells in gaps."""
    if path.exists() and any(path.samefile(source) for source in inputs):
        raise InputError(f"{path} is one of the inputs. Give --force-csv another name.")
    headings = ["Pass", "Time [s]", "Force [N]", "Torque [N*m]", "Power [W]"]
    with path.open("w", encoding="utf-8", newline="") as file:
        pd.DataFrame(columns=headings).to_csv(file, index=False)
        for number, one in enumerate(friction.traced_passes(), 1):
            rows = np.column_stack([one.times_s, one.force_n, one.torque_nm, one.power_w])
            table = pd.DataFrame(rows, index=np.full(len(rows), number))
            table.to_csv(file, header=False, float_format="%.9g")


def _stand(settings: StandSettings | None, given: Mapping[str, float]) -> Stand:
    if settings is not None:
        return replace(constants_of(settings), **given)
    needed = {"motor_constant": "--motor-constant", "roll_radius": "--roll-radius-mm"}
    if lacking := [flag for name, flag in needed.items() if name not in given]:
        raise InputError(
            f"The force needs the stand's constants. Give {' and '.join(lacking)}, or --rig FILE."
        )
    return Stand(**given)


def _fit_idle(
    path: Path, reading: Reading, settings: StandSettings | None
) -> tuple[IdleCurve, IdleRun | None]:
    try:
        if isinstance(reading.data, Points):
            return fit_operating_points(reading.data.speeds, reading.data.currents), None
        assert not isinstance(reading.data, LongLog)
        resistance = settings.armature_resistance if settings else None
        run = analyse_idle(reading.data, reading.holds_s, resistance)
    except UnsupportedByData as error:
        raise UnsupportedByData(f"{path}: {error}") from None
    return run.curve, run


def _calibration(
    path: Path, columns: Columns, settings: StandSettings | None
) -> tuple[Calibration, Sequence[str]]:
    if path.suffix.lower() == ".json":
        try:
            record = json.loads(read_text(path))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path} is not valid JSON ({error}). Calibrate again.") from None
        return from_record(record, str(path)), ()
    try:
        reading = read_log(path, columns, settings, for_idle=True)
    except InputError as error:
        # The flags describe the pass log. An idle log from elsewhere may explain itself.
        try:
            reading = read_log(path, Columns(), settings, for_idle=True)
        except InputError:
            raise error from None
    curve, _ = _fit_idle(path, reading, settings or reading.settings)
    return Calibration(curve, f"idle log {path.name}", reading.simulated), reading.warnings
