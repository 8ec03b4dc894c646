"""The idle curve and the inertia, learnt from wherever a log runs unloaded.

Load only ever adds current, and it comes and goes in steps. So a first curve is laid along the
underside of the current, leaving out what was stepped up to. Detecting passes and fitting the
rest then alternate until they agree.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.polynomial import polynomial

from analysis.arrays import Floats, Mask
from analysis.errors import UnsupportedByData
from analysis.rolling.curve import IdleCurve, InertiaTerm, fit_curve, supported_degree
from analysis.rolling.detection import balance
from analysis.rolling.motion import Motion, scatter, thinned
from analysis.rolling.spans import padded, spans, widen

UNDERSIDE = 0.08
ROUNDS = 4
FIT_SAMPLES = 5000
# Beyond this multiple of a calibrated curve, steady current is load rather than drift.
MAX_DRIFT = 1.5


@dataclass(frozen=True)
class Unloaded:
    curve: IdleCurve
    mask: Mask
    noise_a: float  # of the smoothed current balance


def learn_unloaded(motion: Motion, calibrated: IdleCurve | None = None) -> Unloaded:
    candidates = motion.usable.copy()
    if motion.unsigned:
        candidates &= ~widen(motion.acceleration < -motion.ramp_floor, motion.reach)
    if candidates.sum() < 10:
        candidates = motion.usable.copy()
    inertia = _underside(motion, candidates)[1]
    allowed = motion.usable
    if calibrated is not None:
        inertia = calibrated.inertia.value if calibrated.inertia else inertia
        ceiling = MAX_DRIFT * calibrated.current(motion.speed) + 3 * step_noise(motion, inertia)
        allowed = allowed & (motion.current - inertia * motion.acceleration < ceiling)
    candidates &= allowed & ~_stepped_up(motion, inertia)
    _need_some(candidates)
    idle, inertia = _underside(motion, candidates)
    noise = step_noise(motion, inertia)
    excess = motion.current - idle - inertia * motion.acceleration
    mask = candidates & (np.abs(excess - noise) <= 3 * noise + 0.01 * np.abs(idle))
    for round_ in range(ROUNDS):
        _need_some(mask)
        curve = _fit(motion, mask)
        inertia = curve.inertia.value if curve.inertia else 0.0
        idle = curve.current(motion.speed)
        excess = motion.current - idle - inertia * motion.acceleration
        noise = max(scatter(excess[mask]), 1e-4 * float(np.abs(curve.point_currents).mean()))
        if round_ == ROUNDS - 1:
            break
        found = balance(motion, idle, inertia, noise, curve.band(motion.speed))
        limit = found.threshold + 0.1 * inertia * np.abs(motion.acceleration)
        mask = allowed & ~found.ambiguous & (np.abs(excess) < limit)
        for span in found.loaded:
            mask[padded(span, motion.reach)] = False
    return Unloaded(curve, mask, noise)


def step_noise(motion: Motion, inertia: float) -> float:
    """Noise of the current balance from its short-term changes, which need no idle curve."""
    lag = 2 * motion.reach
    steady = motion.current - inertia * motion.acceleration
    return scatter((steady[lag:] - steady[:-lag])[motion.usable[lag:]]) / 2**0.5


def _need_some(mask: Mask) -> None:
    if mask.sum() < 5:
        raise UnsupportedByData(
            "The stand never runs empty for long enough to show its idle current. "
            "Supply an idle log."
        )


def _underside(motion: Motion, mask: Mask) -> tuple[Floats, float]:
    """Idle current at each step and J/c, by quantile regression."""
    index = np.flatnonzero(mask)
    index = index[:: 1 + len(index) // FIT_SAMPLES]
    speed, current = motion.speed[index], motion.current[index]
    acceleration = motion.acceleration[index]
    top = speed.max()
    design = polynomial.polyvander(speed / top, supported_degree(speed))
    terms = design.shape[1]
    if np.sum(np.abs(acceleration) > motion.ramp_floor) >= 3:
        design = np.column_stack([design, acceleration])
    weights = np.ones(len(index))
    for _ in range(60):
        solution = np.linalg.lstsq(design * weights[:, None], current * weights)[0]
        residual = current - design @ solution
        size = np.maximum(np.abs(residual), 1e-4 * np.abs(current).mean() + 1e-12)
        weights = np.sqrt(np.where(residual > 0, UNDERSIDE, 1 - UNDERSIDE) / size)
    idle = polynomial.polyval(np.clip(motion.speed, speed.min(), top) / top, solution[:terms])
    return idle, max(float(solution[terms:].sum()), 0.0)


def _stepped_up(motion: Motion, inertia: float) -> Mask:
    """Stretches that begin with a step up or end with a step down which speed cannot explain."""
    steady = motion.current - inertia * motion.acceleration
    noise = step_noise(motion, inertia)

    def step(before: slice, after: slice) -> Floats:
        low = np.abs(np.minimum(steady[before], steady[after]))
        slower = np.maximum(np.minimum(motion.speed[before], motion.speed[after]), 1e-12)
        explained = low * (0.1 + 1.5 * np.abs(motion.speed[after] - motion.speed[before]) / slower)
        explained += (
            0.3 * inertia * np.abs(motion.acceleration[after] - motion.acceleration[before])
        )
        change = steady[after] - steady[before]
        signs: Floats = np.sign(change) * (np.abs(change) > 7 * noise + explained)
        return signs

    half = motion.reach + motion.log.steps(0.1)
    raised = np.zeros_like(motion.usable)
    if len(steady) <= 2 * half:
        return raised
    stepping = np.pad(step(slice(0, -2 * half), slice(2 * half, None)) != 0, half)
    levels = spans(motion.usable & ~widen(stepping, motion.reach))
    for before, after in pairwise(levels):
        if motion.turning[before.stop : after.start].all():
            change = step(slice(before.stop - 1, before.stop), slice(after.start, after.start + 1))
            if change[0]:
                raised[padded(after if change[0] > 0 else before, motion.reach)] = True
    return raised


def _fit(motion: Motion, mask: Mask) -> IdleCurve:
    """Fits means over blocks, which are long enough for their errors to be independent."""
    index = np.flatnonzero(mask)
    size = max(2 * motion.reach, len(index) // FIT_SAMPLES)
    block = np.unique(index // size, return_inverse=True)[1]
    counts = np.bincount(block)
    full = counts >= counts.max() / 2
    speed, current, acceleration = (
        (np.bincount(block, values[index]) / counts)[full]
        for values in (motion.speed, motion.current, motion.acceleration)
    )
    inertia = _inertia(speed, current, acceleration, motion.ramp_floor / 2)
    slope = inertia.value if inertia else 0.0
    curve = fit_curve(speed, current - slope * acceleration)
    # At a ramp's corners the logged current leads the smoothed acceleration, which is no scatter.
    steady = index[~widen(np.abs(motion.acceleration) > motion.ramp_floor, motion.reach)[index]]
    index = steady if len(steady) > len(index) / 10 else index
    logged = motion.log.current_a[index] * motion.polarity[index]
    excess = logged - curve.current(motion.speed[index]) - slope * motion.acceleration[index]
    variance = np.mean(thinned(excess) ** 2) + motion.log.current_variance[index].mean()
    return replace(curve, inertia=inertia, rmse_a=float(variance**0.5))


def _inertia(
    speed: Floats, current: Floats, acceleration: Floats, floor: float
) -> InertiaTerm | None:
    design = polynomial.polyvander(speed / speed.max(), supported_degree(speed))
    spare = len(speed) - design.shape[1] - 1
    if spare < 2 or np.abs(acceleration).max() <= floor:
        return None
    both = np.column_stack([acceleration, current])
    ramp, amperes = (both - design @ np.linalg.lstsq(design, both)[0]).T
    if np.abs(ramp).max() <= floor:
        return None
    value = float(ramp @ amperes / (ramp @ ramp))
    error = float(np.sqrt(np.sum((amperes - value * ramp) ** 2) / spare / (ramp @ ramp)))
    return InertiaTerm(value, error) if value > 4 * error else None
