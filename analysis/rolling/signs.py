"""Which way a logger counts the effort and the speed, and whether it keeps their signs."""

import numpy as np

from analysis.arrays import Mask
from analysis.rolling.model import Signs, StandModel
from analysis.rolling.motion import Motion
from analysis.rolling.signals import EFFORT, SPEED
from analysis.rolling.spans import spans, widen


def find_signs(plain: Motion, model: StandModel, earlier: Signs | None) -> Signs:
    """Over a whole run a mill drive gives out work, whichever signs its logger uses."""
    log = plain.log
    fast = plain.turning & (plain.speed > 0.1 * model.cadences[SPEED].top)
    runs = [run for run in spans(fast) if plain.usable[run].any()]
    if not runs:
        return earlier or Signs()
    work = np.array([float(plain.effort[run] @ plain.speed[run]) for run in runs])
    gross = np.array([float(np.abs(plain.effort[run]) @ plain.speed[run]) for run in runs])
    one_way = len({plain.direction[run.start] for run in runs}) == 1
    how, lowest = model.cadences[EFFORT], log.effort[~log.missing].min()
    # An effort that was folded over comes down to zero, or stays positive in reverse.
    near_zero = (log.effort <= 2 * how.noise + how.resolution) & ~log.missing
    folded = near_zero.sum() > log.grid.reach or (near_zero & plain.usable).any() or not one_way
    if lowest >= 0 and (folded or (earlier and earlier.unsigned_effort)):
        return Signs(1, unsigned_effort=True)
    clear = work[(np.abs(work) > 0.3 * gross) & (gross > 0.02 * gross.max())]
    polarity = -1 if work.sum() < 0 else 1
    if earlier and (earlier.unsigned_effort or not len(clear)):
        polarity = earlier.polarity if one_way else polarity
    changed = earlier is not None and (earlier.unsigned_speed or polarity != earlier.polarity)
    if one_way and (changed or clear.min(initial=0) < 0 < clear.max(initial=0)):
        return Signs(1, unsigned_speed=True)
    return Signs(polarity)


def surely_signed(motion: Motion, model: StandModel) -> Mask:
    """Usable steps at which the effort surely has its true sign."""
    if not model.signs.unsigned_effort:
        return motion.usable
    braking = motion.fine_acceleration < -model.ramp_floor
    return motion.usable & ~widen(braking, motion.log.grid.reach)


def unfolded(motion: Motion, model: StandModel) -> Mask:
    """As `surely_signed`, once the inertia tells how hard braking must be to change the sign."""
    if not (model.signs.unsigned_effort and model.inertia):
        return surely_signed(motion, model)
    inertial, signed = model.inertia.value * motion.fine_acceleration, surely_signed(motion, model)
    idle = np.quantile(motion.effort[signed], 0.1) if signed.any() else 0.0
    return motion.usable & ~widen(inertial < -0.5 * idle, motion.log.grid.reach)


def about_signs(signs: Signs, plain: Motion) -> list[str]:
    if signs.unsigned_speed:
        return ["The speed keeps its sign on reversal, so it was read as a magnitude."]
    if signs.unsigned_effort and np.ptp(plain.direction[plain.usable]):
        return ["The current or torque keeps its sign on reversal, so it was read as a magnitude."]
    if signs.polarity < 0:
        return ["The speed has the opposite sign to the current or torque. This was allowed for."]
    return []
