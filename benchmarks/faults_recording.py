"""A recording in which each sample follows from its index, and the check of what is left of it."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from daq.errors import InputError
from daq.recording.recorder import Recorder
from daq.recording.recovery import recover
from daq.recording.session import Session
from daq.streams import Block, ChannelSpec, Floats, StreamSpec

BLOCK = 500
RATE_HZ = 1000.0
STREAMS = (
    StreamSpec("clocked", (ChannelSpec("a", ""), ChannelSpec("b", "")), regular=True),
    StreamSpec("stamped", (ChannelSpec("c", ""),), regular=False),
)
_CHANNELS = ("a", "b", "c")


def value_of(channel: str, index: Floats) -> Floats:
    return 3 * index + _CHANNELS.index(channel)


def declare_streams(recorder: Recorder) -> None:
    for stream in STREAMS:
        recorder.add_stream(stream)


def append_block(recorder: Recorder, number: int) -> None:
    index = np.arange(number * BLOCK, (number + 1) * BLOCK, dtype=np.float64)
    times_s = index / RATE_HZ
    a, b, c = (value_of(channel, index) for channel in _CHANNELS)
    recorder.append("clocked", Block(np.stack([a, b]), times_s[0], RATE_HZ, None))
    recorder.append("stamped", Block(c[None], times_s[0], None, times_s))


def recover_and_audit(folder: Path, promised: Iterable[int], damaged: bool = False) -> list[str]:
    """What is wrong with the folder after recovery. `promised` numbers the blocks that are owed."""
    recovery = recover(folder)
    failures = [f"{path.name} is left: {recovery.warnings}" for path in folder.glob("*.journal")]
    try:
        return failures + audit(folder, promised, damaged)
    except InputError as error:
        return [*failures, f"a session does not open: {error}"]


def audit(folder: Path, promised: Iterable[int], damaged: bool = False) -> list[str]:
    failures = []
    found: dict[str, list[Floats]] = {channel: [np.empty(0)] for channel in _CHANNELS}
    gap_recorded, cut_short = False, False
    resumed: list[float] = []  # first samples after a segment that says it was cut short
    for path in sorted(folder.glob("*.h5"), key=lambda path: path.stem):
        with Session(path) as session:
            gap_recorded |= bool(session.events_of("gap"))
            for channel in (name for name in _CHANNELS if name in session):
                index = np.round(session[channel].times() * RATE_HZ)
                if not np.array_equal(session[channel].read(), value_of(channel, index)):
                    failures.append(f"{channel} has a wrong sample in {path.name}")
                found[channel].append(index)
                resumed += list(index[:1]) if cut_short else []
            cut_short = session.outcome == "aborted" and bool(session.events_of("recovered"))
    owed = (BLOCK * np.fromiter(promised, int)[:, None] + np.arange(BLOCK)).ravel()
    for channel, parts in found.items():
        index = np.concatenate(parts)
        steps = np.diff(index, prepend=-1)
        if (steps < 1).any():
            failures.append(f"{channel} has a doubled or misplaced sample")
        if set(index[steps > 1]) - set(resumed) and not (damaged and gap_recorded):
            failures.append(f"{channel} has a hole that nothing explains")
        if lost := int((~np.isin(owed, index)).sum()):
            failures.append(f"{channel} lost {lost} synced samples")
    return failures
