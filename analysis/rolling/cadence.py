"""How a channel was logged: sampled evenly, refreshed more slowly, or reported on change."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Floats, Mask

# Samples further apart than this many usual intervals have a gap between them.
GAP_INTERVALS = 4.5
_FEW_CHANGES = 12
_SLOWEST_REFRESH_S = 5.0


@dataclass(frozen=True)
class Cadence:
    interval_s: float  # between fresh values
    # A value stands until the next change, so repeats are no samples.
    held: bool = False
    # Nothing is sent while the value stays within `resolution`, so silence is no gap.
    by_exception: bool = False
    # Noise changes every value, so one that stands still is no measurement.
    lively: bool = False
    resolution: float = 0.0  # the smallest change that shows; zero where noise hides it
    top: float = 0.0  # the highest size, deaf to wild samples
    noise: float = 0.0  # from one fresh value to the next

    @property
    def frozen_s(self) -> float:
        """Chance does not keep a lively value still for this long."""
        return max(0.2, 14 * self.interval_s)


def changes(values: Floats) -> Mask:
    """The samples that differ from the one before. Means of equal values may differ by rounding."""
    same = np.abs(np.diff(values)) <= 1e-12 * np.abs(values[1:])
    return np.concatenate([[True], ~same])[: len(values)]


def find_cadence(times_s: Floats, values: Floats, earlier: Cadence | None) -> Cadence | None:
    """A stretch in which the value hardly changes says less than `earlier` does."""
    known = np.isfinite(values)
    times_s, values = times_s[known], values[known]
    if len(values) < 2:
        return earlier
    fresh, rank = changes(values), min(len(values) // 50, 50) + 1
    top = max(float(np.partition(np.abs(values), -rank)[-rank]), earlier.top if earlier else 0.0)
    if earlier and fresh.sum() < 10 * _FEW_CHANGES:
        return replace(earlier, top=top)
    intervals, holds, jumps = np.diff(times_s), np.diff(times_s[fresh]), np.diff(values[fresh])
    usual = float(intervals[intervals <= 3 * np.quantile(intervals, 0.75)].mean())
    if len(jumps) < 4:
        return Cadence(usual, top=top)
    least, typical, large = np.quantile(np.abs(jumps), [0.02, 0.5, 0.9]).tolist()
    if found := _by_exception(intervals, holds, np.abs(jumps), top):
        return found
    refresh_s = float(np.quantile(holds, 0.15))
    held = len(jumps) >= _FEW_CHANGES and 1.7 * usual < refresh_s <= _SLOWEST_REFRESH_S
    # A coarse reading that creeps also changes seldom, but always by its one step.
    held = held and large > 2.5 * least
    interval_s = float(holds[holds < 1.5 * refresh_s].mean()) if held else usual
    # Second differences are blind to ramps. Those of noise keep changing their sign.
    bends = np.diff(jumps)
    sizes = np.abs(bends[np.abs(bends) > 1e-7 * top])
    noisy = (
        len(sizes) >= max(_FEW_CHANGES, len(bends) / 2)
        and np.mean(bends[1:] * bends[:-1] < 0) > 0.4
    )
    noisy = noisy and np.median(sizes) > 2.5 * sizes.min() and typical > 1.9 * least
    # A coarse reading that rests for some samples may rest for many. Clipping is no such rest.
    ordinary = (values[fresh][:-1] != 0) & (np.abs(values[fresh][:-1]) < np.abs(values).max())
    rests = ordinary & (holds > 4.5 * interval_s) & (holds < 30 * interval_s)
    noisy = noisy and rests.sum() <= 1 + 0.002 * len(holds)
    lively = bool(noisy and np.mean(holds < 1.6 * interval_s) > 0.6)
    stepwise = not lively and np.mean(np.abs(jumps) < 1.5 * least) > 0.2
    # A log that repeats each value until the next large change has a dead band.
    banded = len(jumps) >= _FEW_CHANGES and fresh.mean() < 0.2 and least < 0.1 * top
    stepwise = stepwise or (banded and not lively)
    noise = float(np.quantile(np.abs(bends), 0.15)) / 0.19 / 6**0.5
    return Cadence(interval_s, held, False, lively, least if stepwise else 0.0, top, noise)


def _by_exception(intervals: Floats, holds: Floats, jumps: Floats, top: float) -> Cadence | None:
    """Such a channel has uneven times, and no change smaller than its dead band."""
    scan_s = float(np.quantile(intervals, 0.3))
    silences = intervals[intervals > GAP_INTERVALS * scan_s]
    # Dropouts are rare among the samples, and a logger that stamps in bursts is never long silent.
    often_silent = len(silences) >= max(3, 0.01 * len(intervals)) and np.median(silences) > 0.25
    # A value that is sent because it is overdue, or because the log ends, may differ by less.
    dead_band = float(np.quantile(jumps[holds <= np.quantile(holds, 0.9)], 0.05))
    never_repeats = len(jumps) > 0.97 * len(intervals)
    uneven = np.mean(intervals > 1.7 * scan_s) > 0.05 and scan_s > 0.04
    banded = dead_band > 0.002 * top
    sparse = often_silent and silences.sum() > 0.2 * intervals.sum()
    scattered = dead_band > 0.01 * top and intervals.std() > 0.5 * intervals.mean()
    if not (
        banded
        and (
            sparse
            or (uneven and never_repeats and (scattered or dead_band > 0.4 * np.median(jumps)))
        )
    ):
        return None
    # Few changes come in successive scans, but the stamps of a slow scan show its step.
    step_s = np.gcd.reduce(np.round(intervals * 1000).astype(np.int64)) / 1000
    return Cadence(
        max(min(float(np.quantile(holds, 0.15)), 1.0), step_s), True, True, False, dead_band, top
    )
