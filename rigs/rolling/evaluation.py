"""The results of a drive's log: of the stand's own sessions, and of a user's files alike."""

from analysis.errors import UnsupportedByData
from analysis.rolling.curve import IdleCurve, fit_operating_points
from analysis.rolling.friction import Friction, analyse_friction
from analysis.rolling.idle import IdleRun, analyse_idle
from daq.recording.session import Session
from rigs.result import Result
from rigs.rolling.calibration import Calibration
from rigs.rolling.friction_results import friction_result
from rigs.rolling.idle_results import idle_result
from rigs.rolling.reading import DriveFile, Points, read_session
from rigs.rolling.settings import StandSettings


def evaluate_idle(session: Session, stand: StandSettings) -> Result:
    log = read_session(session, stand)
    return idle_result(*fit_idle(log), log)


def evaluate_passes(session: Session, stand: StandSettings) -> Result:
    log = read_session(session, stand)
    return friction_result(
        find_passes(log, log.calibration), log, log.calibration, stand.drive_line
    )


def fit_idle(log: DriveFile) -> tuple[IdleCurve, IdleRun | None]:
    if log.was_cut_short:
        raise UnsupportedByData("The idle run was cut short, so it gives no curve. Run it again.")
    if isinstance(log.data, Points):
        return fit_operating_points(log.data.speeds, log.data.efforts), None
    run = analyse_idle(log.data, log.sources.stand(log.constants), log.holds_s)
    return run.curve, run


def find_passes(log: DriveFile, calibration: Calibration | None) -> Friction:
    assert not isinstance(log.data, Points)
    logs_current = log.sources.logs_current
    log.constants.check_for_force(logs_current)
    curve = (
        calibration.curve_for(logs_current, log.constants.motor_constant) if calibration else None
    )
    return analyse_friction(log.data, log.sources.stand(log.constants), curve)
