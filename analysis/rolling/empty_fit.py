"""One regression over a log's empty running: idle curve, inertia, zero offset and slow drift."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from analysis.arrays import Floats, Mask
from analysis.rolling.curve import InertiaTerm, supported_degree
from analysis.rolling.grid import BROAD
from analysis.rolling.model import IdlePoint, Noise, StandModel
from analysis.rolling.motion import Motion
from analysis.rolling.signals import EFFORT
from analysis.rolling.spans import (
    across,
    quiet_scatter,
    scatter,
    smooth,
    spans,
    swing,
    thinned,
    widen,
)

Points = tuple[tuple[float, float, float], ...]  # speed, effort, standard error

_MOST_CELLS = 2500
_DRIFT_KNOT_S = 100.0
_DRIFT_PER_S = 0.0005  # share of the idle effort
_SPEED_BINS = 25
# No idle point is known better than this, as the oil's temperature never repeats.
_BEST_SHARE = 0.004


@dataclass(frozen=True)
class EmptyFit:
    points: Points
    inertia: InertiaTerm | None  # where the empty running shows it
    offset: float
    directions: tuple[int, ...]
    noise: Noise
    sample_scatter: float
    first: IdlePoint
    latest: IdlePoint


def corner_share(motion: Motion) -> float:
    """How much of a change of J·α may be left over, as speed and effort are not taken together."""
    grid = motion.log.grid
    return float(min(0.2 + 0.25 * grid.interval_s / (grid.fine * grid.step_s), 0.6))


def fit_empty(motion: Motion, empty: Mask, model: StandModel) -> EmptyFit:
    expected, earlier, ramp_floor = model.inertia, model.idle_points, model.ramp_floor
    grid, effort = motion.log.grid, motion.finer(motion.effort)
    acceleration = motion.fine_acceleration
    inertia = expected.value if expected else 0.0
    corners = (
        corner_share(motion) / 2 * swing(acceleration, grid.reach + grid.steps(grid.interval_s))
    )
    white = quiet_scatter(across(effort - inertia * acceleration, grid.reach)[empty]) / 2**0.5
    white = max(white, 1e-4 * float(np.abs(effort[empty]).mean()), 1e-300)
    kept = empty
    for _ in range(3):
        index = np.flatnonzero(kept)
        # Cells a reach apart are nearly independent.
        cells = index[:: max(min(grid.reach, len(index) // 12), len(index) // _MOST_CELLS, 1)]
        errors = np.hypot(white, inertia * np.maximum(corners[cells] - ramp_floor / 4, 0))
        fit = _Regression(motion, effort, cells, errors, expected, earlier)
        inertia = fit.inertia
        residual = np.where(empty, effort - fit.predicted(slice(None)), 0.0)
        # A load too light or too gentle to show as a step stands above the rest.
        broad = smooth(residual, BROAD * grid.fine)
        below = np.abs(thinned(np.minimum(broad[kept] - np.median(thinned(broad[kept])), 0)))
        limit = 3 * float(np.quantile(below, 0.84)) + inertia * corners + 0.02 * np.abs(effort)
        lighter = empty & ~widen(broad > limit, 2 * grid.reach)
        if not 0.2 * empty.sum() < lighter.sum() < 0.98 * kept.sum():
            break
        kept = lighter
    steady = kept & ~widen(np.abs(acceleration) > ramp_floor, grid.reach)
    steady = steady if steady.sum() > 8 * grid.reach else kept
    noise, sample_scatter = _noise(motion, fit, np.where(kept, residual, 0.0), steady, white)
    times = motion.log.times_s()
    error = float(np.hypot(0.025 * inertia * np.abs(acceleration[steady]).mean(), noise.wander))
    first, latest = (
        IdlePoint(
            float(times[at]), float(motion.speed[at]), float(fit.idle(np.array([at]))[0]), error
        )
        for at in (np.flatnonzero(steady)[[0, -1]])
    )
    return EmptyFit(
        _merged([*earlier, *fit.points(max(noise.wander, model.cadences[EFFORT].resolution))]),
        fit.seen_inertia(),
        fit.offset,
        fit.directions,
        noise,
        sample_scatter,
        first,
        latest,
    )


class _Regression:
    """effort = I0(Ω)·(1 + drift(t)) + J·α + offset·direction, with outliers weighed down."""

    def __init__(
        self,
        motion: Motion,
        effort: Floats,
        cells: np.ndarray,
        errors: Floats,
        expected: InertiaTerm | None,
        earlier: Points,
    ) -> None:
        self._motion, self._cells, self._expected = motion, cells, expected
        self._target = target = effort[cells]
        speed, direction = motion.speed[cells], motion.direction[cells]
        known = np.reshape(earlier, (-1, 3))
        speeds = np.r_[speed, known[:, 0]]
        self._range = float(speeds.min()), float(speeds.max())
        self._terms = supported_degree(speeds) + 1
        self.directions = tuple(sign for sign in (-1, 1) if np.sum(direction == sign) >= 2)
        seconds = (cells[-1] + 1 - cells[0]) * motion.log.grid.step_s
        count = math.ceil(seconds / _DRIFT_KNOT_S) + 1
        self._knots = np.linspace(cells[0], cells[-1] + 1, count)
        self._drift_per_knot = _DRIFT_PER_S * seconds / (count - 1)
        hats = np.column_stack([np.interp(cells, self._knots, row) for row in np.eye(count)])
        powers = self._powers(speed)
        size = float(np.abs(target).mean()) + float(errors.mean())
        priors, prior_values = self._priors(known, count, size)
        shape, weights = np.full(len(cells), size), 1 / errors
        for _ in range(6):
            design = np.column_stack(
                [powers, motion.fine_acceleration[cells], direction, hats * shape[:, None]]
            )
            rows = np.vstack([design * weights[:, None], priors])
            scale = np.linalg.norm(rows, axis=0) + 1e-300
            covariance = np.linalg.pinv((rows / scale).T @ (rows / scale)) / np.outer(scale, scale)
            solution = covariance @ (rows.T @ np.r_[target * weights, prior_values])
            self._shape, self._solution = shape, solution
            misfit = (target - design @ solution) / errors
            spread = max(1.48 * float(np.median(np.abs(misfit))), 1.0)
            weights = 1 / (errors * spread * np.sqrt(1 + (misfit / (3 * spread)) ** 2))
            shape = np.abs(powers @ solution[: self._terms])
        self._weights = weights
        self.inertia = max(float(solution[self._terms]), 0.0)
        self.offset = float(solution[self._terms + 1])
        # Errors that last from cell to cell do not average out.
        misfit = np.clip(misfit, -3 * spread, 3 * spread)
        lasting = np.clip(misfit[1:] @ misfit[:-1] / (misfit @ misfit + 1e-300), 0.3, 0.98)
        variance = covariance[self._terms, self._terms] * (1 + lasting) / (1 - lasting)
        self._inertia_error = float(variance) ** 0.5

    def _powers(self, speed: Floats) -> Floats:
        inside = np.clip(speed, *self._range) / self._range[1]
        return np.vander(inside, self._terms, increasing=True)

    def _priors(self, known: Floats, knots: int, size: float) -> tuple[Floats, Floats]:
        terms, expected = self._terms, self._expected
        unit = np.eye(terms + 2 + knots)
        drift = unit[terms + 2 :]
        rows = [
            np.pad(self._powers(known[:, 0]) / known[:, 2:], ((0, 0), (0, 2 + knots))),
            unit[terms] / self._prior_error(size),
            # Seen in one direction only, an offset is part of the idle curve.
            unit[terms + 1] / (size * (1.0 if len(self.directions) == 2 else 1e-6)),
            unit[1:terms] / (3 * size),
            np.diff(drift, axis=0) / self._drift_per_knot,
            drift.mean(axis=0) / (0.3 if len(known) else 1e-3),
        ]
        priors = np.vstack(rows)
        values = np.zeros(len(priors))
        values[: len(known)] = known[:, 1] / known[:, 2]
        values[len(known)] = (expected.value if expected else 0.0) / self._prior_error(size)
        return priors, values

    def _prior_error(self, size: float) -> float:
        if self._expected:
            return max(2 * self._expected.uncertainty, 0.1 * self._expected.value, 1e-9 * size)
        # Left to itself, an empty stand runs down within minutes.
        return 300 * size / self._range[1]

    def _drift(self, index: np.ndarray) -> Floats:
        drift: Floats = np.interp(index, self._knots, self._solution[self._terms + 2 :])
        return drift

    def idle(self, index: np.ndarray) -> Floats:
        inside = np.clip(self._motion.speed[index], *self._range) / self._range[1]
        curve: Floats = polynomial.polyval(inside, self._solution[: self._terms])
        return curve + np.abs(curve) * self._drift(index)

    def predicted(self, span: slice) -> Floats:
        motion = self._motion
        idle = self.idle(np.arange(len(motion.speed))[span])
        return (
            idle
            + self.inertia * motion.fine_acceleration[span]
            + self.offset * motion.direction[span]
        )

    def seen_inertia(self) -> InertiaTerm | None:
        error = float(np.hypot(self._inertia_error, 0.005 * self.inertia))
        told_more = not self._expected or error < 0.05 * self._expected.value
        return InertiaTerm(self.inertia, error) if told_more and self.inertia > 5 * error else None

    def points(self, wander: float) -> list[tuple[float, float, float]]:
        motion, cells = self._motion, self._cells
        speed, acceleration = motion.speed[cells], motion.fine_acceleration[cells]
        idle = self._target - self.inertia * acceleration - self.offset * motion.direction[cells]
        idle -= self._shape * self._drift(cells)
        bins, points = (speed / self._range[1] * _SPEED_BINS).astype(int), []
        for own in (bins == number for number in np.unique(bins)):
            weights = self._weights[own] ** 2
            at, level, ramp = (
                np.average(each[own], weights=weights) for each in (speed, idle, acceleration)
            )
            # On a ramp, the least fault of timing or of the field rivals the idle torque.
            inertial = np.hypot(self._inertia_error, 0.015 * self.inertia) * ramp
            error = np.linalg.norm([(1.5 / weights.sum()) ** 0.5, inertial, wander / 2])
            points.append((float(at), float(level), float(error)))
        return points


def _merged(points: list[tuple[float, float, float]]) -> Points:
    speeds, efforts, errors = np.transpose(points)
    bins = np.unique((speeds / speeds.max() * _SPEED_BINS).astype(int), return_inverse=True)[1]
    weights = np.bincount(bins, errors**-2.0)
    at, level = (np.bincount(bins, each / errors**2) / weights for each in (speeds, efforts))
    least = np.maximum(weights**-0.5, _BEST_SHARE * np.abs(level))
    return tuple(zip(at.tolist(), level.tolist(), least.tolist(), strict=True))


def _noise(
    motion: Motion, fit: _Regression, residual: Floats, steady: Mask, white: float
) -> tuple[Noise, float]:
    """Also gives the scatter of the logged samples."""
    log, grid = motion.log, motion.log.grid
    sharp = motion.effort - fit.inertia * motion.acceleration
    detail = scatter((sharp - motion.finer(sharp))[steady])
    fine = max(scatter(residual[steady]), white)
    broad = smooth(residual, BROAD * grid.fine)
    # Of white noise, the broad smoothing leaves two thirds of what it takes away.
    quick = max(scatter((residual - broad)[steady]) / 1.5, 1e-3 * fine)
    inner = steady & ~widen(~steady, BROAD * grid.reach // 2)
    slow = scatter(broad[inner]) if inner.sum() > 4 * BROAD * grid.reach else quick
    wander = max(slow**2 - (1.3 * quick) ** 2, 0.0) ** 0.5
    parts = sorted(spans(steady), key=lambda part: part.start - part.stop)[:20]
    sizes = [part.stop - part.start for part in parts]
    variance = np.average([log.sample_variance(part) for part in parts], weights=sizes)
    if np.abs(motion.fine_acceleration[steady]).mean() * fit.inertia > 3 * fine:
        variance = detail**2 + fine**2  # on ramps, the effort's spread is mostly the ramp's
    return Noise(float(np.hypot(fine, detail)), fine, max(slow, quick / 2), wander), float(
        variance**0.5
    )
