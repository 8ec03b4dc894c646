"""Spectral peaks that are worth a fit."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, signal

from analysis.arrays import Floats

LEAST_CYCLES = 3
_OVER_MEDIAN = 25.0  # in power; a bin of noise gets there once in 30 million
_PROMINENCE = 8.0
_MEDIAN_BINS = 65
_SHORTEST = 128


@dataclass(frozen=True)
class Peak:
    frequency: float  # radians per sample
    length: int  # of the stretch in which it was seen
    strength: float


def find_peaks(values: Floats, band: tuple[float, float]) -> list[Peak]:
    """Strongest first. Short stretches are searched too, as a brief mode drowns in a long one."""
    peaks = _peaks_in(values, band)
    length = len(values) // 4
    while length >= _SHORTEST:
        peaks += _peaks_in(values[:length], band)
        length //= 4
    return sorted(peaks, key=lambda peak: -peak.strength)


def dominant_frequency(values: Floats) -> float | None:
    """Of the loud part of a record, where hum counts for little. In radians per sample."""
    centred = signal.detrend(values)
    loudness = ndimage.uniform_filter1d(centred**2, max(len(values) // 20, 1))
    weighted = centred * loudness / max(loudness.max(), 1e-300)
    loudest = int(np.argmax(np.abs(weighted)))
    sharpest = int(np.argmax(np.abs(np.diff(centred))))  # for a hit that is smaller than the drift
    for stretch in (weighted[loudest:], centred[loudest:], centred[sharpest:], centred):
        if len(stretch) >= _SHORTEST // 4 and (peaks := find_peaks(stretch, (0, np.pi))):
            return peaks[0].frequency
    return None


def _peaks_in(values: Floats, band: tuple[float, float]) -> list[Peak]:
    length = len(values)
    position = (np.arange(length) + 0.5) / length
    # A quick rise keeps the start of the decay; the slow fall keeps leakage low.
    taper = np.sin(np.pi / 2 * np.minimum(position / 0.08, 1)) * np.cos(np.pi / 2 * position)
    size = fft.next_fast_len(length, real=True)
    power = np.abs(fft.rfft((values - values.mean()) * taper**2, size)) ** 2
    spacing = 2 * np.pi / size
    first = max(int(band[0] / spacing) - _MEDIAN_BINS, 0)
    power = power[first : int(band[1] / spacing) + _MEDIAN_BINS] + 1e-300
    floor = ndimage.median_filter(power, _MEDIAN_BINS, mode="mirror")
    bins, _ = signal.find_peaks(
        np.log(power),
        height=np.log(_OVER_MEDIAN * floor),
        prominence=np.log(_PROMINENCE),
        wlen=_MEDIAN_BINS,
    )
    return [
        Peak(float((first + index) * spacing), length, float(np.sqrt(power[index] / length)))
        for index in bins
        if first + index >= LEAST_CYCLES
        and band[0] - spacing <= (first + index) * spacing <= band[1] + spacing
    ]
