import shutil

import h5py
import numpy as np
import pytest

from daq.recording.info import SessionInfo
from daq.recording.recorder import Recorder
from daq.recording.recovery import recover
from daq.recording.session import Session
from daq.streams import Block, ChannelSpec, StreamSpec

LENGTH, RATE, JUMP = 900_001, 1000.0, 400_123
TIMES = np.arange(LENGTH) / RATE + 50 * (np.arange(LENGTH) >= JUMP)
RAW = np.random.default_rng(1).normal(size=LENGTH).astype("float32")
RAW[[123_457, 123_458, 123_459, 777_001]] = np.nan, 40, np.inf, -30
RAW[600_000:640_000] = np.nan
VALUES = np.where(np.isfinite(RAW), 1 - 2 * RAW.astype(float), np.nan)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("overviews")
    recorder = Recorder(folder / "whole.h5", SessionInfo())
    for name in ("clocked", "stamped/1"):
        channels = (ChannelSpec(name, "V", -2.0, 1.0),)
        recorder.add_stream(StreamSpec(name, channels, "float32", regular=name == "clocked"))
    for part in np.split(np.arange(LENGTH), [7, 70_000, JUMP]):
        recorder.append("clocked", Block.clocked(RAW[None, part], TIMES[part[0]], RATE))
        recorder.append("stamped/1", Block.stamped(RAW[None, part], TIMES[part]))
    recorder.sync()
    shutil.copy(folder / "whole.h5.journal", folder / "recovered.h5.journal")
    shutil.copy(recorder.finish("done"), folder / "bare.h5")
    with h5py.File(folder / "bare.h5", "r+") as file:
        del file["overviews"]
    recover(folder)
    return folder


@pytest.fixture(params=["whole clocked", "whole stamped/1", "bare clocked", "bare stamped/1"])
def channel(folder, request):
    file, name = request.param.split()
    with Session(folder / f"{file}.h5") as session:
        yield session[name]


@pytest.mark.parametrize("file", ["whole", "recovered"])
@pytest.mark.parametrize("size", [256, 8192, 262144])
def test_each_level_holds_the_finite_extremes(folder, file, size):
    with h5py.File(folder / f"{file}.h5") as opened:
        level = opened[f"overviews/streams/clocked/{size}"]
        low, high = level["min/clocked"][:], level["max/clocked"][:]
    assert len(low) == LENGTH // 65536 * 65536 // size
    bins = np.ma.masked_invalid(RAW[: len(low) * size]).reshape(-1, size)
    np.testing.assert_array_equal(low, bins.min(1).filled(np.nan))
    np.testing.assert_array_equal(high, bins.max(1).filled(np.nan))


@pytest.mark.parametrize("points", [100, 2000])
def test_keeps_peaks_and_ends_and_breaks_at_gaps(channel, points):
    times, values = channel.envelope(points=points)
    assert len(times) <= points + 20
    assert np.all(np.diff(times) >= 0)
    assert (times[0], times[-1]) == pytest.approx((0, TIMES[-1]))
    assert times[values == -79] == pytest.approx([123.458], abs=950 / points)
    assert times[values == 61] == pytest.approx([827.001], abs=950 / points)
    jump, dropout = np.flatnonzero(np.isnan(values))
    assert times[[jump - 1, jump + 1]] == pytest.approx(TIMES[[JUMP - 1, JUMP]])
    assert times[[dropout - 1, dropout + 1]] == pytest.approx([650, 690], abs=1900 / points)


def test_any_span_has_its_own_extremes_and_no_others(channel):
    spans = np.sort(np.random.default_rng(2).integers(0, LENGTH, (8, 2)))
    for first, stop in [*spans, (123_459, 777_001), (123_458, 777_002)]:
        _, values = channel.envelope(TIMES[first] - 1e-4, TIMES[stop] - 1e-4, 2 + first % 60)
        assert np.nanmin(values) == np.nanmin(VALUES[first:stop])
        assert np.nanmax(values) == np.nanmax(VALUES[first:stop])


def test_a_close_view_gives_the_samples_themselves(channel):
    times, values = channel.envelope(400.1205, 450.1245)
    np.testing.assert_array_equal(values, np.insert(VALUES[JUMP - 2 : JUMP + 2], 2, np.nan))
    assert np.delete(times, 2) == pytest.approx(TIMES[JUMP - 2 : JUMP + 2])
    assert len(channel.envelope(410, 420)[0]) == len(channel.envelope(660, 670)[0]) == 0


def test_a_wide_view_reads_the_overview_rather_than_the_samples(folder, tmp_path):
    with h5py.File(shutil.copy(folder / "whole.h5", tmp_path), "r+") as file:
        file["overviews/streams/clocked/256/min/clocked"][1000] = -500
    with Session(tmp_path / "whole.h5") as session:
        assert np.nanmax(session["clocked"].envelope()[1]) == 1001
