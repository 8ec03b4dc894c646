"""What has been measured on a specimen. Each session holds the whole of it, with the files."""

from pydantic import BaseModel, ValidationError

from analysis.errors import UnsupportedByData
from daq.deliveries import Delivery
from daq.errors import InputError
from daq.recording.session import Session

ATTACHMENT = "logbook.json"


class TraceEntry(BaseModel):
    place: str
    # The attachments are FOLDER/NAME, as an instrument may give every export the same name.
    folder: str
    names: list[str]
    # Of the heights, so that a trace is known again under another name or date.
    fingerprint: str
    length_m: float
    # Those that the operator overruled, who is not asked about the same again.
    doubts: list[str] = []

    def attachments(self) -> dict[str, str]:
        return {name: f"{self.folder}/{name}" for name in self.names}

    def files_in(self, session: Session) -> tuple[Delivery, ...]:
        stored = self.attachments().items()
        return tuple(Delivery(name, session.attachments[key]) for name, key in stored)


class StageEntry(BaseModel):
    planned_cycles: int
    cycles: int
    weighed: bool = False
    mass_kg: float | None = None
    traces: list[TraceEntry] = []


class Logbook(BaseModel):
    places: list[str]
    stages: list[StageEntry] = []
    # Doubts that the operator overruled. They bear on the result of every later sitting.
    warnings: list[str] = []

    def traces(self) -> list[tuple[StageEntry, TraceEntry]]:
        return [(stage, trace) for stage in self.stages for trace in stage.traces]

    def places_left(self, stage: StageEntry) -> list[str]:
        done = {trace.place for trace in stage.traces}
        return [place for place in self.places if place not in done]

    def cycles_left(self, schedule: list[int]) -> list[int]:
        last = self.stages[-1]
        return [cycles for cycles in schedule if cycles > max(last.cycles, last.planned_cycles)]

    def entries(self) -> int:
        return sum(1 + stage.weighed + len(stage.traces) for stage in self.stages)


def stored_logbook(session: Session) -> Logbook:
    if ATTACHMENT not in session.attachments:
        raise UnsupportedByData("The run ended before its first trace.")
    try:
        return Logbook.model_validate_json(session.attachments[ATTACHMENT])
    except ValidationError as error:
        cause = error.errors()[0]["msg"]
        raise InputError(f"{session.path}: its {ATTACHMENT} is damaged. {cause}.") from None


def logbook_with_files(session: Session) -> tuple[Logbook, dict[str, bytes]]:
    logbook = stored_logbook(session)
    keys = [key for _, trace in logbook.traces() for key in trace.attachments().values()]
    return logbook, {key: session.attachments[key] for key in keys}
