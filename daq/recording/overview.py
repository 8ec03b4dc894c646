"""The lowest and highest sample of each bin of a stream, at a few sizes of bin."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

import h5py
import numpy as np
from numpy.typing import NDArray

from daq.recording.columns import Columns

_FINEST, _FACTOR = 256, 32
BIN_SAMPLES = (_FINEST, _FINEST * _FACTOR, _FINEST * _FACTOR**2)
_CHUNK_BINS = 4096
_SCAN_SAMPLES = 1 << 20

Extremes: TypeAlias = tuple[NDArray[Any], NDArray[Any]]


def _extremes(lows: NDArray[Any], highs: NDArray[Any], size: int) -> Extremes:
    """Over each `size` values of the last axis. A bin with no finite value gives NaN."""
    edges = np.arange(0, lows.shape[-1], size)
    low, high = np.minimum.reduceat(lows, edges, -1), np.maximum.reduceat(highs, edges, -1)
    if not (np.isfinite(low).all() and np.isfinite(high).all()):
        low = np.fmin.reduceat(np.where(np.isfinite(lows), lows, np.nan), edges, -1)
        high = np.fmax.reduceat(np.where(np.isfinite(highs), highs, np.nan), edges, -1)
    return low, high


class _Level:
    def __init__(self, group: h5py.Group, links: list[str], dtype: np.dtype[Any]) -> None:
        self.columns = [
            Columns(group.create_group(side), links, dtype, longest_chunk=_CHUNK_BINS)
            for side in ("min", "max")
        ]
        self._waiting = np.empty((2, len(links), 0), dtype)

    def add(self, bins: Extremes) -> Extremes:
        """Returns the bins of the next level that these complete."""
        for columns, values in zip(self.columns, bins, strict=True):
            columns.append(values)
        joined = np.concatenate([self._waiting, np.stack(bins)], axis=2)
        whole = joined.shape[2] // _FACTOR * _FACTOR
        self._waiting = joined[:, :, whole:]
        return _extremes(joined[0, :, :whole], joined[1, :, :whole], _FACTOR)


class OverviewWriter:
    """Takes whole chunks while they are still in the cache. A shorter stream gets no overview."""

    def __init__(self, file: h5py.File, source: str, links: list[str]) -> None:
        self._file, self._source, self._links = file, source, links
        self._levels: list[_Level] = []

    def add(self, rows: NDArray[Any]) -> None:
        self._levels = self._levels or [
            _Level(self._file.create_group(_place(self._source, size)), self._links, rows.dtype)
            for size in BIN_SAMPLES
        ]
        bins = _extremes(rows, rows, _FINEST)
        for level in self._levels:
            if bins[0].size:
                bins = level.add(bins)

    def close(self) -> None:
        for level in self._levels:
            for columns in level.columns:
                columns.close()


class TimeOverviewWriter(OverviewWriter):
    """Of timestamps, and of the steps between them, by which a reader finds the gaps."""

    def __init__(self, file: h5py.File, link: str) -> None:
        super().__init__(file, f"/times/{link}", ["time", "step"])
        self._last_s: float | None = None

    def add(self, rows: NDArray[Any]) -> None:
        times = rows[0]
        steps = np.diff(times, prepend=times[0] if self._last_s is None else self._last_s)
        self._last_s = float(times[-1])
        super().add(np.stack([times, steps]))


class Overview:
    """Bins that the file does not hold are worked out from finer ones, or from the samples."""

    def __init__(
        self,
        dataset: h5py.Dataset,
        source: str,
        link: str,
        read: Callable[[range], NDArray[Any]] | None = None,
    ) -> None:
        self._dataset, self._source, self._link = dataset, source, link
        self._read = read or (lambda samples: dataset[samples.start : samples.stop])
        self._opened: dict[int, list[h5py.Dataset]] = {}

    @cached_property
    def _file(self) -> h5py.File:
        return self._dataset.file

    def bins(self, size: int, bins: range) -> Extremes:
        parts: list[Extremes] = []
        stored = self._stored(size)
        held = min(max(len(stored[0]) if stored else 0, bins.start), bins.stop)
        if held > bins.start:
            parts.append((stored[0][bins.start : held], stored[1][bins.start : held]))
        for first in range(held, bins.stop, _SCAN_SAMPLES // size):
            stop = min(first + _SCAN_SAMPLES // size, bins.stop)
            if size == _FINEST:
                samples = self._read(range(first * size, stop * size))
                parts.append(_extremes(samples, samples, size))
            else:
                finer = self.bins(size // _FACTOR, range(first * _FACTOR, stop * _FACTOR))
                parts.append(_extremes(*finer, _FACTOR))
        lows, highs = zip(*parts, strict=True)
        return np.concatenate(lows), np.concatenate(highs)

    def _stored(self, size: int) -> list[h5py.Dataset]:
        if size not in self._opened:
            level = self._file.get(_place(self._source, size))
            sides = () if level is None else ("min", "max")
            self._opened[size] = [level[f"{side}/{self._link}"] for side in sides]
        return self._opened[size]


def _place(source: str, size: int) -> str:
    return f"/overviews{source}/{size}"
