"""A mode's measured envelope, and what it tells apart from the fit."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from analysis.arrays import Floats
from analysis.decay.band import Complexes
from analysis.decay.search import Component

_ABOVE_NOISE = 8.0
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
    positions, signal, noise, shared = _baseband(mode)
    measured = np.abs(signal)
    fitted = abs(mode.amplitude) * np.exp(-mode.decay * positions)
    half_power = _half_power_decay(signal, positions[1])
    if mode.decay * mode.band.length < _HALF_POWER_NEPERS:
        half_power = None
    # The inverse DFT joins the two ends of the window, which spoils the points beside them.
    edge = min(round(shared), len(positions) // 4)
    positions, measured, fitted = (each[edge:-edge] for each in (positions, measured, fitted))
    lowest = max(_ABOVE_NOISE * noise, fitted[0] / _DEEPEST_FALL)
    count = int(np.count_nonzero(np.sort(measured) > lowest))
    if count < 8:
        return Shape(positions, measured, fitted, noise, half_power_decay=half_power)

    at, level = positions[:count], np.log(measured[:count])
    weights = np.sort(measured)[::-1][:count] / noise
    early, early_doubt = _decay(at[: count // 2], level[: count // 2], weights[: count // 2])
    late, late_doubt = _decay(at[count // 2 :], level[count // 2 :], weights[count // 2 :])
    doubt = np.sqrt(shared) * np.hypot(early_doubt, late_doubt)
    bent = abs(early - late) > max(_DEPENDENCE * mode.decay, 4 * doubt)
    # Changing damping bends the envelope smoothly, whereas a beat makes it swing.
    allowed = np.hypot(_RIPPLE, 2 / weights)
    ripple = level - np.polynomial.Polynomial.fit(at, level, 4, w=1 / allowed)(at)
    rippled = np.mean((ripple / allowed) ** 2) > 1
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


def _baseband(mode: Component) -> tuple[Floats, Complexes, float, float]:
    """The fitted mode plus what the fit left near it, shifted down to zero frequency.

    Gives positions, the signal, its noise, and how many neighbouring points share that noise.
    """
    band = mode.band
    count = len(band.bins)
    positions = np.linspace(0.0, band.length, count, endpoint=False, dtype=np.float64)
    scale = 2 * count / band.length
    offsets = band.frequencies - mode.frequency
    reach = max(min(-offsets[0], offsets[-1]), 8 * band.spacing)
    # Without a taper, the misfit of the loud start would leak into the quiet end.
    taper = np.cos(np.pi / 2 * np.clip(offsets / reach, -1, 1)) ** 2
    left_over = scale * fft.ifft(mode.residual * taper) * np.exp(1j * offsets[0] * positions)
    signal = mode.amplitude * np.exp(-mode.decay * positions) + left_over
    # Differences between bins leave out the smooth skirts of a misfit.
    per_bin = np.median(np.abs(np.diff(mode.residual))) / np.sqrt(4 * np.log(2))
    noise = float(scale * per_bin * np.linalg.norm(taper) / count)
    return positions, signal, max(noise, 1e-9 * abs(mode.amplitude)), count / np.sum(taper**2)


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
