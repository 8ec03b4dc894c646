"""Finds the true shaft speed, near the stated one, from the shaft's own lines."""

from collections.abc import Sequence

import numpy as np

from analysis.bearing.diagnosis.peaks import Peaks

SPEED_TOLERANCE = 0.025
_ORDERS = 12
_CLEAR_POWER = 15.0
_STEADINESS = 3e-4  # of a good drive: no line is placed better than this share of its frequency


def measure_shaft_hz(spectra: Sequence[Peaks], stated_hz: float) -> float | None:
    """None where no spectrum shows the first or the second order.

    Only those two are safe from the defects' lines. Each higher order sharpens the estimate if
    it lies where the lower ones say that it must.
    """
    clear = [peaks.where(peaks.power >= _CLEAR_POWER) for peaks in spectra]
    # Hum may pass for an even order of a speed near 1500 or 1800 rpm.
    humless = [peaks.off_mains() for peaks in clear]
    speed_hz, weight = stated_hz, 0.0
    for order in range(1, _ORDERS + 1):
        if order > 2 and not weight:
            return None
        sources = clear if order == 1 else humless
        power = np.concatenate([peaks.power for peaks in sources])
        lines_hz = np.concatenate([peaks.frequencies_hz for peaks in sources])
        scatter_hz = np.hypot(0.6 * clear[0].resolution_hz / np.sqrt(power), _STEADINESS * lines_hz)
        speeds_hz, variances = lines_hz / order, (scatter_hz / order) ** 2
        if weight:
            allowed_hz = 2.5 * np.sqrt(variances + 1 / weight)
        else:
            allowed_hz = SPEED_TOLERANCE * stated_hz + np.sqrt(variances)
        near = np.flatnonzero(np.abs(speeds_hz - speed_hz) <= allowed_hz)
        if near.size:
            best = near[power[near].argmax()]
            weight += 1 / variances[best]
            speed_hz += (speeds_hz[best] - speed_hz) / (variances[best] * weight)
    return float(speed_hz)
