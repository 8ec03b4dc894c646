"""A span of time in UTC."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from daq.recording.session import Session

_EARLIEST = datetime.min.replace(tzinfo=UTC)
_LATEST = datetime.max.replace(tzinfo=UTC)


@dataclass(frozen=True)
class Period:
    """Without its end, so that a pass belongs to one of two shifts that meet."""

    start: datetime = _EARLIEST
    end: datetime = _LATEST

    def __contains__(self, moment: datetime | str) -> bool:
        moment = datetime.fromisoformat(moment) if isinstance(moment, str) else moment
        return self.start <= moment < self.end

    def cut_to(self, other: "Period") -> "Period":
        return Period(max(self.start, other.start), min(self.end, other.end))

    @property
    def seconds(self) -> float:
        return (self.end - self.start).total_seconds()


def span_of(session: Session) -> Period:
    zero = session.info.started_utc
    return Period(*(zero + timedelta(seconds=each) for each in (session.start_s, session.end_s)))
