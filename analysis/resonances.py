"""Where a stepped sine sweep suggests resonances."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import find_peaks

from analysis.arrays import Floats

_ABOVE_BACKGROUND = 4.0
# A peak stands at least this many times higher than the valleys beside it.
_PROMINENCE = 1.8
_FEWEST_SAMPLES = 8


@dataclass(frozen=True, eq=False)
class Sweep:
    """Amplitudes at each step's frequency, driven and at rest. NaN where samples are missing."""

    frequencies_hz: Floats
    response: Floats
    background: Floats

    def peaks_hz(self) -> list[float]:
        """Hum is as strong at rest as it is driven, so it makes no peak."""
        known = np.isfinite(self.response) & (self.response > 0)
        response, background = self.response[known], np.nan_to_num(self.background[known])
        if not response.size:
            return []
        # The padding lets a resonance at either end of the band count.
        level = np.pad(np.log(response), 1, constant_values=np.log(response.min()))
        peaks = find_peaks(level, prominence=np.log(_PROMINENCE))[0] - 1
        clear = peaks[response[peaks] > _ABOVE_BACKGROUND * background[peaks]]
        return [float(hertz) for hertz in self.frequencies_hz[known][clear]]


def measure_sweep(
    times_s: Floats, values: Floats, steps: Sequence[Sequence[float]], quiet_s: Sequence[float]
) -> Sweep:
    """`steps` are (frequency, start, end). `quiet_s` is a span with the excitation off."""

    def amplitude(hertz: float, start_s: float, end_s: float) -> float:
        span = slice(*np.searchsorted(times_s, (start_s, end_s)))
        if len(part := values[span]) < _FEWEST_SAMPLES:
            return np.nan
        window = np.hanning(len(part))
        mixed = (part - part.mean()) * window * np.exp(-2j * np.pi * hertz * times_s[span])
        return float(2 * abs(mixed.sum()) / window.sum())

    first_s, last_s = quiet_s
    return Sweep(
        np.array([hertz for hertz, _, _ in steps]),
        np.array([amplitude(*step) for step in steps]),
        # Windows of the same length take in the same share of hum and noise.
        np.array([amplitude(f, max(first_s, last_s - (b - a)), last_s) for f, a, b in steps]),
    )
