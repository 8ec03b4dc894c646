"""A stretch of a drive's log on one even time grid, with the steps that hold no measurement.

Every step depends only on samples near it, so it is the same in whichever stretch it is asked for.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.rolling.cadence import GAP_INTERVALS, Cadence, changes
from analysis.rolling.faults import find_faults
from analysis.rolling.grid import Grid
from analysis.rolling.signals import BIN_S, EFFORT, FIELD, ROLL_FORCE, SPEED, VOLTAGE, Signals
from analysis.rolling.spans import covering, spans


@dataclass(frozen=True)
class DriveLog:
    grid: Grid
    first: int  # the step that it begins with, counted from time zero
    effort: Floats
    # Time, mean and variance of each bin of efforts. The grid would hide much of their scatter.
    effort_bins: Floats
    speed: Floats | None
    voltage: Floats | None  # NaN where it is missing, as is the field
    field: Floats | None
    roll_force: Floats | None
    # The values here only keep the filters going.
    missing: Mask
    unbridged: Mask  # missing for too long to guess what happened
    clipped: Mask

    def __len__(self) -> int:
        return len(self.effort)

    def times_s(self, span: slice = slice(None)) -> Floats:
        steps = np.arange(*span.indices(len(self)), dtype=np.float64)
        return (self.first + steps) * self.grid.step_s

    def sample_variance(self, span: slice) -> float:
        """Of the logged efforts."""
        times = self.times_s(span)
        _, means, variances = self.effort_bins[
            :, covering(self.effort_bins[0], [times[[0, -1]].tolist()])
        ]
        return float(np.nanvar(means) + np.nanmean(variances)) if np.isfinite(means).any() else 0.0


def on_grid(signals: Signals, cadences: Mapping[str, Cadence], first: int, stop: int) -> DriveLog:
    grid = Grid.suiting(cadences)
    times = np.arange(first, stop, dtype=np.float64) * grid.step_s
    around = times[0] - grid.memory_s, times[-1] + grid.memory_s
    rows = {role: samples.between(*around) for role, samples in signals.channels.items()}
    faults = find_faults(rows, cadences, grid)
    values, missing = {}, covering(times, signals.gaps_s)
    for role, own in rows.items():
        good = np.isfinite(own[1]) & ~faults.false.get(role, np.False_)
        values[role], absent = _resampled(times, own[0], own[1], good, cadences.get(role), grid)
        if role in (VOLTAGE, FIELD):
            values[role][absent] = np.nan
        else:
            missing |= absent
    missing |= (times < signals.first_s - grid.step_s / 2) | (times > signals.last_s + BIN_S / 2)
    unbridged = covering(times, faults.splices_s)
    for gap in spans(missing):
        too_long = (gap.stop - gap.start) * grid.step_s > grid.bridged_s
        unbridged[gap] |= too_long or gap.start == 0 or gap.stop == len(times)
    cells = [own for role, own in values.items() if role.startswith(ROLL_FORCE)]
    return DriveLog(
        grid,
        first,
        values[EFFORT],
        rows[EFFORT],
        values.get(SPEED),
        values.get(VOLTAGE),
        values.get(FIELD),
        np.sum(cells, axis=0) if cells else None,
        missing | unbridged,
        unbridged,
        covering(times, [*signals.clipped_s, *faults.clipped_s]),
    )


def _resampled(
    steps_s: Floats, times: Floats, values: Floats, good: Mask, how: Cadence | None, grid: Grid
) -> tuple[Floats, Mask]:
    """The values at the steps, and the steps that lie in a gap."""
    if how is None or not good.any():
        return np.zeros(len(steps_s)), np.ones(len(steps_s), dtype=bool)
    if how.by_exception:
        borders = np.r_[-np.inf, times, np.inf]
        lost = np.flatnonzero(np.r_[True, ~good])
        gaps = np.column_stack([borders[lost], borders[lost + 1]])
    if not good.all():
        times, values = times[good], values[good]
    if not how.by_exception:
        borders = np.r_[-np.inf, times, np.inf]
        lost = np.flatnonzero(np.diff(borders) > GAP_INTERVALS * max(how.interval_s, BIN_S))
        slack_s = max(how.interval_s, grid.step_s) / 2
        gaps = np.column_stack([borders[lost] + slack_s, borders[lost + 1] - slack_s])
    if how.held:
        fresh = changes(values)
        times, values = times[fresh], values[fresh]
    # A value that is held, or lost for long, does not slope towards the next.
    longest_s = 1.5 * how.interval_s if how.held else grid.bridged_s
    after = np.flatnonzero(np.diff(times) > longest_s) + 1
    lead_s = how.interval_s if how.held else grid.bridged_s / 2
    if len(after):
        ends = times[after] - lead_s
        if how.held:
            times, values = (
                np.insert(times, after, ends),
                np.insert(values, after, values[after - 1]),
            )
        else:
            at = np.repeat(after, 2)
            times = np.insert(times, at, np.column_stack([ends - BIN_S, ends]).ravel())
            values = np.insert(values, at, values[np.column_stack([after - 1, after]).ravel()])
    return np.interp(steps_s, times, values), covering(steps_s, gaps.tolist())
