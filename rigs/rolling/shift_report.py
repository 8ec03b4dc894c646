"""Adds up the segments of one stand over a period: each pass, gap and alarm once."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from analysis.errors import UnsupportedByData
from daq.errors import InputError
from daq.recording.session import Session
from daq.settings import validate
from rigs.evaluation import evaluate, saved_overrides
from rigs.overrides import Overrides
from rigs.rolling import drive_line
from rigs.rolling.settings import StandSettings
from rigs.rolling.shift import SHIFT
from rigs.rolling.shift.evaluation import replay
from rigs.rolling.shift.plan import ShiftPlan
from rigs.segments import end_of

Row = dict[str, Any]

# A pass is filed in the segment in which it was found, which may begin after the pass did.
_FOUND_WITHIN = timedelta(minutes=30)
# Neighbouring segments lie one sample apart.
_SEAM = timedelta(seconds=5)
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


@dataclass(frozen=True)
class Segment:
    path: Path
    stand: str
    simulated: bool
    span: Period
    outcome: str


@dataclass
class Shift:
    stand: str
    simulated: bool
    period: Period
    segments: list[Segment]
    warnings: list[str]
    passes: dict[str, Row] = field(default_factory=dict)
    idle_track: dict[str, Row] = field(default_factory=dict)
    alarms: dict[str, Row] = field(default_factory=dict)
    # The stream, or "" for all of them, and when it had no samples.
    gaps: list[tuple[str, Period]] = field(default_factory=list)
    spectrum: drive_line.LoadSpectrum = field(default_factory=drive_line.LoadSpectrum)
    light_load: drive_line.LightLoad = field(default_factory=drive_line.LightLoad)


def gather_shift(paths: Sequence[Path], wanted: Period, stand: str | None = None) -> Shift:
    """A file that cannot be read or evaluated is a warning, and the rest is still added up."""
    warnings: list[str] = []
    known = _of_one_stand(_segments(paths, warnings), stand, warnings)
    logged = Period(known[0].span.start, max(each.span.end for each in known))
    period = wanted.cut_to(logged)
    if period.seconds <= 0:
        raise InputError(
            f"Nothing was logged between --from and --to. The sessions run from "
            f"{logged.start:%Y-%m-%d %H:%M} to {logged.end:%Y-%m-%d %H:%M} UTC."
        )
    if wanted.start != Period.start and logged.start - wanted.start > _SEAM:
        warnings.append(f"The sessions begin only at {logged.start:%Y-%m-%d %H:%M:%S} UTC.")
    if wanted.end != Period.end and wanted.end - logged.end > _SEAM:
        warnings.append(f"The closed sessions end already at {logged.end:%Y-%m-%d %H:%M:%S} UTC.")
    shift = Shift(known[0].stand, known[0].simulated, period, [], warnings)
    reached = known[0].span.start
    for segment in known:
        if segment.span.start - reached > _SEAM:
            shift.gaps.append(("", Period(reached, segment.span.start)))
        reached = max(reached, segment.span.end)
        if segment.span.end >= period.start and segment.span.start - _FOUND_WITHIN < period.end:
            try:
                with Session(segment.path) as session:
                    _add_events(shift, session, segment, wanted)
                    _add_passes(shift, session, segment, wanted)
            except (InputError, UnsupportedByData) as error:
                warnings.append(f"The passes of {segment.path.name} are missing. {error}")
            if segment.span.start < period.end:
                shift.segments.append(segment)
    shift.gaps = _merged(shift.gaps, period)
    return shift


def _segments(paths: Sequence[Path], warnings: list[str]) -> list[Segment]:
    found = {}  # a copy of a segment counts once
    for path in paths:
        try:
            with Session(path) as session:
                info = session.info
                if info.procedure == SHIFT.name:
                    end = info.started_utc + timedelta(seconds=end_of(path))
                    span = Period(end - timedelta(seconds=session.duration_s), end)
                    stand = info.rig_name + " (simulated)" * info.simulated
                    segment = Segment(path, stand, info.simulated, span, session.outcome)
                    found[info.series, info.started_utc, info.segment] = segment
        except InputError as error:
            warnings.append(f"A file is left out. {error}")
    return sorted(found.values(), key=lambda each: each.span.start)


def _of_one_stand(segments: list[Segment], name: str | None, warnings: list[str]) -> list[Segment]:
    stands = sorted({each.stand for each in segments})
    if not stands:
        cause = "There is no session of the procedure `shift` here. Name the logger's --out folder."
        raise InputError(" ".join([cause, *warnings[:3]]))
    if name not in stands and (name is not None or len(stands) > 1):
        listed = ", ".join(f'"{stand}"' for stand in stands)
        raise InputError(f"A report is of one stand. Choose with --stand from: {listed}.")
    return [each for each in segments if name in (None, each.stand)]


def _add_events(shift: Shift, session: Session, segment: Segment, wanted: Period) -> None:
    def utc(time_s: float) -> datetime:
        return session.info.started_utc + timedelta(seconds=time_s)

    for event in session.events_of("alarm"):
        if (moment := utc(event.time_s)) in wanted:
            time_utc = moment.isoformat(timespec="milliseconds")
            identity = event.details.get("id", time_utc)
            row = {"id": identity, "time_utc": time_utc, "message": event.message}
            shift.alarms.setdefault(identity, row)
    # A later statement of a gap replaces an earlier one.
    stated = {
        (event.details.get("stream", ""), event.details["start_s"]): event.details
        for event in session.events_of("gap")
    }
    for (stream, start_s), gap in stated.items():
        end = segment.span.end if gap.get("ongoing") else utc(gap["end_s"])
        shift.gaps.append((stream, Period(utc(start_s), end)))


def _add_passes(shift: Shift, session: Session, segment: Segment, wanted: Period) -> None:
    values = session.results[-1].get("values", {}) if session.results else {}
    if "load_spectrum" not in values:
        values = evaluate(session, saved_overrides(session)).values
    passes = [one for one in values["passes"] if one["start_utc"] in wanted]
    shift.passes |= {one["id"]: one for one in passes}
    shift.idle_track |= {p["id"]: p for p in values["idle_track"] if p["time_utc"] in wanted}
    if len(passes) == len(values["passes"]) and segment.span.cut_to(wanted) == segment.span:
        shift.spectrum += drive_line.spectrum_from_values(values["load_spectrum"])
        times = values["turning_s"], values["below_ten_idle_torques_s"]
        shift.light_load += drive_line.LightLoad(*times)
    elif passes or segment.span.start < wanted.end:
        _add_load_within(shift, session, segment, wanted)


def _add_load_within(shift: Shift, session: Session, segment: Segment, wanted: Period) -> None:
    """A segment's result has only its totals, so one that the period cuts is gone over again."""
    info = session.info
    document = Overrides(saved_overrides(session), info.procedure).applied_to(info.settings)
    stand = validate(StandSettings, document[info.rig])
    plan = validate(ShiftPlan, document["procedures"][info.procedure])
    latest = segment.span.start.isoformat()
    for news in replay(session, stand, plan):
        pairs = zip(news.found.passes, news.passes, strict=True)
        inside = (one for one, values in pairs if values["start_utc"] in wanted)
        shift.spectrum += drive_line.load_spectrum(inside)
        moments = [one["end_utc"] for one in news.passes] + [p["time_utc"] for p in news.idle_track]
        if (latest := max(moments, default=latest)) in wanted:
            shift.light_load += news.found.light_load


def _merged(gaps: list[tuple[str, Period]], period: Period) -> list[tuple[str, Period]]:
    merged: list[tuple[str, Period]] = []
    for stream, span in sorted(gaps, key=lambda gap: (gap[0], gap[1].start)):
        if (span := span.cut_to(period)).seconds <= 0:
            continue
        if merged and merged[-1][0] == stream and span.start <= merged[-1][1].end:
            earlier = merged.pop()[1]
            span = Period(earlier.start, max(earlier.end, span.end))
        merged.append((stream, span))
    return sorted(merged, key=lambda gap: gap[1].start)
