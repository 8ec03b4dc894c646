"""One stream's samples and times on their way into the HDF5 file."""

from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from daq.recording import layout
from daq.streams import Block, StreamSpec

_CHUNK_SAMPLES = 65536
_BUFFER_BYTES = 4 << 20
# A block that starts within this share of a sample period of its place continues the clock.
_CLOCK_TOLERANCE = 1e-3


class _Columns:
    """Datasets that grow together, a whole chunk at a time.

    They are made when the first chunk is full, so that a short stream is stored at its exact size.
    """

    def __init__(self, group: h5py.Group, links: list[str], dtype: str) -> None:
        self._group = group
        self._links = links
        fitting = _BUFFER_BYTES // (max(len(links), 1) * np.dtype(dtype).itemsize)
        self._chunk = min(max(fitting, 1024), _CHUNK_SAMPLES)
        self._buffer = np.empty((len(links), self._chunk), dtype)
        self._buffered = 0
        self._written = 0
        self._datasets: list[h5py.Dataset] = []

    def __len__(self) -> int:
        return self._written + self._buffered

    def append(self, rows: NDArray[Any]) -> None:
        while taken := min(rows.shape[1], self._chunk - self._buffered):
            self._buffer[:, self._buffered : self._buffered + taken] = rows[:, :taken]
            self._buffered += taken
            rows = rows[:, taken:]
            if self._buffered == self._chunk:
                self._write_chunk()

    def close(self) -> list[h5py.Dataset]:
        if not self._written:
            rows = zip(self._links, self._buffer[:, : self._buffered], strict=True)
            return [self._group.create_dataset(link, data=row) for link, row in rows]
        if self._buffered:
            self._buffer[:, self._buffered :] = 0
            self._write_chunk()
        return self._datasets

    def _write_chunk(self) -> None:
        self._datasets = self._datasets or [
            self._group.create_dataset(
                link, (0,), self._buffer.dtype, maxshape=(None,), chunks=(self._chunk,)
            )
            for link in self._links
        ]
        for dataset, row in zip(self._datasets, self._buffer, strict=True):
            dataset.id.set_extent((len(self),))
            dataset.id.write_direct_chunk((self._written,), row)
        self._written, self._buffered = len(self), 0


class StreamWriter:
    def __init__(self, file: h5py.File, spec: StreamSpec) -> None:
        self._spec = spec
        self._link = layout.link_name(spec.name)
        self._times = file["times"]
        self._group = file["streams"].create_group(self._link, track_order=True)
        links = [layout.link_name(channel.name) for channel in spec.channels]
        self._samples = _Columns(self._group, links, spec.dtype)
        self._stamps = None if spec.regular else _Columns(self._times, [self._link], "<f8")
        self._clock: list[tuple[int, float, float]] = []

    def append(self, block: Block) -> None:
        if self._stamps is not None:
            self._stamps.append(block.times_s()[np.newaxis])
        elif not self._continues_clock(block):
            assert block.rate_hz is not None
            self._clock.append((len(self._samples), block.start_s, block.rate_hz))
        self._samples.append(block.samples)

    def close(self) -> None:
        self._group.attrs.update(regular=np.uint8(self._spec.regular), samples=len(self._samples))
        if self._stamps is not None:
            self._stamps.close()
        else:
            self._times[self._link] = np.array(self._clock, layout.CLOCK_ROW)
        for channel, dataset in zip(self._spec.channels, self._samples.close(), strict=True):
            dataset.attrs.update(scale=float(channel.scale), offset=float(channel.offset))
            for key in ("name", "unit", *layout.CHANNEL_TEXTS):
                if (text := getattr(channel, key)) is not None:
                    dataset.attrs[key] = layout.storable(text)
            if channel.raw_limits is not None:
                dataset.attrs["raw_limits"] = np.array(channel.raw_limits, np.float64)

    def _continues_clock(self, block: Block) -> bool:
        if not self._clock:
            return False
        first_sample, time_s, rate_hz = self._clock[-1]
        slip = (block.start_s - time_s) * rate_hz - (len(self._samples) - first_sample)
        return block.rate_hz == rate_hz and abs(slip) <= _CLOCK_TOLERANCE
