"""The end of run-in, from a quantity that settles exponentially as a surface wears."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from analysis.arrays import Floats
from analysis.errors import UnsupportedByData

# Run-in ends when 95 % of its change has passed.
TIME_CONSTANTS = math.log(20)
_CONFIDENCE = 0.95
# Stricter, as a search over the time constant has many chances to fit noise.
_DETECTION = 0.99
_CANDIDATES = 2000


@dataclass(frozen=True)
class RunIn:
    """value = level + rate·n + change·(1 − exp(−n/τ)), with n counted from `start_cycles`."""

    start_cycles: float
    end_cycles: float
    end_uncertainty_cycles: float
    end_interval_cycles: tuple[float, float]  # 95 %
    level: float
    change: float
    rate: float  # per cycle, after run-in
    rate_uncertainty: float

    def at(self, cycles: Floats) -> Floats:
        since = cycles - self.start_cycles
        decay = TIME_CONSTANTS / (self.end_cycles - self.start_cycles)
        return self.level + self.rate * since - self.change * np.expm1(-decay * since)


def fit_run_in(cycles: Floats, values: Floats, *, keeps_growing: bool) -> RunIn:
    """`keeps_growing` is for wear, which slows to a steady rate; roughness settles to a level.

    The interval holds every end that fits within the F-test's limit, so it may be lopsided.
    """
    known = np.isfinite(values)
    cycles, values = cycles[known], values[known]
    unknowns = 4 if keeps_growing else 3
    if (stages := len(np.unique(cycles))) <= unknowns:
        raise UnsupportedByData(f"It takes {unknowns + 1} stages, and there are {stages}.")
    start, span = float(cycles.min()), float(np.ptp(cycles))
    share = (cycles - start) / span
    first_step = share[share > 0].min()
    steady = np.column_stack([np.ones_like(share), share][: unknowns - 2])

    # For a given end the model is linear, so every end is tried and no start value is needed.
    ends = np.geomspace(first_step / 10, 20, _CANDIDATES)
    shapes = -np.expm1(-TIME_CONSTANTS * share[:, None] / ends)
    basis = np.linalg.qr(steady)[0]
    rest, bends = (each - basis @ (basis.T @ each) for each in (values, shapes))
    changes = rest @ bends / np.sum(bends**2, axis=0)
    squares = np.sum((rest[:, None] - bends * changes) ** 2, axis=0)
    best, freedom = int(np.argmin(squares)), len(values) - unknowns
    variance = max(squares[best] / freedom, (1e-9 * np.abs(values).max()) ** 2)

    if rest @ rest - squares[best] <= 2 * variance * special.fdtri(2, freedom, _DETECTION):
        what = "change in the wear rate" if keeps_growing else "change"
        raise UnsupportedByData(f"No {what} stands out from the scatter.")
    if keeps_growing and changes[best] < 0:
        raise UnsupportedByData("The wear is speeding up, not slowing down.")
    factor = float(special.stdtrit(freedom, (1 + _CONFIDENCE) / 2))
    fitting = np.flatnonzero(squares <= squares[best] + variance * factor**2)
    low, high = ends[max(fitting[0] - 1, 0)], ends[min(fitting[-1] + 1, len(ends) - 1)]
    if ends[best] > 1 or high > 2:
        raise UnsupportedByData(f"It may still be going on at {start + span:.0f} cycles.")
    if fitting[0] == 0:
        raise UnsupportedByData(
            f"It was over by {start + high * span:.0f} cycles, too early for these stages to place."
        )

    shape = shapes[:, best]
    *line, change = np.linalg.lstsq(np.column_stack([steady, shape]), values, rcond=None)[0]
    # The last column is the model's response to the end, whose doubt the rate shares.
    spread = np.linalg.pinv(np.column_stack([steady, shape, share * (1 - shape)]))
    return RunIn(
        start_cycles=start,
        end_cycles=float(start + ends[best] * span),
        end_uncertainty_cycles=float((high - low) * span / (2 * factor)),
        end_interval_cycles=(float(start + low * span), float(start + high * span)),
        level=float(line[0]),
        change=float(change),
        rate=float(line[1] / span) if keeps_growing else 0.0,
        rate_uncertainty=math.sqrt(variance * np.sum(spread[1] ** 2)) / span
        if keeps_growing
        else 0,
    )
