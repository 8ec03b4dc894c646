"""The zero of a logged roll force, and the level at which it marks a pass."""

import numpy as np

from analysis.arrays import Floats
from analysis.rolling.log import DriveLog
from analysis.rolling.model import RollForce
from analysis.rolling.spans import scatter, smooth, thinned, widen


def learn_roll_force(logged: Floats, log: DriveLog, earlier: RollForce | None) -> RollForce:
    present = ~widen(log.missing, log.grid.reach)
    values = smooth(logged, log.grid.fine)[present]
    sign = -1 if -values.min() > values.max() else 1
    values = sign * values
    lower, lowest = (values <= values.min() + share * np.ptp(values) for share in (0.5, 0.2))
    zero = float(np.median(thinned(values[lowest])))
    top = float(values.max()) - zero
    if earlier and (top < 0.3 * earlier.top_n or zero > earlier.zero_n + 0.3 * earlier.top_n):
        return earlier
    # The unsmoothed signal, as a real roll force stands far above even that scatter.
    unrest = max(8 * scatter(logged[present][lowest]), 0.05 * top)
    # With no pass in the log, all that it holds is the unrest of the empty stand.
    if top < 4 * unrest:
        unrest = max(unrest, 8 * scatter(values[lower]))
    return RollForce(sign, zero, top, unrest)
