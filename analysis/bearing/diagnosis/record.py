"""Checks that a record can support a diagnosis, and frees it of scale and offset."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from analysis.arrays import Floats
from analysis.bearing.geometry import Geometry
from analysis.errors import UnsupportedByData

_FEWEST_REVOLUTIONS = 8
_FEWEST_SAMPLES = 1024
_FEWEST_SAMPLES_PER_IMPACT = 8
_AMPLE_REVOLUTIONS = 25
_AMPLE_RATE_HZ = 10_000


def prepared(
    samples: ArrayLike, rate_hz: float, shaft_hz: float, geometry: Geometry
) -> tuple[Floats, list[str]]:
    """The record with a mean of 0 and a peak of about 1, and the warnings about it."""
    for name, value in (("sample rate", rate_hz), ("shaft speed", shaft_hz)):
        if not 0 < value < math.inf:
            raise ValueError(f"The {name} must be a positive number of hertz, not {value:g}.")
    values = np.asarray(samples, dtype=np.float64)
    if values.ndim != 1:
        raise ValueError(f"A diagnosis takes one channel, not an array of shape {values.shape}.")
    if missing := np.count_nonzero(~np.isfinite(values)):
        raise UnsupportedByData(
            f"{missing} of {len(values)} samples are missing or infinite. Use an unbroken stretch."
        )
    revolutions = len(values) / rate_hz * shaft_hz
    if revolutions < _FEWEST_REVOLUTIONS:
        raise UnsupportedByData(
            f"The record covers {revolutions:.1f} revolutions, and a diagnosis needs "
            f"{_FEWEST_REVOLUTIONS}. Record at least {_FEWEST_REVOLUTIONS / shaft_hz:.2g} s."
        )
    lowest_rate_hz = _FEWEST_SAMPLES_PER_IMPACT * geometry.inner_hz(shaft_hz)
    if rate_hz < lowest_rate_hz:
        raise UnsupportedByData(
            f"A sample rate of {rate_hz:g} Hz cannot show this bearing's impacts at this speed. "
            f"It takes at least {lowest_rate_hz:.0f} Hz."
        )
    if len(values) < _FEWEST_SAMPLES:
        raise UnsupportedByData(
            f"The record has {len(values)} samples, and a diagnosis needs {_FEWEST_SAMPLES}."
        )
    if np.ptp(values) == 0:
        raise UnsupportedByData("The signal is constant. Check the sensor and its cable.")
    warnings = []
    if revolutions < _AMPLE_REVOLUTIONS:
        warnings.append(
            f"The record covers only {revolutions:.0f} revolutions, so a weak defect, above all "
            f"of an element or the cage, may be missed. Record {_AMPLE_REVOLUTIONS} or more."
        )
    if rate_hz < _AMPLE_RATE_HZ:
        warnings.append(
            f"At {rate_hz:g} Hz the record may miss the resonances that a small defect excites."
        )
    # An awkward length makes the transforms several times slower.
    fast = (n for n in range(len(values), 0, -1) if fft.next_fast_len(n) == n)
    values = values[: next(fast)]
    return (values - values.mean()) / (np.ptp(values) or 1.0), warnings
