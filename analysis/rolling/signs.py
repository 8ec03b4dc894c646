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
    # A drive that is braking gives out no work, so that says nothing.
    floor = max(model.ramp_floor, 0.01 * model.cadences[SPEED].top)
    power = plain.effort * plain.speed * ~widen(plain.fine_acceleration < -floor, log.grid.reach)
    work = np.array([float(power[run].sum()) for run in runs])
    gross = np.array([float(np.abs(power[run]).sum()) for run in runs])
    directions = {*(plain.direction[run.start] for run in runs), *model.directions}
    one_way = len(directions) == 1
    how, lowest = model.cadences[EFFORT], log.effort[~log.missing].min()
    # An effort that was folded over comes down to zero, or stays positive in reverse.
    near_zero = (log.effort <= 2 * how.noise + how.resolution) & ~log.missing
    folded = near_zero.sum() > log.grid.reach or (near_zero & plain.usable).any() or not one_way
    if lowest >= 0 and (folded or (earlier and earlier.unsigned_effort)):
        return Signs(1, unsigned_effort=True)
    clear = work[(np.abs(work) > 0.3 * gross) & (gross > 0.02 * gross.max())]
    known = earlier if earlier and not earlier.unsigned_effort else None
    # A moment of running must not overturn what was known.
    if np.count_nonzero(power) * log.grid.step_s < 1 or not len(clear):
        return known or Signs()
    polarity = -1 if work.sum() < 0 else 1
    changed = known is not None and (known.unsigned_speed or polarity != known.polarity)
    never_negative = all(plain.direction[run.start] > 0 for run in runs)
    if (
        never_negative
        and (one_way or (known and known.unsigned_speed))
        and (changed or clear.min() < 0 < clear.max())
    ):
        return Signs(1, unsigned_speed=True)
    return known if known and not known.unsigned_speed else Signs(polarity)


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
