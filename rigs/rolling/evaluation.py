"""The results of the stand's sessions."""

from collections.abc import Collection

from analysis.rolling.friction import analyse_friction
from analysis.rolling.idle import analyse_idle
from analysis.rolling.log import DriveLog, Trace, reduce_log
from analysis.rolling.stand import Stand
from daq.recording.session import Session
from rigs.result import Result
from rigs.rolling.calibration import carried_by
from rigs.rolling.results import friction_result, idle_result
from rigs.rolling.settings import StandSettings


def evaluate_idle(session: Session, stand: StandSettings) -> Result:
    log = session_log(session, stand.current, stand.speed, stand.voltage)
    run = analyse_idle(log, holds_of(session), stand.armature_resistance)
    return idle_result(run.curve, run, stand.motor_constant)


def evaluate_passes(session: Session, stand: StandSettings) -> Result:
    log = session_log(session, stand.current, stand.speed, stand.voltage)
    calibration, constants = carried_by(session), constants_of(stand)
    friction = analyse_friction(log, constants, calibration.curve if calibration else None)
    return friction_result(friction, constants, calibration, stand.drive_line)


def constants_of(stand: StandSettings) -> Stand:
    return Stand(**{name: getattr(stand, name) for name in Stand.__dataclass_fields__})


def holds_of(session: Session) -> list[tuple[float, float]]:
    holds = (event.details for event in session.events_of("hold"))
    return [(hold["start_s"], hold["end_s"]) for hold in holds]


def session_log(session: Session, current: str, speed: str, voltage: str | None) -> DriveLog:
    """Reads the channels piece by piece, so a long session is never in memory at full rate."""
    streams = {session[name].stream for name in (current, speed)}
    return reduce_log(
        Trace(session[current].to("A").chunks),
        Trace(session[speed].to("rad/s").chunks),
        Trace(session[voltage].to("V").chunks) if voltage else None,
        gaps_s=_episodes(session, "gap", "stream", streams),
        clipped_s=_episodes(session, "clipped", "channel", (current, speed)),
    )


def _episodes(
    session: Session, kind: str, key: str, wanted: Collection[str]
) -> list[tuple[float, float]]:
    """An event that names no stream or channel concerns them all."""
    return [
        (event.details.get("start_s", event.time_s), event.details.get("end_s", event.time_s))
        for event in session.events_of(kind)
        if key not in event.details or event.details[key] in wanted
    ]
