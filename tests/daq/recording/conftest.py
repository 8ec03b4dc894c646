from datetime import UTC, datetime

import numpy as np
import pytest

from daq.recording.info import SessionInfo
from daq.recording.recorder import Recorder
from daq.streams import Block, ChannelSpec, StreamSpec


@pytest.fixture(scope="session")
def info():
    return SessionInfo(
        "rolling",
        "Стан 250",
        "passes",
        datetime(2026, 3, 1, 8, 30, 0, 123456, UTC),
        operator="shift B",
        simulated=True,
        rig_file='rig = "rolling"\r\n',
        settings={"plan": {"speeds": [1.5, 2]}},
        devices={"drive": "DC drive 1.0"},
    )


class Counting(Recorder):
    """Records the channel "count", whose sample n is n, taken at n / 100 s."""

    def __init__(self, *arguments, **options):
        self.failures = []
        super().__init__(*arguments, on_failure=self.failures.append, **options)
        self.add_stream(StreamSpec("adc", (ChannelSpec("count", ""),), "int32", regular=True))
        self.counted = 0

    def count(self, blocks, size=10):
        for _ in range(blocks):
            samples = np.arange(self.counted, self.counted + size, dtype="int32")[np.newaxis]
            self.append("adc", Block.clocked(samples, self.counted / 100, 100.0))
            self.counted += size
        return self


@pytest.fixture(scope="session")
def counting(info):
    return lambda path, **options: Counting(path, info, **options)


@pytest.fixture(scope="session")
def journal(counting, tmp_path_factory):
    """The bytes of a journal of 20 blocks of 10 counts, with no ending."""
    folder = tmp_path_factory.mktemp("journal")
    recorder = counting(folder / "run.h5").count(20)
    recorder.sync()
    data = (folder / "run.h5.journal").read_bytes()
    recorder.finish("done")
    return data
