"""Finds a tip from the taper that leads to it: the last stretch is too thin to be seen."""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats

TAPER_SHARE = 0.18
# Of a parabola: near 0 is a blunt end, 0.5 an ellipse, and 1 the lens that a cone cuts.
POWERS = (0.03, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.35, 1.5)
LENS_PREFERENCE = 1.04


@dataclass(frozen=True)
class Tip:
    position: float
    uncertainty: float
    power: float
    scale: float
    length: float

    def width_at(self, along: Floats) -> Floats:
        return self.scale * _taper(along - self.position, self.length, self.power)


def _taper(inward: Floats, length: float, power: float) -> Floats:
    share = np.clip(inward / length, 0, 0.5)
    return np.asarray((4 * share * (1 - share)) ** power)


def fit_tip(along: Floats, width: Floats, seen_from: float, length: float) -> Tip:
    """The tip at the low end of `along`, near where the track is first seen."""
    near = (along > seen_from - 0.15 * length) & (along < seen_from + TAPER_SHARE * length)
    along, width = along[near], width[near]
    positions = seen_from + length * np.linspace(-0.12, 0.06, 241)
    misfits, scales = [], []
    for power in POWERS:
        shapes = _taper(along - positions[:, None], length, power)
        weights = np.ones_like(shapes)
        for _ in range(4):  # least absolute error, which a chip does not pull aside
            scale = (weights * shapes) @ width / ((weights * shapes**2).sum(axis=1) + 1e-12)
            errors = np.abs(width - scale[:, None] * shapes)
            weights = 1 / (errors + 0.05)
        # Where noise hides the shape, the one that a cone cuts is the likeliest.
        misfits.append(errors.mean(axis=1) / (LENS_PREFERENCE if power == 1 else 1))
        scales.append(scale)
    misfit = np.array(misfits)
    shape, place = np.unravel_index(np.argmin(misfit), misfit.shape)
    nearly_as_good = positions[misfit.min(axis=0) <= misfit.min() * (1 + 8 / len(along))]
    uncertainty = float(np.hypot(np.ptp(nearly_as_good) / 2, along[1] - along[0]))
    return Tip(
        float(positions[place]), uncertainty, POWERS[shape], float(scales[shape][place]), length
    )
