"""What to look for in an archive."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, tzinfo

from daq.errors import InputError

OUTCOMES = ("pass", "fail", "done", "aborted", "error")


@dataclass(frozen=True)
class Query:
    """None admits everything. Names ignore case, and may hold the wildcards * and ?."""

    rig: str | None = None  # its kind or its name
    procedure: str | None = None
    since: datetime | None = None
    until: datetime | None = None
    specimen: str | None = None
    outcome: str | None = None
    billet: str | None = None

    def __post_init__(self) -> None:
        if self.outcome is not None and self.outcome.lower() not in OUTCOMES:
            raise InputError(f"--outcome {self.outcome}: choose from {', '.join(OUTCOMES)}.")
        if self.since and self.until and in_utc(self.since) > in_utc(self.until):
            raise InputError("--since is later than --until. Swap them.")


def matches(pattern: str, text: str | None) -> bool:
    expression = re.escape(pattern).replace(r"\*", ".*").replace(r"\?", ".")
    return text is not None and re.fullmatch(expression, text, re.I | re.S) is not None


def in_utc(moment: datetime) -> datetime:
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def parse_moment(
    flag: str, text: str | None, *, end_of_day: bool = False, zone: tzinfo = UTC
) -> datetime | None:
    """ISO 8601, in `zone` unless it says otherwise. A bare date stands for its start or its end."""
    if text is None:
        return None
    with suppress(ValueError, OverflowError):
        edge = time.max.replace(fold=1) if end_of_day else time.min
        return in_utc(datetime.combine(date.fromisoformat(text), edge, zone))
    try:
        moment = datetime.fromisoformat(text)
        if moment.tzinfo:
            return in_utc(moment)
        first, second = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
        if in_utc(first) == in_utc(second):
            return in_utc(first)
    except (ValueError, OverflowError):
        raise InputError(
            f"{flag} {text}: this is not a date. Write it as 2026-03-31, 2026-03-31T06:00 ({zone}) "
            "or 2026-03-31T06:00+02:00."
        ) from None
    fault = "show this time twice" if in_utc(first) < in_utc(second) else "skip this time"
    raise InputError(
        f"{flag} {text}: the clocks of {zone} {fault}. "
        f"Write {first.isoformat()} or {second.isoformat()}."
    )
