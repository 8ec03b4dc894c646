"""The times of a stream's samples, worked out or read only for the part asked for."""

from bisect import bisect_left

import h5py
import numpy as np

from daq.streams import Floats


class TimeAxis:
    """Each sample has its own timestamp."""

    def __init__(self, dataset: h5py.Dataset) -> None:
        self._dataset = dataset

    def at(self, samples: range) -> Floats:
        return np.asarray(self._dataset[samples.start : samples.stop], dtype=np.float64)

    def rate_hz(self, sample: int) -> float | None:
        return None

    def first_from(self, time_s: float, samples: range) -> int:
        """The position within `samples` of the first one at or after `time_s`."""
        return bisect_left(samples, time_s, key=lambda i: float(self.at(range(i, i + 1))[0]))


class ClockedAxis(TimeAxis):
    """A sample clock spaces the samples, and a table has a row for each break in it."""

    def __init__(self, dataset: h5py.Dataset) -> None:
        super().__init__(dataset)
        rows = dataset[()]
        self._first, self._time_s, self._rate_hz = (
            np.ascontiguousarray(rows[column]) for column in ("first_sample", "time_s", "rate_hz")
        )

    def at(self, samples: range) -> Floats:
        index = np.arange(samples.start, samples.stop)
        row = np.searchsorted(self._first, index, side="right") - 1
        times: Floats = self._time_s[row] + (index - self._first[row]) / self._rate_hz[row]
        return times

    def rate_hz(self, sample: int) -> float | None:
        if not len(self._first):
            return None
        return float(self._rate_hz[np.searchsorted(self._first, sample, side="right") - 1])
