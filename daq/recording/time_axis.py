"""The times of a stream's samples, worked out or read only for the part asked for."""

from bisect import bisect_left

import h5py
import numpy as np
from numpy.typing import NDArray

from daq.recording.overview import BIN_SAMPLES, Overview
from daq.streams import Floats

# A step this many times the usual one is a gap; polled devices jitter by less.
GAP_STEPS = 5.0
# A sample clock does not jitter, so a step of nearly two periods has lost a sample.
_CLOCK_GAP_PERIODS = 1.9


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

    def middles(self, size: int, bins: range) -> Floats:
        """The time halfway through each bin of `size` samples."""
        first_s, last_s = Overview(self._dataset, self._dataset.name, "time").bins(size, bins)
        return np.asarray((first_s + last_s) / 2, dtype=np.float64)

    def gaps(self, samples: range, most: int) -> list[int]:
        """The sample after each of the longest gaps, in rising order."""
        limit_s, size = GAP_STEPS * self._usual_step_s(), BIN_SAMPLES[0]
        if len(samples) < 2 or not limit_s > 0:
            return []
        whole = range(-(-samples.start // size), samples.stop // size)
        suspects = [samples]
        if len(whole) > most:
            _, longest_s = Overview(self._dataset, self._dataset.name, "step", self._steps).bins(
                size, whole
            )
            found = _longest(np.arange(whole.start, whole.stop), longest_s, limit_s, most)
            suspects = [
                range(samples.start, whole.start * size),
                *(range(number * size, (number + 1) * size) for number in found),
                range(whole.stop * size, samples.stop),
            ]
        places = np.concatenate([np.arange(part.start, part.stop) for part in suspects])
        steps_s = np.concatenate([self._steps(part) for part in suspects])
        inside = places > samples.start
        return _longest(places[inside], steps_s[inside], limit_s, most)

    def _steps(self, samples: range) -> Floats:
        """The time from the sample before, which is 0 for the stream's first."""
        times = self.at(range(max(samples.start - 1, 0), samples.stop))
        return np.diff(times) if samples.start else np.diff(times, prepend=times[:1])

    def _usual_step_s(self) -> float:
        """Taken from all along the stream, so that a gap stays one however far a view zooms in."""
        length = len(self._dataset)
        starts = range(0, length, max(length // 5, 64))
        steps = [np.diff(self.at(range(start, min(start + 64, length)))) for start in starts]
        return float(np.median(np.concatenate(steps))) if length > 1 else 0.0


class ClockedAxis(TimeAxis):
    """A sample clock spaces the samples, and a table has a row for each break in it."""

    def __init__(self, dataset: h5py.Dataset) -> None:
        super().__init__(dataset)
        rows = dataset[()]
        self._first, self._time_s, self._rate_hz = (
            np.ascontiguousarray(rows[column]) for column in ("first_sample", "time_s", "rate_hz")
        )

    def at(self, samples: range) -> Floats:
        return self._of(np.arange(samples.start, samples.stop))

    def middles(self, size: int, bins: range) -> Floats:
        return self._of(np.arange(bins.start, bins.stop) * size + size // 2)

    def gaps(self, samples: range, most: int) -> list[int]:
        rows = np.flatnonzero((self._first > samples.start) & (self._first < samples.stop))
        steps_s = self._time_s[rows] - self._of(self._first[rows] - 1)
        period_s = 1 / np.minimum(self._rate_hz[rows], self._rate_hz[rows - 1])
        return _longest(self._first[rows], steps_s, _CLOCK_GAP_PERIODS * period_s, most)

    def _of(self, index: NDArray[np.int64]) -> Floats:
        row = np.searchsorted(self._first, index, side="right") - 1
        times: Floats = self._time_s[row] + (index - self._first[row]) / self._rate_hz[row]
        return times

    def rate_hz(self, sample: int) -> float | None:
        if not len(self._first):
            return None
        return float(self._rate_hz[np.searchsorted(self._first, sample, side="right") - 1])


def _longest(
    places: NDArray[np.int64], steps_s: Floats, limit_s: float | Floats, most: int
) -> list[int]:
    over = np.flatnonzero(steps_s > limit_s)
    return sorted(places[over[np.argsort(-steps_s[over], kind="stable")[:most]]].tolist())
