"""The zero of a logged roll force, and the level at which it marks a pass."""

import numpy as np

from analysis.arrays import Floats
from analysis.rolling.log import DriveLog
from analysis.rolling.model import RollForce
from analysis.rolling.spans import across, scatter, smooth, thinned, widen


def learn_roll_force(logged: Floats, log: DriveLog, earlier: RollForce | None) -> RollForce:
    present = ~widen(log.missing, log.grid.reach)
    values = smooth(logged, log.grid.fine)[present]
    sign = -1 if -values.min() > values.max() else 1
    values = sign * values
    # Of the unsmoothed signal: a real roll force stands far above even that.
    hiss = scatter(across(logged, log.grid.reach)[present]) / 2**0.5
    # A light pass may be a small part of the heaviest, so the empty stand is sought lower still.
    floor = float(np.quantile(values, 0.01))
    lowest = values <= floor + max(0.03 * np.ptp(values), 6 * hiss)
    zero = float(np.median(thinned(values[lowest])))
    top = float(values.max()) - zero
    if earlier and (top < 0.3 * earlier.top_n or zero > earlier.zero_n + 0.3 * earlier.top_n):
        return earlier
    unrest = max(15 * hiss, 0.05 * top)
    # With no pass in the log, all that it holds is the unrest of the empty stand.
    if top < 10 * unrest:
        unrest = max(unrest, 8 * scatter(values[values <= zero + top / 2]))
    return RollForce(sign, zero, top, unrest)
