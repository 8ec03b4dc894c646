"""What a shift takes over from the runs before it in the same folder."""

import json
from collections.abc import Generator
from dataclasses import dataclass, field
from itertools import groupby, islice
from pathlib import Path
from typing import Any

from analysis.errors import UnsupportedByData
from daq.errors import InputError
from daq.recording.info import SessionInfo
from daq.recording.recovery import recover
from daq.recording.session import Session
from rigs.evaluation import evaluate
from rigs.rolling.shift.tracker import STATE_ATTACHMENT

# A kill just after a rollover leaves unannounced passes in the segment before the last.
_SEGMENTS_ANNOUNCED_AGAIN = 2


@dataclass
class Inheritance:
    passes: list[dict[str, Any]] = field(default_factory=list)
    idle_reference: list[list[float]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def inherit(folder: Path, info: SessionInfo) -> Inheritance:
    """Goes by the sessions and not by the journals, which may have been recovered by hand."""
    left = Inheritance(warnings=list(recover(folder, mention_live=False).warnings))
    sessions, settled = _earlier(folder, info, left.warnings), False
    for _, segments in groupby(sessions, key=lambda session: session.info.series):
        older_settled = False
        for session in islice(segments, _SEGMENTS_ANNOUNCED_AGAIN):
            state = json.loads(session.attachments.get(STATE_ATTACHMENT, b"{}"))
            left.idle_reference = left.idle_reference or state.get("idle_reference", [])
            settled = settled or (session.outcome == "done" and not session.continued)
            if not settled:
                left.passes[:0] = _passes_of(session, left.warnings)
            # This key is written after the take-over. A run killed sooner still owes that.
            older_settled |= "idle_reference" in state
        if settled or older_settled:
            break
    sessions.close()
    return left


def _passes_of(session: Session, warnings: list[str]) -> list[dict[str, Any]]:
    try:
        return list(evaluate(session).values["passes"])
    except (InputError, UnsupportedByData) as error:
        warnings.append(f"The passes of {session.path.name} cannot be announced again. {error}")
        return []


def _earlier(
    folder: Path, info: SessionInfo, warnings: list[str]
) -> Generator[Session, None, None]:
    """Segments of this stand's shifts, newest first. Each is open until the next is asked for."""
    paths = folder.glob(f"*-{info.procedure}*.h5")
    for path in sorted(paths, key=lambda path: path.stem, reverse=True):
        try:
            session = Session(path)
        except InputError as error:
            warnings.append(f"An earlier session was passed over. {error}")
            continue
        with session:
            if _stand_of(session.info) == _stand_of(info) and session.info.series != info.series:
                yield session


def _stand_of(info: SessionInfo) -> tuple[object, ...]:
    return info.rig, info.rig_name, info.procedure, info.simulated
