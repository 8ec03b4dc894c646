"""A drive log on one even time grid, reduced chunk by chunk from channels of any rate."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.errors import UnsupportedByData

CHUNK = 1 << 19
# A speed loop passes on little above 20 Hz, so a finer grid would add only noise and time.
FINEST_STEP_S = 0.01
LONG_LOG_S, LONG_LOG_STEP_S = 3600.0, 0.02
MAX_STEPS = 20_000_000
MIN_SAMPLES = 20
# A level that no more steps than this reach may be a fault of the sensor.
WILD_STEPS = 50
# Samples further apart than this many usual intervals have a gap between them.
GAP_INTERVALS = 4.5


@dataclass(frozen=True)
class Trace:
    """A channel read in pieces: `chunks(size)` yields times in s and SI values, in order."""

    chunks: Callable[[int], Iterator[tuple[Floats, Floats]]]

    @classmethod
    def of(cls, times_s: Floats, values: Floats) -> "Trace":
        return cls(
            lambda size: (
                (times_s[first : first + size], values[first : first + size])
                for first in range(0, len(values), size)
            )
        )


@dataclass(frozen=True)
class DriveLog:
    start_s: float
    step_s: float
    current_a: Floats
    # Of the logged samples within each step, which the mean alone would hide.
    current_variance: Floats
    speed_rad_s: Floats
    voltage_v: Floats | None  # NaN where it was not logged
    # Current and speed hold straight lines here, which only keep the filters going.
    missing: Mask
    clipped: Mask

    def __len__(self) -> int:
        return len(self.current_a)

    def times_s(self, span: slice = slice(None)) -> Floats:
        return self.start_s + self.step_s * np.arange(*span.indices(len(self)), dtype=np.float64)

    def steps(self, seconds: float) -> int:
        return max(1, round(seconds / self.step_s))

    def between(self, start_s: float, end_s: float) -> slice:
        first, last = (round((time - self.start_s) / self.step_s) for time in (start_s, end_s))
        return slice(max(first, 0), max(last + 1, 0))


def reduce_log(
    current: Trace,
    speed: Trace,
    voltage: Trace | None = None,
    *,
    gaps_s: Sequence[tuple[float, float]] = (),
    clipped_s: Sequence[tuple[float, float]] = (),
    of_long_log: bool = False,
) -> DriveLog:
    """`gaps_s` and `clipped_s` are faults known to the recorder, beside those that show."""
    first_s, interval_s = _timing(current, "current")
    last_s = max(
        float(np.fmax.reduce(times, initial=first_s)) for times, _ in current.chunks(CHUNK)
    )
    long = of_long_log or last_s - first_s >= LONG_LOG_S
    finest_s = LONG_LOG_STEP_S if long else FINEST_STEP_S
    step_s = interval_s * max(1, round(finest_s / interval_s))
    edge_s = first_s - interval_s / 2
    count = int((last_s - edge_s) / step_s) + 1
    if not MIN_SAMPLES <= count <= MAX_STEPS:
        raise UnsupportedByData(
            f"The log spans {last_s - first_s:.4g} s, but the analysis takes between "
            f"{MIN_SAMPLES * step_s:.3g} and {MAX_STEPS * step_s:.3g} s at this rate. "
            "Check the time column and its unit, or split the log."
        )
    grid = _Grid(edge_s, step_s, count)
    amperes, variance, no_current = grid.average(current, "current")
    rad_s, _, no_speed = grid.average(speed, "speed")
    volts = None
    if voltage is not None:
        try:
            volts, _, no_voltage = grid.average(voltage, "voltage")
            volts[no_voltage] = np.nan
        except UnsupportedByData:
            volts = np.full(count, np.nan)
    missing, clipped = no_current | no_speed, _flat_tops(amperes)
    log = DriveLog(edge_s + step_s / 2, step_s, amperes, variance, rad_s, volts, missing, clipped)
    for mask, faults in ((missing, gaps_s), (clipped, clipped_s)):
        for start_s, end_s in faults:
            mask[log.between(start_s, end_s)] = True
    return log


def survey(trace: Trace, name: str) -> tuple[float, float, float]:
    """The first and last time of a long channel, and its highest size, deaf to wild samples."""
    first_s, interval_s = _timing(trace, name)
    stride = max(1, round(LONG_LOG_STEP_S / interval_s))
    last_s, highest = first_s, np.zeros(1)
    for number, (times, values) in enumerate(trace.chunks(CHUNK)):
        steps_s = np.diff(times, prepend=last_s)
        _refuse_backwards(steps_s < -stride * interval_s, number, name)
        last_s = float(np.fmax.reduce(times, initial=last_s))
        sizes = np.abs(values[::stride])
        highest = np.sort(np.r_[highest, sizes[np.isfinite(sizes)]])[-WILD_STEPS - 1 :]
    return first_s, last_s, float(highest[0])


def _refuse_backwards(backwards: Mask, chunk: int, name: str) -> None:
    if backwards.any():
        sample = chunk * CHUNK + int(backwards.argmax()) + 1
        raise UnsupportedByData(
            f"Time runs backwards at sample {sample} of the {name}. Split the log there."
        )


def _timing(trace: Trace, name: str) -> tuple[float, float]:
    """The first time, and the usual interval."""
    head = next((times[np.isfinite(times)] for times, _ in trace.chunks(CHUNK)), np.empty(0))
    if len(head) < MIN_SAMPLES:
        raise UnsupportedByData(
            f"The {name} has {len(head)} timed samples; at least {MIN_SAMPLES} are needed."
        )
    intervals = np.diff(head)
    intervals = intervals[intervals > 0]
    if not len(intervals):
        raise UnsupportedByData(f"The times of the {name} do not advance.")
    usual = intervals[intervals <= 3 * np.quantile(intervals, 0.75)]
    return float(head[0]), float(usual.mean())


@dataclass(frozen=True)
class _Grid:
    edge_s: float
    step_s: float
    count: int

    def average(self, trace: Trace, name: str) -> tuple[Floats, Floats, Mask]:
        """Mean and variance in each step, and the steps that lie in a gap."""
        interval_s = _timing(trace, name)[1]
        counts, places, sums, squares = (np.zeros(self.count) for _ in range(4))
        latest = -np.inf
        for number, (times, values) in enumerate(trace.chunks(CHUNK)):
            place = (times - self.edge_s) / self.step_s
            _refuse_backwards(np.diff(place, prepend=latest) < -1, number, name)
            latest = place[-1]
            usable = np.isfinite(values) & (place >= 0) & (place < self.count)
            if not usable.all():
                place, values = place[usable], values[usable]
            if not len(place):
                continue
            index = place.astype(np.intp)
            touched = slice(index.min(), index.max() + 1)
            index -= touched.start
            counts[touched] += np.bincount(index)
            for total, weights in ((places, place), (sums, values), (squares, values**2)):
                total[touched] += np.bincount(index, weights)
        filled = counts > 0
        if filled.sum() < MIN_SAMPLES / 2:
            raise UnsupportedByData(f"The {name} holds almost no numbers over the log's time.")
        places, means = places[filled] / counts[filled], sums[filled] / counts[filled]
        squares[filled] = np.maximum(squares[filled] / counts[filled] - means**2, 0)
        # Means stand at their samples' mean time, or uneven stamps would read as acceleration.
        centres = np.arange(self.count) + 0.5
        reach = GAP_INTERVALS * max(interval_s / self.step_s, 0.5)
        in_gap = np.diff(places, prepend=0, append=self.count) > reach
        missing = ~filled
        missing[missing] = in_gap[np.searchsorted(places, centres[missing])]
        return np.interp(centres, places, means), squares, missing


def _flat_tops(current: Floats) -> Mask:
    """A noisy current that stands still at its extreme has met the end of the sensor's range."""
    size = np.abs(current)
    still = np.abs(np.diff(current, prepend=np.inf)) <= 1e-7 * size.max()
    flat: Mask = still & (size >= 0.995 * size.max())
    elsewhere = ~flat & (size > 0.05 * size.max())
    noisy = elsewhere.any() and still[elsewhere].mean() < 0.5
    return flat if noisy and flat.sum() >= 3 else np.zeros_like(flat)
