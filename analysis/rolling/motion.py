"""A log as the balance of torques needs it: forward-going, at full field, and evenly smoothed."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import correlate1d, maximum_filter1d

from analysis.arrays import Floats, Mask
from analysis.rolling.field import flux
from analysis.rolling.log import DriveLog
from analysis.rolling.model import StandModel
from analysis.rolling.spans import smooth, spans, widen

_LONGEST_STALL_S = 0.7


@dataclass(frozen=True)
class Motion:
    """Empty, effort = I0(speed) + J·acceleration, in either direction of rotation.

    With no logged speed, the speed is 1 and the effort keeps its sign.
    """

    log: DriveLog
    effort: Floats  # sharply smoothed, and positive when motoring
    acceleration: Floats  # d|Ω|/dt, smoothed alike
    fine_acceleration: Floats
    speed: Floats  # |Ω|
    direction: Floats
    flux: Floats | None  # share of full field
    flux_doubt: Floats | None
    turning: Mask
    usable: Mask  # turning, and out of the smoothing's reach of rest, gaps and clipping

    def finer(self, sharp: Floats) -> Floats:
        return _finer(sharp, self.log)


def describe_motion(log: DriveLog, model: StandModel) -> Motion:
    grid, signs = log.grid, model.signs
    spoilt = log.missing | log.clipped
    if log.speed is None:
        ones, turning = np.ones(len(log)), ~log.unbridged
        effort, usable = smooth(log.effort, grid.sharp), ~widen(spoilt, grid.reach)
        return Motion(log, effort, 0 * ones, 0 * ones, ones, ones, None, None, turning, usable)
    # A central difference averages over two steps, so the effort is averaged alike.
    effort = correlate1d(smooth(log.effort, grid.sharp), [0.25, 0.5, 0.25], mode="nearest")
    signed = smooth(log.speed, grid.sharp)
    if late := round(model.timing.delay_s / grid.step_s):
        later = np.clip(np.arange(len(log)) + late, 0, len(log) - 1)
        signed, spoilt = signed[later], spoilt | log.missing[later]
    if (lag_s := model.timing.lag_s) > 0:
        signed = signed + lag_s * np.gradient(signed, grid.step_s)
    elif lag_s < 0:
        effort = effort - lag_s * np.gradient(effort, grid.step_s)
    effort *= signs.polarity
    fine = _finer(signed, log)
    speed, direction = np.abs(fine), np.where(fine < 0, -1.0, 1.0)
    acceleration = np.gradient(signed, grid.step_s)
    fine_acceleration = np.gradient(fine, grid.step_s)
    if signs.unsigned_speed:
        direction = _direction_by_effort(_finer(effort, log), fine_acceleration, log, model)
    turning = (speed > model.standstill) & ~log.unbridged
    if signs.unsigned_speed:
        # Smoothing rounds off the point at which a magnitude turns back.
        braking = maximum_filter1d(np.abs(fine_acceleration), 2 * grid.reach + 1)
        turning &= speed > braking * 2 * grid.fine * grid.step_s
    turning[1:] &= direction[1:] == direction[:-1]
    usable = ~widen(~turning | spoilt, grid.reach)
    _bridge_stalls(turning, direction, log)
    if not signs.unsigned_speed:
        acceleration *= direction
        fine_acceleration *= direction
    effort = np.abs(effort) if signs.unsigned_effort else effort * direction
    effort -= model.offset * direction
    share = doubt = None
    if model.field.source != "constant":
        share, doubt = flux(model.field, log, _finer(effort, log), speed, fine_acceleration)
        effort *= share
    return Motion(
        log,
        effort,
        acceleration,
        fine_acceleration,
        speed,
        direction,
        share,
        doubt,
        turning,
        usable,
    )


def _bridge_stalls(turning: Mask, direction: Floats, log: DriveLog) -> None:
    """A bite at threading speed can stop the rolls for a moment, and the pass goes on."""
    for sign in (1.0, -1.0):
        for stall in spans(~turning | (direction != sign)):
            brief = (stall.stop - stall.start) * log.grid.step_s < _LONGEST_STALL_S
            if (
                brief
                and stall.start > 0
                and stall.stop < len(turning)
                and not log.unbridged[stall].any()
            ):
                turning[stall], direction[stall] = True, sign


def _finer(sharp: Floats, log: DriveLog) -> Floats:
    """Smooths further, from sharp to fine."""
    return smooth(sharp, (log.grid.fine**2 - log.grid.sharp**2) ** 0.5)


def _direction_by_effort(
    effort: Floats, acceleration: Floats, log: DriveLog, model: StandModel
) -> Floats:
    """A drive that is not braking pulls the way it turns. Braking, it keeps its direction."""
    grid, floor = log.grid, model.ramp_floor
    inertia = model.inertia_or_zero
    calm = ~widen(np.abs(acceleration) > floor, grid.steps(0.5))
    speeding = (acceleration > floor) & (np.abs(effort) > 0.7 * inertia * acceleration)
    sure = (calm | speeding) & (np.abs(effort) > 3 * model.noise.fine)
    steps = np.arange(len(effort))
    latest = np.maximum.accumulate(np.where(sure, steps, 0))
    latest = np.where(steps - latest < grid.steps(grid.memory_s / 2), latest, steps)
    braking = (latest == steps) & ~sure & (acceleration < -floor)
    return np.where((effort[latest] < 0) != braking, -1.0, 1.0)
