"""The recent samples of a drive's channels, which arrive in chunks of any size and rate."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.errors import UnsupportedByData

EFFORT, SPEED, VOLTAGE, FIELD = "effort", "speed", "voltage", "field"
# Each load cell is a channel whose role begins with this. They are summed.
ROLL_FORCE = "roll force"

# A speed loop passes on little above 20 Hz, so finer samples would add only noise and time.
BIN_S = 0.01
# No usual rate puts a sample on a border, where rounding would decide its bin.
_BIN_PHASE = 0.4371
# A channel this far behind the others is not waited for.
_PATIENCE_S = 10.0

Span = tuple[float, float]
Chunk = Mapping[str, tuple[Floats, Floats]]  # by role: times in s, and SI values


@dataclass(frozen=True)
class Recording:
    """A log that can be read more than once. The channels of a chunk cover the same time."""

    chunks: Callable[[], Iterator[Chunk]]
    # Faults known to the recorder, beside those that show in the samples.
    gaps_s: Sequence[Span] = ()
    clipped_s: Sequence[Span] = ()


class Samples:
    """One channel, averaged in bins at fixed times, so that the chunks make no difference."""

    def __init__(self) -> None:
        self.rows = np.empty((3, 0))  # mean time, mean value, and variance of each bin
        self._open_bin = np.empty((2, 0))

    @property
    def last_s(self) -> float:
        return float(self.rows[0, -1]) if self.rows.size else -math.inf

    def add(self, times_s: Floats, values: Floats) -> None:
        kept = self.rows.shape[1] - bool(self._open_bin.size)
        times_s = np.concatenate([self._open_bin[0], times_s])
        values = np.concatenate([self._open_bin[1], values])
        if not (times_s[1:] >= times_s[:-1]).all():
            times_s, values = _in_order(times_s, values)
        if not len(times_s):
            return
        bins = np.floor(times_s / BIN_S + _BIN_PHASE)
        starts = np.flatnonzero(np.r_[True, bins[1:] != bins[:-1]])
        self._open_bin = np.stack([times_s[starts[-1] :], values[starts[-1] :]])
        self.rows = np.hstack([self.rows[:, :kept], _binned(times_s, values, starts)])

    def between(self, start_s: float, end_s: float) -> Floats:
        """With the bin before, whose value may still hold."""
        first, stop = self.rows[0].searchsorted([start_s, end_s])
        return self.rows[:, max(first - 1, 0) : stop]

    def forget_before(self, time_s: float) -> None:
        self.rows = self.between(time_s, math.inf)


class Signals:
    def __init__(self, gaps_s: Sequence[Span] = (), clipped_s: Sequence[Span] = ()) -> None:
        self.channels: dict[str, Samples] = defaultdict(Samples)
        self.gaps_s, self.clipped_s = list(gaps_s), list(clipped_s)
        self.first_s = math.inf
        self.ended = False

    def add(self, chunk: Chunk) -> None:
        for role, (times_s, values) in chunk.items():
            samples = self.channels[role]
            samples.add(times_s, values)
            if role == EFFORT and samples.rows.size:
                self.first_s = min(self.first_s, float(samples.rows[0, 0]))

    @property
    def last_s(self) -> float:
        return max((samples.last_s for samples in self.channels.values()), default=-math.inf)

    @property
    def ready_s(self) -> float:
        """The time up to which no more samples are expected."""
        slowest = min((samples.last_s for samples in self.channels.values()), default=-math.inf)
        return self.last_s if self.ended else max(slowest, self.last_s - _PATIENCE_S) - BIN_S

    def up_to(self, time_s: float) -> "Signals":
        """As they were at that time."""
        earlier = Signals(self.gaps_s, self.clipped_s)
        earlier.first_s = self.first_s
        for role, samples in self.channels.items():
            earlier.channels[role].rows = samples.between(-math.inf, time_s)
        return earlier

    def next_sample_s(self, time_s: float) -> float:
        """The time of the first effort from then on, or infinity."""
        times = self.channels[EFFORT].rows[0]
        index = times.searchsorted(time_s)
        return float(times[index]) if index < len(times) else math.inf

    def forget_before(self, time_s: float) -> None:
        for samples in self.channels.values():
            samples.forget_before(time_s)
        for spans in (self.gaps_s, self.clipped_s):
            spans[:] = [span for span in spans if span[1] >= time_s]


def _in_order(times_s: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Stamps may jitter a little, but not run back."""
    timed = np.isfinite(times_s)
    times_s, values = times_s[timed], values[timed]
    latest = np.maximum.accumulate(times_s)
    if (back := latest - times_s > BIN_S).any():
        at = int(back.argmax())
        raise UnsupportedByData(
            f"Time runs backwards, from {latest[at]:.3f} to {times_s[at]:.3f} s. "
            "Split the log there."
        )
    return latest, values


def _binned(times_s: Floats, values: Floats, starts: np.ndarray) -> Floats:
    known = np.isfinite(values)
    if len(starts) == len(values):
        return np.stack([times_s, np.where(known, values, np.nan), np.zeros(len(values))])
    counts = np.diff(starts, append=len(values))
    times_s = np.add.reduceat(times_s, starts) / counts
    if not known.all():
        values = np.where(known, values, 0.0)
        counts = np.add.reduceat(known, starts, dtype=np.intp)
    with np.errstate(invalid="ignore"):
        means = np.add.reduceat(values, starts) / counts
        variances = np.maximum(np.add.reduceat(values**2, starts) / counts - means**2, 0)
    return np.stack([times_s, means, variances])
