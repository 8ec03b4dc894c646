from datetime import UTC, datetime

import numpy as np
import pytest

from daq.recording.info import SessionInfo
from daq.recording.recorder import Recorder
from daq.streams import Block, ChannelSpec, StreamSpec


@pytest.fixture
def record(tmp_path):
    """Writes a session at noon on a day of March 2026. With `values`, it has a stored result."""

    def write(
        name,
        day=1,
        values=None,
        outcome="done",
        channels=None,
        rate=10,
        events=(),
        files=(),
        **info,
    ):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        started = datetime(2026, 3, day, 12, tzinfo=UTC)
        info = {"rig": "logger", "procedure": "record", "started_utc": started} | info
        channels = channels or {ChannelSpec("load", "N"): np.arange(100.0)}
        recorder = Recorder(path, SessionInfo(**info))
        recorder.add_stream(StreamSpec("all", tuple(channels), regular=True))
        recorder.append("all", Block.clocked(np.array(list(channels.values())), 0, rate))
        for file, content in files:
            recorder.attach(file, content.encode())
        for event in events:
            recorder.event(event)
        stored = None if values is None else lambda _: {"summary": name, "values": values}
        return recorder.finish(outcome, "", stored)

    return write


@pytest.fixture
def a_pass():
    def values(id, day, force, billet=None, complete=True):
        return {
            "id": id,
            "start_utc": f"2026-03-{day:02}T12:00:01+00:00",
            "billet": billet,
            "complete": complete,
            "mean_force_n": force,
            "uncertainty_n": force / 50,
        }

    return values
