"""Values that are in a log but are no measurements: zeroed, frozen, wild or clipped."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.rolling.cadence import GAP_INTERVALS, Cadence, changes
from analysis.rolling.grid import Grid
from analysis.rolling.signals import EFFORT, SPEED, Span
from analysis.rolling.spans import covering, spans, widen

# No drive goes from its top speed to rest in this time.
_QUICKEST_STOP_S = 0.25


@dataclass
class Faults:
    false: dict[str, Mask] = field(default_factory=dict)  # by role, for each of its samples
    clipped_s: list[Span] = field(default_factory=list)
    # The speed leaps here, so some of the log was cut out.
    splices_s: list[Span] = field(default_factory=list)


def find_faults(rows: Mapping[str, Floats], cadences: Mapping[str, Cadence], grid: Grid) -> Faults:
    """`rows` begin with the times and the values of each channel."""
    faults, times = Faults(), rows[EFFORT][0]
    faults.false[EFFORT], faults.clipped_s = _false_efforts(
        times, rows[EFFORT][1], cadences[EFFORT], grid
    )
    if SPEED in cadences:
        speed_times, speeds, _ = rows[SPEED]
        faults.false[SPEED], faults.splices_s = _false_speeds(
            speed_times, speeds, cadences[SPEED], grid
        )
        # Where the speed stands still too, the link is down and the sensor is not at its limit.
        down = [
            span
            for span in faults.clipped_s
            if faults.false[SPEED][covering(speed_times, [span])].any()
        ]
        faults.false[EFFORT] |= covering(times, down)
        faults.clipped_s = [span for span in faults.clipped_s if span not in down]
    return faults


def _standing(times: Floats, values: Floats, least_s: float) -> list[slice]:
    """Runs of one value that last at least so long."""
    starts = np.flatnonzero(changes(values))
    stops = np.r_[starts[1:], len(values)]
    lasting = np.flatnonzero(times[stops - 1] - times[starts] >= least_s)
    return [slice(int(starts[run]), int(stops[run])) for run in lasting]


def _false_speeds(
    times: Floats, values: Floats, how: Cadence, grid: Grid
) -> tuple[Mask, list[Span]]:
    """A value that a logger repeats, or the zero that it writes, while its link is down."""
    false = np.zeros(len(values), dtype=bool)
    if len(values) < 3:
        return false, []
    if how.lively:
        for run in _standing(times, values, how.frozen_s):
            false[run] = values[run.start] != 0
    sizes, rises = np.abs(values), np.diff(values)
    least = max(12 * how.noise, 3 * how.resolution)
    # A ramp comes to zero from no higher than it fell in the samples before.
    sudden = max(least, how.top * (0.08 if how.interval_s <= _QUICKEST_STOP_S else 2.0))
    for run in spans(values == 0):
        # The neighbour may be the mean of true samples and zeros.
        before, after = (
            sizes[max(run.start - 4, 0) : run.start][::-1],
            sizes[run.stop : run.stop + 4],
        )
        came, left = (
            len(side) == 4 and side[1] > max(sudden, 1.5 * abs(side[3] - side[1]))
            for side in (before, after)
        )
        false[run] |= came & (times[run] < times[run.start] + grid.memory_s / 2)
        false[run] |= left & (times[run] > times[run.stop - 1] - grid.bridged_s * 1.1)
    share = 0.03 + np.maximum(np.diff(times), how.interval_s) / _QUICKEST_STOP_S
    leaps = np.abs(rises) > np.maximum(
        least, share * np.maximum(how.top, np.maximum(sizes[1:], sizes[:-1]))
    )
    if not (false.any() or leaps.any()):
        return false, []
    false[1:-1] |= leaps[1:] & leaps[:-1] & (rises[1:] * rises[:-1] < 0)
    false = widen(false, 1)
    leaps &= ~false[1:] & ~false[:-1] & (np.diff(times) < GAP_INTERVALS * how.interval_s)
    blur_s = how.interval_s + grid.reach * grid.step_s
    return false, [
        (float(times[at] - blur_s), float(times[at + 1] + blur_s)) for at in np.flatnonzero(leaps)
    ]


def _false_efforts(
    times: Floats, values: Floats, how: Cadence, grid: Grid
) -> tuple[Mask, list[Span]]:
    """Values that are frozen or zeroed, and the times of those at the end of a sensor's range."""
    false, flat_tops = np.zeros(len(values), dtype=bool), []
    if not how.lively or len(values) < 3:
        return false, []
    for run in _standing(times, values, how.frozen_s / 2):
        start_s, end_s, size = times[run.start], times[run.stop - 1], abs(values[run.start])
        before = np.abs(values[times.searchsorted(start_s - grid.bridged_s) : run.start + 1])
        if size > 0.5 * how.top and size >= np.nanmax(before) * (1 - 1e-9):
            flat_tops.append((float(start_s), float(end_s)))
        elif end_s - start_s >= how.frozen_s and size > 0:
            false[run] = True
    for run in spans(values == 0):
        # A converter that is switched off gives zeros too, but not from one sample to the next.
        sudden = np.abs(values[max(run.start - 2, 0) : run.start]).max(initial=0) > 0.2 * how.top
        if sudden and how.interval_s < _QUICKEST_STOP_S:
            false[run] |= times[run] < times[run.start] + grid.memory_s / 2
    return widen(false, 1) if false.any() else false, flat_tops
