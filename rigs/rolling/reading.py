"""Finds current, speed and voltage in a table or a session."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import h5py

from analysis.errors import UnsupportedByData
from analysis.rolling.log import DriveLog, Trace, reduce_log
from analysis.rolling.pieces import LongLog
from daq.errors import InputError, SettingError
from daq.importers.dataset import Column, Dataset
from daq.importers.load import load
from daq.importers.roles import CURRENT, SPEED, VOLTAGE, pick, pick_optional
from daq.recording.session import Session
from daq.settings import validate
from daq.streams import Floats
from rigs.evaluation import session_warnings
from rigs.rolling.calibration import Calibration, carried_by
from rigs.rolling.evaluation import holds_of, long_log, session_log
from rigs.rolling.settings import StandSettings

_NOT_ARMATURE = re.compile(r"bus|input|supply|line|mains|link|field|сет[иь]|мереж|збуд|возб", re.I)


@dataclass(frozen=True)
class Columns:
    """What the user said about a file. None leaves it to the headings."""

    current: str | None = None
    speed: str | None = None
    voltage: str | None = None  # "none" leaves the voltage out
    time: str | None = None
    current_unit: str | None = None
    speed_unit: str | None = None
    rate_hz: float | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Points:
    """Steady operating points, from a table with no times."""

    speeds: Floats
    currents: Floats


@dataclass(frozen=True)
class Reading:
    data: DriveLog | LongLog | Points
    warnings: Sequence[str]
    # Only a session knows these.
    holds_s: Sequence[tuple[float, float]] = ()
    settings: StandSettings | None = None
    calibration: Calibration | None = None
    simulated: bool = False


def read_log(
    path: Path, columns: Columns, rig: StandSettings | None, *, for_idle: bool = False
) -> Reading:
    """An idle run may be a table of points, and is always read whole."""
    try:
        if not (path.is_file() and h5py.is_hdf5(path)):
            return _read_columns(path, columns, allow_points=for_idle)
        with Session(path) as session:
            return _read_session(session, columns, rig, whole=for_idle)
    except UnsupportedByData as error:
        raise UnsupportedByData(f"{path}: {error}") from None


def _read_session(
    session: Session, columns: Columns, rig: StandSettings | None, whole: bool
) -> Reading:
    own = None
    if session.info.rig == "rolling":
        try:
            own = validate(StandSettings, session.info.settings.get("rolling", {}), ("rolling",))
        except SettingError as error:
            raise InputError(f"{session.path}: {error}") from None
    named, reading = own or rig, None
    if named and named.current in session and named.speed in session:
        current, speed = columns.current or named.current, columns.speed or named.speed
        voltage = columns.voltage or named.voltage or "none"
        columns = replace(columns, current=current, speed=speed, voltage=voltage)
        exact = all(name in session for name in {current, speed, voltage} - {"none"})
        if exact and columns == Columns(current, speed, voltage):
            names = current, speed, None if voltage == "none" else voltage
            long = None if whole else long_log(session, *names, partial(Session, session.path))
            reading = Reading(long or session_log(session, *names), session_warnings(session))
    if reading is None:
        reading = _read_columns(session.path, columns, allow_points=False)
    return replace(
        reading,
        holds_s=holds_of(session),
        settings=own,
        calibration=carried_by(session),
        simulated=session.info.simulated,
    )


def _read_columns(path: Path, columns: Columns, allow_points: bool) -> Reading:
    dataset = load(path, time_column=columns.time, sheet=columns.sheet)
    current = pick(dataset, CURRENT, columns.current, columns.current_unit)
    speed = pick(dataset, SPEED, columns.speed, columns.speed_unit)
    warnings = [*dataset.warnings, *current.warnings, *speed.warnings]
    timed = current.time_s is not None or current.rate_hz or current.time_fault
    if allow_points and not timed and columns.rate_hz is None:
        warnings.append(
            "The table has no times, so each row is taken as a steady, unloaded operating point. "
            "If it is a log, give --rate."
        )
        return Reading(Points(speed.values, current.values), warnings)

    def trace(column: Column) -> Trace:
        return Trace.of(column.times(columns.rate_hz), column.values)

    voltage, about_voltage = _voltage(dataset, columns.voltage)
    log = reduce_log(trace(current), trace(speed), trace(voltage) if voltage else None)
    return Reading(log, [*warnings, *about_voltage])


def _voltage(dataset: Dataset, name: str | None) -> tuple[Column | None, Sequence[str]]:
    """The voltage is optional, so a doubtful one is left out rather than stopping the analysis."""
    if name == "none":
        return None, ()
    if name is not None:
        named = pick(dataset, VOLTAGE, name)
        return named, named.warnings
    try:
        found = pick_optional(dataset, VOLTAGE)
        if found is None or not (found.warnings or _NOT_ARMATURE.search(found.label)):
            return found, ()
    except InputError:
        pass
    return None, ["No column is clearly the armature voltage. To use one, name it with --voltage."]
