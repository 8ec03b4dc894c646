"""Appends to HDF5 datasets without the library's own, slower, buffering."""

from collections.abc import Callable
from typing import Any

import h5py
import numpy as np
from numpy.typing import DTypeLike, NDArray

_CHUNK_SAMPLES = 65536
_BUFFER_BYTES = 4 << 20


class Columns:
    """Datasets that grow together, a whole chunk at a time.

    They are made when the first chunk is full, so that a short stream is stored at its exact size.
    """

    def __init__(
        self,
        group: h5py.Group,
        links: list[str],
        dtype: DTypeLike,
        on_chunk: Callable[[NDArray[Any]], None] | None = None,
        longest_chunk: int = _CHUNK_SAMPLES,
    ) -> None:
        self._on_chunk = on_chunk
        self._group = group
        self._links = links
        fitting = _BUFFER_BYTES // (max(len(links), 1) * np.dtype(dtype).itemsize)
        self._chunk = min(max(fitting // 1024, 1) * 1024, longest_chunk)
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
                if self._on_chunk:
                    self._on_chunk(self._buffer)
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
