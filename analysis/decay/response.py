"""Modes of a measured frequency response, each peak fitted as a viscously damped resonance."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, optimize, signal, stats

from analysis.arrays import Floats
from analysis.decay.band import Complexes
from analysis.errors import UnsupportedByData

_MOST_MODES = 20
_LEAST_LINES = 16
_REACH_WIDTHS = 5
_LEAST_REACH_LINES = 12
_PROMINENCE_OVER_NOISE = 8.0
_LEAST_PEAK = 0.003
_MOST_UNEXPLAINED = 0.1
_MOST_DOUBT = 0.5


@dataclass(frozen=True, eq=False)
class Resonance:
    frequency_hz: float
    frequency_uncertainty_hz: float
    loss_factor: float
    loss_factor_uncertainty: float
    amplitude: float  # of the response at the peak
    half_power_loss_factor: float | None
    frequencies_hz: Floats
    fitted: Complexes


@dataclass(frozen=True, eq=False)
class Response:
    modes: tuple[Resonance, ...]  # the highest peak first
    warnings: tuple[str, ...]


def analyse_response(frequencies_hz: Floats, response: Complexes) -> Response:
    """Displacement, velocity or acceleration over force: the poles are the same."""
    valid = np.isfinite(frequencies_hz) & np.isfinite(response) & (frequencies_hz > 0)
    hertz, first = np.unique(frequencies_hz[valid], return_index=True)
    response = response[valid][first]
    if len(hertz) < _LEAST_LINES:
        raise UnsupportedByData(
            f"The response has {len(hertz)} lines, and a fit needs at least {_LEAST_LINES}."
        )
    height = np.abs(response)
    noise = ndimage.median_filter(np.abs(np.diff(response, 2)), 51, mode="mirror") / 2
    least = np.maximum(
        _PROMINENCE_OVER_NOISE * np.pad(noise, 1, "edge"), _LEAST_PEAK * height.max()
    )
    peaks, _ = signal.find_peaks(height, prominence=least)
    peaks = peaks[np.argsort(-height[peaks])][:_MOST_MODES]
    widths = signal.peak_widths(height**2, peaks)[0]
    spacing = np.gradient(hertz)
    poles = -widths * spacing[peaks] / 2 + 1j * hertz[peaks]

    modes, warnings = [], []
    for index, (peak, width) in enumerate(zip(peaks, widths, strict=True)):
        reach = max(round(_REACH_WIDTHS * width), _LEAST_REACH_LINES)
        lines = slice(max(peak - reach, 0), peak + reach + 1)
        others = np.delete(poles, index)
        others = others[np.abs(others.imag - hertz[peak]) < 1.5 * reach * spacing[peak]][:3]
        half_power = float(width * spacing[peak] / hertz[peak]) if width >= 3 else None
        mode = _fit(hertz[lines], response[lines], np.append(poles[index], others), half_power)
        if mode is None:
            continue
        modes.append(mode)
        if mode.loss_factor * mode.frequency_hz < spacing[peak]:
            warnings.append(
                f"The peak at {mode.frequency_hz:.5g} Hz is narrower than the line spacing, so "
                "leakage may bias its η. A longer record or a free decay is better."
            )
    if not modes:
        raise UnsupportedByData("No resonance stands out from the noise of the response.")
    return Response(tuple(modes), tuple(warnings))


def _fit(
    hertz: Floats, response: Complexes, guesses: Complexes, half_power: float | None
) -> Resonance | None:
    """The first of the guesses is the mode sought, and the rest are its neighbours."""
    smooth = np.vander((hertz - hertz.mean()) / np.ptp(hertz), 3).astype(np.complex128)
    scale = np.abs(response).max()

    def terms(parts: Floats) -> tuple[Complexes, Complexes]:
        poles = parts[::2] + 1j * parts[1::2]
        at = 1j * hertz[:, None]
        design = np.hstack([poles.imag / ((at - poles) * (at - poles.conj())), smooth])
        weights = np.linalg.lstsq(design, response, rcond=None)[0]
        return design @ weights, design[:, 0] * weights[0]

    def residual(parts: Floats) -> Floats:
        return np.asarray((response - terms(parts)[0]) / scale).view(np.float64)

    freedom = 2 * len(hertz) - 4 * len(guesses) - 2 * smooth.shape[1]
    if freedom < 4:
        return None
    # Either sign of the phase is in use, and it mirrors the poles.
    starts = (each.view(np.float64) for each in (guesses, -guesses.conj()))
    best = min(
        (optimize.least_squares(residual, start, max_nfev=40) for start in starts),
        key=lambda fit: fit.cost,
    )
    # The poles may change places in the search.
    sought = 2 * int(np.argmin(np.abs(best.x[1::2] - guesses[0].imag)))
    parts = np.roll(best.x, -sought)
    fitted, own = terms(parts)
    influence = np.linalg.pinv(best.jac)[sought : sought + 2]
    # A few lines at the peak decide the fit, and they hide their own errors from the residual.
    leverage = np.minimum(np.sum(best.jac * np.linalg.pinv(best.jac).T, axis=1), 0.9)
    variance = np.maximum(
        influence**2 @ (best.fun / (1 - leverage)) ** 2,
        np.sum(influence**2, axis=1) * 2 * best.cost / freedom,
    )
    width_doubt, frequency_doubt = stats.t.ppf(0.975, freedom) * np.sqrt(variance)
    half_width, natural = abs(parts[0]), float(np.hypot(parts[0], parts[1]))
    unexplained = np.sum(np.abs(response - fitted) ** 2) / np.sum(np.abs(own) ** 2)
    if (
        not hertz[0] < natural < hertz[-1]
        or unexplained > _MOST_UNEXPLAINED
        or width_doubt > _MOST_DOUBT * half_width
    ):
        return None
    return Resonance(
        natural,
        float(frequency_doubt),
        float(2 * half_width / natural),
        float(2 * width_doubt / natural),
        float(scale),
        half_power,
        hertz,
        fitted,
    )
