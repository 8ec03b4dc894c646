"""The peaks of a spectrum, each with the odds that noise alone made it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage, signal

from analysis.arrays import Floats, Indices, Mask

_PADDING = 3
_FLOOR_BINS = 101
# The median of that many Hann-windowed bins is as steady as a mean of this many independent ones.
_FLOOR_AVERAGES = 30
_WEAKEST_POWER = 2.0
_SIDE_LOBE_POWER = 2e-3  # Hann's first side lobe, with a margin


@dataclass(frozen=True, eq=False)
class Peaks:
    frequencies_hz: Floats  # rising
    power: Floats  # over the mean noise power nearby
    amplitude: Floats
    resolution_hz: float

    def where(self, keep: Mask) -> "Peaks":
        return replace(
            self,
            frequencies_hz=self.frequencies_hz[keep],
            power=self.power[keep],
            amplitude=self.amplitude[keep],
        )

    def reach_hz(self, at_hz: Floats) -> Floats:
        """How far a peak may lie from its place: noise moves it, and so does a wandering speed."""
        return 0.5 * self.resolution_hz + 0.0015 * at_hz

    def off_harmonics_of(self, fundamental_hz: float) -> "Peaks":
        orders = np.maximum(1, np.round(self.frequencies_hz / fundamental_hz))
        distance_hz = np.abs(self.frequencies_hz - orders * fundamental_hz)
        return self.where(distance_hz > self.reach_hz(self.frequencies_hz))

    def off_mains(self) -> "Peaks":
        return self.off_harmonics_of(50.0).off_harmonics_of(60.0)

    def amplitude_near(self, at_hz: Floats) -> Floats:
        return np.append(self.amplitude, 0.0)[self.strongest_near(at_hz)]

    def strongest_near(self, at_hz: Floats) -> Indices:
        """The index of the strongest peak within reach of each frequency, or -1."""
        reach_hz = self.reach_hz(at_hz)
        first = np.searchsorted(self.frequencies_hz, at_hz - reach_hz)
        count = np.searchsorted(self.frequencies_hz, at_hz + reach_hz) - first
        power = np.append(self.power, 0.0)
        best = np.full(at_hz.shape, -1, dtype=np.intp)
        for step in range(int(count.max(initial=0))):
            other = np.where(step < count, first + step, -1)
            best = np.where(power[other] > power[best], other, best)
        return best

    def evidence(self, at_hz: Floats) -> Floats:
        """−ln of the chance that noise puts as strong a peak within reach of each frequency."""
        power = np.append(self.power, 0.0)[self.strongest_near(at_hz)]
        # Noise power is exponential; the floor's own scatter widens its tail to an F distribution.
        surprise = _FLOOR_AVERAGES * np.log1p(power / _FLOOR_AVERAGES)
        looks = 1 + 2 * self.reach_hz(at_hz) / self.resolution_hz
        evidence: Floats = np.maximum(0.0, surprise - np.log(looks))
        return evidence


def amplitude_spectrum(samples: Floats, duration_s: float, top_hz: float) -> tuple[Floats, Floats]:
    """Frequencies and amplitudes up to `top_hz`, on a grid finer than the resolution."""
    count = min(len(samples), fft.next_fast_len(int(2.1 * top_hz * duration_s), real=True))
    slow = signal.resample(samples - samples.mean(), count)
    window = signal.windows.hann(count, sym=False)
    amplitudes = np.abs(fft.rfft(slow * window, _PADDING * count)) * 2 / window.sum()
    frequencies_hz = np.arange(len(amplitudes), dtype=np.float64) / (_PADDING * duration_s)
    shown = frequencies_hz <= top_hz
    return frequencies_hz[shown], amplitudes[shown]


def find_peaks(frequencies_hz: Floats, amplitudes: Floats) -> Peaks:
    power = amplitudes**2 + np.finfo(np.float64).tiny
    median = ndimage.median_filter(power[::_PADDING], _FLOOR_BINS, mode="mirror")
    floor = np.repeat(median, _PADDING)[: len(power)] / np.log(2)
    tops = signal.find_peaks(power, height=_WEAKEST_POWER * floor)[0]
    neighbour = ndimage.maximum_filter1d(power, 12 * _PADDING + 1)
    tops = tops[power[tops] > _SIDE_LOBE_POWER * neighbour[tops]]
    left, middle, right = (np.log(power[tops + step]) for step in (-1, 0, 1))
    shift = 0.5 * (right - left) / np.maximum(2 * middle - left - right, 1e-12)
    step_hz = float(frequencies_hz[1])
    return Peaks(
        (tops + shift) * step_hz, power[tops] / floor[tops], amplitudes[tops], _PADDING * step_hz
    )
