"""The results of the stand's sessions."""

from collections.abc import Callable, Collection
from contextlib import AbstractContextManager, nullcontext

from analysis.rolling.idle import analyse_idle
from analysis.rolling.log import DriveLog, Trace, reduce_log, survey
from analysis.rolling.long_friction import find_friction
from analysis.rolling.pieces import LongLog, needs_pieces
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
    names = stand.current, stand.speed, stand.voltage
    log = long_log(session, *names, lambda: nullcontext(session)) or session_log(session, *names)
    calibration, constants = carried_by(session), constants_of(stand)
    friction = find_friction(log, constants, calibration.curve if calibration else None)
    return friction_result(friction, constants, calibration, stand.drive_line)


def constants_of(stand: StandSettings) -> Stand:
    return Stand(**{name: getattr(stand, name) for name in Stand.__dataclass_fields__})


def holds_of(session: Session) -> list[tuple[float, float]]:
    holds = (event.details for event in session.events_of("hold"))
    return [(hold["start_s"], hold["end_s"]) for hold in holds]


def long_log(
    session: Session,
    current: str,
    speed: str,
    voltage: str | None,
    opened: Callable[[], AbstractContextManager[Session]],
) -> LongLog | None:
    """None for a session that is analysed whole. `opened` gives the session for each reading."""
    if not needs_pieces(session.duration_s, len(session[current])):
        return None
    start_s, end_s, _ = survey(Trace(session[current].to("A").chunks), "current")
    if not needs_pieces(end_s - start_s, len(session[current])):
        return None
    top_speed = survey(Trace(session[speed].to("rad/s").chunks), "speed")[2]

    def read(from_s: float, to_s: float) -> DriveLog:
        with opened() as source:
            return session_log(source, current, speed, voltage, (from_s, to_s))

    return LongLog(start_s, end_s, top_speed, read)


def session_log(
    session: Session,
    current: str,
    speed: str,
    voltage: str | None,
    piece_s: tuple[float, float] | None = None,
) -> DriveLog:
    """Reads the channels in chunks, so a session is never in memory at full rate."""

    def trace(name: str, unit: str) -> Trace:
        return Trace(session[name].to(unit).between(*piece_s or ()).chunks)

    streams = {session[name].stream for name in (current, speed)}
    return reduce_log(
        trace(current, "A"),
        trace(speed, "rad/s"),
        trace(voltage, "V") if voltage else None,
        gaps_s=_episodes(session, "gap", "stream", streams),
        clipped_s=_episodes(session, "clipped", "channel", (current, speed)),
        of_long_log=piece_s is not None,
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
