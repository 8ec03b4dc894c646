"""RMS velocity in frequency bands, and the figures of the acceleration signal."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy import fft, signal

from analysis.arrays import Floats

BAND_NAMES = ("low", "medium", "high")
STANDARD_EDGES_HZ = (50.0, 300.0, 1800.0, 10_000.0)
STANDARD_SHAFT_HZ = 30.0
# Above this share of the sample rate, a converter's anti-alias filter is no longer flat.
USABLE_SHARE = 0.45
LEAST_DURATION_S = 0.5
# With fewer cycles, the window smears a line enough to bias its integration by over 0.5 %.
_LEAST_CYCLES = 10

Measured = Literal["acceleration", "velocity"]


@dataclass(frozen=True)
class BandLevel:
    low_hz: float
    high_hz: float
    rms_m_s: float | None
    why_not: str = ""


@dataclass(frozen=True)
class AccelerationFigures:
    """In the unit of the samples. The kurtosis of Gaussian noise is 3."""

    rms: float
    peak: float
    crest_factor: float
    kurtosis: float


def scaled_edges(
    shaft_hz: float,
    edges_hz: Sequence[float] = STANDARD_EDGES_HZ,
    at_shaft_hz: float = STANDARD_SHAFT_HZ,
) -> list[tuple[float, float]]:
    """Bands keep their place in orders of the shaft, and so the waviness that they cover."""
    edges = [edge * shaft_hz / at_shaft_hz for edge in edges_hz]
    return list(pairwise(edges))


def band_levels(
    samples: Floats,
    rate_hz: float,
    bands_hz: Sequence[tuple[float, float]],
    measured: Measured = "acceleration",
) -> list[BandLevel]:
    """`samples` are in m/s² or m/s. Each band is an ideal filter on the record's spectrum."""
    # Padding to four times the length places a band's edge between the record's own lines.
    padded = fft.next_fast_len(min(4 * len(samples), max(len(samples), 2**20)), real=True)
    hertz, density = signal.periodogram(samples, rate_hz, "hann", padded, detrend="linear")
    duration_s = len(samples) / rate_hz
    levels = []
    for low_hz, high_hz in bands_hz:
        needed_s = max(LEAST_DURATION_S, _LEAST_CYCLES / low_hz)
        if high_hz > USABLE_SHARE * rate_hz:
            why = f"it needs a sample rate of {math.ceil(high_hz / USABLE_SHARE)} Hz"
            levels.append(BandLevel(low_hz, high_hz, None, why))
        elif duration_s < 0.999 * needed_s:
            why = f"it needs a record of {needed_s:.2g} s"
            levels.append(BandLevel(low_hz, high_hz, None, why))
        else:
            inside = (hertz >= low_hz) & (hertz < high_hz)
            power = density[inside] * hertz[1]
            if measured == "acceleration":
                power = power / (2 * np.pi * hertz[inside]) ** 2
            levels.append(BandLevel(low_hz, high_hz, math.sqrt(power.sum())))
    return levels


def acceleration_figures(
    samples: Floats, rate_hz: float, measured: Measured = "acceleration"
) -> AccelerationFigures | None:
    """Over the whole bandwidth, less the offset. None for a signal that does not vary."""
    if measured == "velocity":
        samples = _derivative(samples, rate_hz)
    centred = samples - samples.mean()
    peak = float(np.abs(centred).max())
    if np.ptp(samples) == 0:
        return None
    squares = (centred / peak) ** 2
    rms_share = math.sqrt(squares.mean())
    kurtosis = float(np.mean(squares**2)) / rms_share**4
    return AccelerationFigures(rms_share * peak, peak, 1 / rms_share, kurtosis)


def decibels(value: float, reference: float) -> float | None:
    return 20 * math.log10(value / reference) if value > 0 else None


def _derivative(samples: Floats, rate_hz: float) -> Floats:
    """By the spectrum, as a finite difference loses the high band. The tapered ends are cut."""
    tapered = (samples - samples.mean()) * signal.windows.tukey(len(samples), 0.04)
    omega = 2 * np.pi * fft.rfftfreq(len(samples), 1 / rate_hz)
    slope = np.asarray(fft.irfft(1j * omega * fft.rfft(tapered), len(samples)), dtype=np.float64)
    end = len(samples) // 50
    return slope[end : len(samples) - end]
