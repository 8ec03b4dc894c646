"""Finds the true shaft speed, near the stated one, from the shaft's own lines."""

from collections.abc import Sequence

import numpy as np

from analysis.bearing.diagnosis.peaks import Peaks
from analysis.bearing.geometry import Geometry

SPEED_TOLERANCE = 0.025
_ORDERS = 12
_CLEAR_EVIDENCE = 12.0


def measure_shaft_hz(
    spectra: Sequence[Peaks], stated_hz: float, geometry: Geometry
) -> float | None:
    """None where no spectrum shows shaft lines."""
    orders = _own_orders(geometry)
    speeds_hz = stated_hz * np.linspace(1 - SPEED_TOLERANCE, 1 + SPEED_TOLERANCE, 51)
    places_hz = np.outer(speeds_hz, orders)
    evidence = np.array([peaks.evidence(places_hz) for peaks in spectra])
    strongest = evidence.max(axis=0)
    # Low orders count most: the higher ones lie among the defects' lines and sidebands.
    weights = np.where(strongest >= _CLEAR_EVIDENCE, np.log1p(strongest), 0.0) / np.sqrt(orders)
    best = int(weights.sum(axis=1).argmax())
    found = np.flatnonzero(weights[best])
    if not found.size or (orders[found[0]] > 2 and found.size < 3):
        return None
    estimates_hz = []
    for column in found:
        peaks = spectra[int(evidence[:, best, column].argmax())]
        index = peaks.strongest_near(places_hz[best, column : column + 1])[0]
        estimates_hz.append(peaks.frequencies_hz[index] / orders[column])
    return float(np.median(estimates_hz))


def _own_orders(geometry: Geometry) -> list[int]:
    """The shaft orders that no defect's harmonic could pass for."""
    rates = [geometry.outer_hz(1), geometry.inner_hz(1), geometry.element_hz(1)]
    return [
        order
        for order in range(1, _ORDERS + 1)
        if order == 1
        or all(abs(round(order / rate) * rate / order - 1) > SPEED_TOLERANCE for rate in rates)
    ]
