"""Finds the step of listed positions, telling rounding from missing rows."""

import numpy as np

from daq.errors import InputError
from daq.streams import Floats

_JITTER = 0.25
_RARE_GAPS = 0.02


def on_grid(positions: Floats, heights: Floats) -> tuple[Floats, float]:
    """The heights with NaN for each missing row, and the step in the positions' unit."""
    placed = np.isfinite(positions)
    positions, heights = positions[placed], heights[placed]
    if len(positions) < 2 or positions[0] == positions[-1]:
        raise InputError("it has fewer than two different positions, so it holds no profile.")
    travel = np.abs(positions - positions[0])
    strides = np.diff(positions) * np.sign(positions[-1] - positions[0])
    if (backwards := np.flatnonzero(strides < 0)).size:
        raise InputError(
            f"the positions turn back at point {backwards[0] + 2}. Save each trace to its own "
            "file, with the positions first."
        )
    rows = np.arange(len(positions), dtype=np.float64)
    usual = float(np.median(strides))
    counts = np.round(strides / usual) if usual else np.zeros_like(strides)
    slots = np.concatenate([[0.0], np.cumsum(counts)])
    gapped = counts.min() >= 1 and slots[-1] < 2 * len(rows) and _is_even(travel, slots, 0)
    # Rounded positions look like many evenly spread gaps, so only rare gaps are believed first.
    rare = np.count_nonzero(counts > 1) <= max(1, _RARE_GAPS * len(rows))
    if not (gapped and rare) and _is_even(travel, rows, _last_digit(strides)):
        return heights, float(travel[-1] / rows[-1])
    if not gapped:
        worst = int(np.argmax(np.abs(strides - usual)))
        raise InputError(
            f"the positions are not equally spaced: point {worst + 2} is {strides[worst]:g} from "
            f"the one before, and most are {usual:g}. Export the trace with an equal step."
        )
    filled = np.full(int(slots[-1]) + 1, np.nan)
    filled[slots.astype(int)] = heights
    return filled, float(travel[-1] / slots[-1])


def _is_even(travel: Floats, slots: Floats, rounding: float) -> bool:
    step = travel[-1] / slots[-1]
    return bool(np.abs(travel - slots * step).max() <= max(_JITTER * step, 1.001 * rounding))


def _last_digit(strides: Floats) -> float:
    """The power of ten to which the positions were rounded, if it is near the step."""
    digit = 10.0 ** np.floor(np.log10(strides.max() * 1.001))
    whole = np.allclose(strides / digit, np.round(strides / digit), rtol=0, atol=1e-3)
    return float(digit) if whole else 0.0
