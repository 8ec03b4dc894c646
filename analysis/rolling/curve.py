"""The idle curve I0(|Ω|) and its least-squares fit."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import polynomial
from scipy.special import stdtrit

from analysis.arrays import Floats
from analysis.errors import UnsupportedByData

# Speeds closer than this share of the highest count as one.
SPEED_LEVEL = 0.08


@dataclass(frozen=True)
class InertiaTerm:
    """J/c, the current that one rad/s² takes, with its standard uncertainty."""

    value: float
    uncertainty: float


@dataclass(frozen=True)
class IdleCurve:
    coefficients: Floats  # ascending, in A and rad/s; always three
    covariance: Floats
    degree: int
    coverage_factor: float  # from a standard uncertainty to 95 %
    speed_range: tuple[float, float]
    rmse_a: float  # of the logged current about the curve
    point_rmse_a: float  # of the fitted points about the curve
    r2: float | None  # of the fitted points; None for a constant, or a curve through every point
    point_speeds: Floats
    point_currents: Floats
    inertia: InertiaTerm | None = None
    warnings: tuple[str, ...] = ()

    def current(self, speed: Floats) -> Floats:
        """Beyond the fitted speeds the curve goes on along its tangent."""
        inside = np.clip(speed, *self.speed_range)
        c0, c1, c2 = self.coefficients
        current: Floats = c0 + c1 * speed + c2 * inside * (2 * speed - inside)
        return current

    def band(self, speed: Floats) -> Floats:
        """Half the width of the 95 % confidence band."""
        v = self.covariance
        powers = [v[0, 0], 2 * v[0, 1], 2 * v[0, 2] + v[1, 1], 2 * v[1, 2], v[2, 2]]
        fit = self.coverage_factor**2 * np.maximum(polynomial.polyval(speed, powers), 0)
        # Outside, nothing measured says that the curve holds: allow a quarter of the idle
        # current for each further top speed.
        inside = np.clip(speed, *self.speed_range)
        beyond = 0.25 * self.current(inside) * (speed - inside) / self.speed_range[1]
        band: Floats = np.sqrt(fit + beyond**2)
        return band


def supported_degree(speeds: Floats) -> int:
    levels, last = 0, -np.inf
    step = SPEED_LEVEL * speeds.max()
    for speed in np.unique(speeds):
        if speed - last > step:
            levels, last = levels + 1, speed
    return min(levels - 1, 2)


def fit_curve(
    speeds: Floats, currents: Floats, point_error_a: float = 0.0, sample_scatter_a: float = 0.0
) -> IdleCurve:
    """`point_error_a` is what noise alone leaves in a point; `sample_scatter_a` is that noise."""
    degree = supported_degree(speeds)
    if point_error_a == 0:
        # Only spare points can then tell how good the fit is.
        degree = max(min(degree, len(speeds) - 2), 0)
    scale = speeds.max() ** -np.arange(degree + 1.0)
    design = polynomial.polyvander(speeds, degree) * scale
    solution = np.linalg.lstsq(design, currents)[0]
    squares = float(np.sum((currents - design @ solution) ** 2))
    spare = len(speeds) - degree - 1
    variance, coverage = point_error_a**2, 2.0
    if spare and squares / spare > variance:
        variance = squares / spare
        # Known noise counts as evidence too, which keeps one spare point from giving t = 12.7.
        coverage = float(stdtrit(spare + (3 if point_error_a else 0), 0.975))
    covariance = variance * np.linalg.inv(design.T @ design) * np.outer(scale, scale)
    spread = float(np.sum((currents - currents.mean()) ** 2))
    warnings = []
    if degree < 2:
        warnings.append(
            "The idle data cover too few speeds for a quadratic, so the idle curve is "
            f"{('a constant', 'a straight line')[degree]}. Four well-spread speeds mend this."
        )
    return IdleCurve(
        coefficients=np.pad(solution * scale, (0, 2 - degree)),
        covariance=np.pad(covariance, (0, 2 - degree)),
        degree=degree,
        coverage_factor=coverage,
        speed_range=(float(speeds.min()), float(speeds.max())),
        rmse_a=(squares / len(speeds) + sample_scatter_a**2) ** 0.5,
        point_rmse_a=(squares / len(speeds)) ** 0.5,
        r2=1 - squares / spread if degree and spread and len(speeds) > degree + 1 else None,
        point_speeds=speeds,
        point_currents=currents,
        warnings=tuple(warnings),
    )


def fit_operating_points(speeds: Floats, currents: Floats) -> IdleCurve:
    """The idle curve through a table of steady, unloaded points, of any signs."""
    usable = np.isfinite(speeds) & np.isfinite(currents) & (speeds != 0)
    if usable.sum() < 2:
        raise UnsupportedByData("An idle curve needs two or more points with the drive turning.")
    curve = fit_curve(np.abs(speeds[usable]), np.abs(currents[usable]))
    warnings = list(curve.warnings)
    if not usable.all():
        warnings.append(f"{np.sum(~usable)} rows are at rest or incomplete, and were left out.")
    if curve.rmse_a > 0.2 * curve.point_currents.mean():
        warnings.append(
            "The points scatter by more than a fifth of their mean current. "
            "The table probably holds loaded or accelerating points, which spoil the curve."
        )
    return replace(curve, warnings=tuple(warnings))


def load_torque(
    curve: IdleCurve, motor_constant: float, speeds: Floats, currents: Floats
) -> Floats:
    """c·(I − I0) at steady motoring points, with the sign of the current."""
    idle = curve.current(np.abs(speeds))
    torque: Floats = motor_constant * (currents - np.sign(currents) * idle)
    return torque
