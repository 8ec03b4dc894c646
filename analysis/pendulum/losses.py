"""The arm's friction, as a calibration. Energies are in units of m·g·r.

The model is θ'' = −ω₀²·(sin θ + dry·sign θ') − viscous·ω₀·θ'.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ellipe, ellipk

from analysis.arrays import Floats
from analysis.errors import UnsupportedByData


@dataclass(frozen=True)
class Losses:
    period_s: float  # at small angles
    period_sd_s: float
    rest_angle_rad: float
    dry: float  # the friction torque over m·g·r
    viscous: float  # twice the damping ratio
    covariance: tuple[tuple[float, ...], ...]  # of rest angle, dry and viscous
    misfit: float  # the share of the loss that the model misses in the widest swings
    amplitude_rad: float  # the widest swing that was fitted

    def u95(self) -> tuple[float, float, float]:
        """Of the rest angle, the dry loss and the viscous loss."""
        rest, dry, viscous = (2 * math.sqrt(self.covariance[n][n]) for n in range(3))
        return rest, dry, viscous

    def quarter_loss(self, amplitude_rad: ArrayLike) -> Floats:
        """The energy lost between the bottom and a turning point."""
        return np.asarray(loss_terms(amplitude_rad) @ (self.dry, self.viscous))

    def to_json(self) -> dict[str, Any]:
        return {**asdict(self), "covariance": [list(row) for row in self.covariance]}

    @classmethod
    def from_json(cls, values: Mapping[str, Any]) -> "Losses":
        """Keys that are not its own are ignored."""
        try:
            names = [field.name for field in fields(cls) if field.name != "covariance"]
            numbers = {name: float(values[name]) for name in names}
            covariance = np.array(values["covariance"], dtype=float).reshape(3, 3)
            if not np.isfinite([*numbers.values(), *covariance.flat]).all():
                raise ValueError("a value is not finite")
            if numbers["period_s"] <= 0 or covariance.diagonal().min() < 0:
                raise ValueError("the period or a variance is out of range")
        except (KeyError, TypeError, ValueError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise UnsupportedByData(
                f"The free-swing calibration is damaged: {cause}. Record a new free swing."
            ) from None
        return cls(covariance=tuple(map(tuple, covariance.tolist())), **numbers)


def loss_terms(amplitude_rad: ArrayLike) -> Floats:
    """What a unit of dry and of viscous friction take in a quarter swing, along the last axis."""
    amplitude = np.abs(np.asarray(amplitude_rad, dtype=float))
    m = _parameter(amplitude)
    return np.stack([amplitude, 4 * (ellipe(m) - (1 - m) * ellipk(m))], axis=-1)


def period_ratio(amplitude_rad: ArrayLike) -> Floats:
    """The period at this amplitude over the small-angle period."""
    return np.asarray(ellipk(_parameter(amplitude_rad)) * 2 / math.pi)


def _parameter(amplitude_rad: ArrayLike) -> Floats:
    return np.asarray(np.minimum(np.sin(np.asarray(amplitude_rad) / 2) ** 2, 1 - 1e-9))
