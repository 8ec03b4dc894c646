"""Adds what a stretch shows of the empty stand to its model."""

from dataclasses import replace

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.rolling.curve import IdleCurve, fit_curve
from analysis.rolling.empty_fit import Points, fit_empty
from analysis.rolling.grid import BROAD
from analysis.rolling.inertia import trusted, with_inertia
from analysis.rolling.model import Noise, StandModel
from analysis.rolling.motion import Motion
from analysis.rolling.signals import EFFORT
from analysis.rolling.spans import across, quiet_scatter, spans, widen
from analysis.rolling.stand import Stand
from analysis.rolling.unloaded import idle_ceiling


def learn_idle(
    motion: Motion, empty: Mask, model: StandModel, stand: Stand, calibrated: IdleCurve | None
) -> StandModel:
    fit = fit_empty(motion, empty, model)
    speeds, efforts, errors = np.transpose(fit.points)
    offset = model.offset + fit.offset
    if len(fit.directions) == 1 and (lowest := float(np.median(efforts))) < 0:
        # An idle torque is never negative, so the zero must be off.
        offset, efforts = offset + 2 * lowest * fit.directions[0], efforts - 2 * lowest
        fit = replace(
            fit,
            first=replace(fit.first, effort=fit.first.effort - 2 * lowest),
            latest=replace(fit.latest, effort=fit.latest.effort - 2 * lowest),
        )
    model = with_inertia(model, trusted(fit.inertia, motion), stand, calibrated)
    curve = fit_curve(speeds, efforts, errors)
    # A few moments of empty running say less about the noise than what came before.
    brief = model.noise.fine > 0 and empty.sum() < 20 * motion.log.grid.reach
    return replace(
        model,
        offset=offset,
        directions=tuple(sorted({*model.directions, *fit.directions})),
        noise=model.noise if brief else replace(fit.noise, acceleration=model.noise.acceleration),
        curve=replace(curve, rmse=fit.sample_scatter, inertia=model.seen_inertia, warnings=()),
        idle_points=tuple(zip(speeds.tolist(), efforts.tolist(), errors.tolist(), strict=True)),
        first_idle=model.first_idle or fit.first,
        latest_idle=fit.latest,
    )


def was_load(points: Points, speed: Floats, net: Floats, model: StandModel) -> bool:
    """Whether what was learnt as idle effort lies far above what the stand now takes empty."""
    speeds, efforts, _ = np.transpose(points)
    now = float(np.median(net)) * np.maximum(speeds / np.median(speed), 1)
    return bool(np.median(efforts - 2.5 * np.abs(now)) > 0.1 * model.heaviest)


def with_loaded_wander(model: StandModel, motion: Motion, net: Floats, empty: Mask) -> StandModel:
    """Ripple cannot exceed the current that it rides on, so it may be larger under load."""
    if model.noise.wander < 0.2 * abs(net[empty].mean()) or model.cadences[EFFORT].by_exception:
        return model
    loaded = spans(
        ~widen((net < 0.4 * model.heaviest) | ~motion.usable, BROAD * motion.log.grid.reach)
    )
    largest = max((float(net[span].std()) for span in loaded), default=0.0)
    return replace(
        model, noise=replace(model.noise, loaded_wander=max(largest, 1.5 * model.noise.wander))
    )


def never_empty(model: StandModel, motion: Motion, net: Floats, inertial: Floats) -> StandModel:
    """The noise is that under load, and the idle effort anything from nothing to its ceiling."""
    grid = motion.log.grid
    noise = quiet_scatter(across(net, grid.reach)[motion.usable]) / 2**0.5
    if grid.is_coarse:
        noise = min(noise, model.cadences[EFFORT].noise)
    noise = max(noise, 1e-4 * model.heaviest)
    sharp = noise * (grid.fine / grid.sharp) ** 1.5
    model = replace(model, noise=Noise(sharp, noise, noise, acceleration=model.noise.acceleration))
    if (ceiling := idle_ceiling(motion, net, inertial)) is None:
        return model
    speed, most = ceiling
    return replace(model, curve=fit_curve(np.array([speed]), np.array([most / 2]), most / 3))
