"""A mode's measured envelope, and what it tells apart from the fit."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from analysis.arrays import Floats
from analysis.decay.band import Complexes
from analysis.decay.search import Component

_ABOVE_NOISE = 6.0
_DEEPEST_FALL = 300.0
_DEPENDENCE = 0.12
_RIPPLE = 0.06
# Cut off sooner, a decay's spectral peak has the width of the window and not of the mode.
_HALF_POWER_NEPERS = 4.0


@dataclass(frozen=True, eq=False)
class Shape:
    """Positions are in samples, and decays in nepers per sample."""

    positions: Floats
    measured: Floats
    fitted: Floats
    noise: float
    log_decrement_decay: float | None = None
    half_power_decay: float | None = None
    early_decay: float | None = None
    late_decay: float | None = None
    amplitude_dependent: bool = False
    rippled: bool = False


def shape_of(mode: Component) -> Shape:
    positions, signal, noise = _baseband(mode)
    measured = np.abs(signal)
    fitted = abs(mode.amplitude) * np.exp(-mode.decay * positions)
    half_power = _half_power_decay(signal, positions[1])
    if mode.decay * mode.band.length < _HALF_POWER_NEPERS:
        half_power = None
    # The inverse DFT joins the two ends of the window, which spoils the points beside them.
    edge = max(1, len(positions) // 32)
    positions, measured, fitted = (each[edge:-edge] for each in (positions, measured, fitted))
    lowest = max(_ABOVE_NOISE * noise, fitted[0] / _DEEPEST_FALL)
    count = int(np.count_nonzero(np.sort(measured) > lowest))
    if count < 8:
        return Shape(positions, measured, fitted, noise, half_power_decay=half_power)

    at, level = positions[:count], np.log(measured[:count])
    weights = np.sort(measured)[::-1][:count] / noise
    early, early_doubt = _decay(at[: count // 2], level[: count // 2], weights[: count // 2])
    late, late_doubt = _decay(at[count // 2 :], level[count // 2 :], weights[count // 2 :])
    bent = abs(early - late) > max(_DEPENDENCE * mode.decay, 4 * np.hypot(early_doubt, late_doubt))
    ripple = level - np.polynomial.Polynomial.fit(at, level, 3, w=weights)(at)
    rippled = np.mean(ripple**2) > _RIPPLE**2 + 4 * np.mean(weights**-2.0)
    last = max(int(np.count_nonzero(fitted[:count] > fitted[0] / 10)) - 1, 1)
    decrement = float((level[0] - level[last]) / (at[last] - at[0]))
    return Shape(
        positions,
        measured,
        fitted,
        noise,
        log_decrement_decay=decrement if decrement > 0 else None,
        half_power_decay=half_power,
        early_decay=early,
        late_decay=late,
        amplitude_dependent=bool(bent and not rippled),
        rippled=bool(rippled),
    )


def _baseband(mode: Component) -> tuple[Floats, Complexes, float]:
    """The fitted mode plus all that the fit left in its band, shifted down to zero frequency."""
    band = mode.band
    count = len(band.bins)
    positions = np.arange(count) * (band.length / count)
    scale = 2 * count / band.length
    shift = np.exp(1j * (band.frequencies[0] - mode.frequency) * positions)
    signal = mode.amplitude * np.exp(-mode.decay * positions)
    signal = signal + scale * fft.ifft(mode.residual) * shift
    # Differences between bins leave out the smooth skirts of a misfit.
    per_bin = np.median(np.abs(np.diff(mode.residual))) / np.sqrt(4 * np.log(2))
    noise = max(float(scale * per_bin / np.sqrt(count)), 1e-9 * abs(mode.amplitude))
    return positions, signal, noise


def _decay(positions: Floats, level: Floats, weights: Floats) -> tuple[float, float]:
    """The fall of a line through the levels, and its standard error from noise."""
    centred = positions - np.average(positions, weights=weights**2)
    spread = np.sum((weights * centred) ** 2)
    return float(-np.sum(weights**2 * centred * level) / spread), float(spread**-0.5)


def _half_power_decay(signal: Complexes, step: float) -> float | None:
    size = 64 * len(signal)
    power = np.abs(fft.fftshift(fft.fft(signal, size))) ** 2
    top = int(np.argmax(power))
    half_widths = []
    for side in (power[top:], power[top::-1]):
        below = int(np.argmax(side < power[top] / 2))
        if below == 0:
            return None
        half_widths.append(below - (power[top] / 2 - side[below]) / (side[below - 1] - side[below]))
    return float(np.mean(half_widths) * 2 * np.pi / (size * step))
