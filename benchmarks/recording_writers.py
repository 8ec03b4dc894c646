"""The ways to store a stream of blocks that `benchmarks.recording` compares."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, redirect_stdout, suppress
from importlib import import_module
from io import StringIO
from pathlib import Path
from typing import TypeAlias

import h5py
import numpy as np
from numpy.typing import NDArray

from daq.recording.info import SessionInfo
from daq.recording.pipeline import SYNC_INTERVAL_S
from daq.recording.recorder import Recorder
from daq.streams import Block, ChannelSpec, StreamSpec

CHANNELS = tuple(f"ai{number}" for number in range(8))
BLOCK_SAMPLES = 4096
_RATE_HZ = 51200.0

Rows: TypeAlias = NDArray[np.float32]
Blocks: TypeAlias = Sequence[Rows]
Writer: TypeAlias = Callable[[Path, Blocks], None]


def _flushing(blocks: Blocks, flush: Callable[[], object]) -> Iterator[Rows]:
    """Flushes as often as the recorder syncs its journal."""
    due = time.monotonic() + SYNC_INTERVAL_S
    for block in blocks:
        yield block
        if time.monotonic() >= due:
            flush()
            due = time.monotonic() + SYNC_INTERVAL_S


def with_rigbook(path: Path, blocks: Blocks) -> None:
    recorder = Recorder(path, SessionInfo())
    channels = tuple(ChannelSpec(name, "V") for name in CHANNELS)
    recorder.add_stream(StreamSpec("adc", channels, dtype="float32", regular=True))
    for number, rows in enumerate(blocks):
        recorder.wait_for_room()
        recorder.append("adc", Block.clocked(rows, number * BLOCK_SAMPLES / _RATE_HZ, _RATE_HZ))
    recorder.finish("done")


def with_h5py(path: Path, blocks: Blocks) -> None:
    """One dataset, with a chunk for each block. It never waits for the disk: no fsync."""
    with h5py.File(path, "w") as file:
        width = len(CHANNELS)
        dataset = file.create_dataset(
            "adc", (width, 0), "f4", maxshape=(width, None), chunks=(width, BLOCK_SAMPLES)
        )
        for number, rows in enumerate(_flushing(blocks, file.flush)):
            dataset.resize((number + 1) * BLOCK_SAMPLES, axis=1)
            dataset[:, number * BLOCK_SAMPLES :] = rows


def with_plain_file(path: Path, blocks: Blocks) -> None:
    with path.open("wb") as file:

        def sync() -> None:
            file.flush()
            os.fsync(file.fileno())

        for rows in _flushing(blocks, sync):
            file.write(rows.data)
        sync()


def with_nptdms(path: Path, blocks: Blocks) -> None:
    nptdms = import_module("nptdms")
    with path.open("wb") as file, nptdms.TdmsWriter(file) as writer:
        for rows in _flushing(blocks, file.flush):
            named = zip(CHANNELS, rows, strict=True)
            writer.write_segment([nptdms.ChannelObject("adc", name, row) for name, row in named])


def with_qcodes(path: Path, blocks: Blocks) -> None:
    qcodes = import_module("qcodes.dataset")
    with closing(qcodes.connect(path)) as database, redirect_stdout(StringIO()):
        measurement = qcodes.Measurement(qcodes.new_experiment("adc", "noise", conn=database))
        measurement.write_period = SYNC_INTERVAL_S
        for name in CHANNELS:
            measurement.register_custom_parameter(name, paramtype="array")
        with measurement.run() as saver:
            for rows in blocks:
                saver.add_result(*zip(CHANNELS, rows, strict=True))


ALWAYS: dict[str, Writer] = {
    "rigbook": with_rigbook,
    "h5py": with_h5py,
    "plain_file": with_plain_file,
}
PEERS: dict[str, Writer] = {"nptdms": with_nptdms, "qcodes": with_qcodes}


def installed_peers() -> dict[str, Writer]:
    """Imports them, so that no timed run does."""
    found = {}
    for name, writer in PEERS.items():
        with suppress(ImportError):
            import_module(name)
            found[name] = writer
    return found
