"""Sums over a pass, taken a stretch at a time, so that a pass of any length needs little memory."""

import math
from dataclasses import dataclass, field

import numpy as np

from analysis.arrays import Floats
from analysis.driveline.spectrum import RIPPLE_SHARE, LoadSpectrum, count_cycles, turning_points
from analysis.rolling.balance import Balance, Scale
from analysis.rolling.level import Level
from analysis.rolling.stand import Stand


@dataclass
class Tally:
    """Integrals over time. The first reach past the edges, where smoothing spreads the load."""

    start_s: float
    faults: list[str] = field(default_factory=list)
    load: float = 0.0
    work: float = 0.0
    shape: float = 0.0
    speed_gain: float = 0.0
    corners: float = 0.0
    flux_doubt: float = 0.0
    roll_force: float = 0.0
    # The rest are taken between the edges.
    seconds: float = 0.0
    inner_load: float = 0.0
    inner_roll_force: float = 0.0
    speed: float = 0.0
    idle: float = 0.0
    curve_doubt: float = 0.0
    missing_s: float = 0.0
    clipped_s: float = 0.0
    ambiguous_s: float = 0.0
    unknown_field_s: float = 0.0
    peak: float = 0.0
    peak_roll_force: float = 0.0
    spectrum: LoadSpectrum = field(default_factory=LoadSpectrum)


@dataclass(frozen=True)
class Stretch:
    whole: slice
    # The edges, in steps.
    start: float
    end: float
    scale: Scale
    sign: float
    level: Level
    roll_zero: float


def add_stretch(tally: Tally, part: Stretch, balance: Balance, stand: Stand) -> Floats:
    """Gives the stretch's trace: time, force and power."""
    motion, log, model = balance.motion, balance.log, balance.model
    whole, step_s = part.whole, log.grid.step_s
    inside = slice(max(math.ceil(part.start), whole.start), math.floor(part.end) + 1)
    steps = np.arange(whole.start, whole.stop)
    within = np.clip(np.minimum(steps - part.start, part.end - steps) + 0.5, 0, 1)
    load = part.sign * balance.load("sharp", whole, part.level.value)
    shown = (
        load
        if part.scale == "sharp"
        else part.sign * balance.load(part.scale, whole, part.level.value)
    )
    own = slice(inside.start - whole.start, inside.stop - whole.start)
    speed = motion.speed[whole]

    def integral(values: np.ndarray) -> float:
        return float(values.sum()) * step_s

    tally.load += integral(load)
    tally.work += float(load @ speed) * step_s
    tally.shape += integral(balance.shape[whole])
    tally.speed_gain += float(motion.acceleration[whole] @ motion.turning[whole]) * step_s
    tally.corners += integral(balance.corners[whole])
    if motion.flux_doubt is not None:
        tally.flux_doubt += float(np.abs(motion.effort[whole]) @ motion.flux_doubt[whole]) * step_s
    tally.seconds += (inside.stop - inside.start) * step_s
    tally.inner_load += float(load @ within) * step_s
    direction = part.sign * motion.direction[inside]
    tally.speed += float(speed[own] @ direction) * step_s
    tally.idle += (
        integral(balance.idle[inside])
        + part.level.value * integral(balance.shape[inside]) * model.has_speed
    )
    if model.has_speed:
        tally.curve_doubt += integral(part.level.elsewhere(balance, inside))
    missing = log.missing[whole]
    tally.missing_s += integral(missing & ~log.unbridged[whole])
    tally.clipped_s += integral(log.clipped[whole])
    tally.ambiguous_s += integral(balance.ambiguous[inside])
    if model.field.source == "ramps":
        tally.unknown_field_s += integral(speed[own] > model.field.sure_below)
    tally.peak = max(tally.peak, float(shown[own].max(initial=0)))
    if balance.squeeze is not None:
        squeeze = balance.squeeze[whole] - part.roll_zero
        tally.roll_force += integral(squeeze)
        tally.inner_roll_force += float(squeeze @ within) * step_s
        tally.peak_roll_force = max(tally.peak_roll_force, float(squeeze.max(initial=0)))

    force, arm = shown * stand.force_per_effort, 2 * stand.roll_radius
    if len(direction):
        ripple = RIPPLE_SHARE * tally.peak * stand.force_per_effort * arm
        # The flanks belong to the swing from no load, which the caller counts.
        flank = min(round(2 * balance.width(part.scale)), (len(direction) - 1) // 2)
        torque = (force[own] * arm * direction)[flank : len(direction) - flank]
        tally.spectrum += count_cycles(turning_points(torque, ripple), ripple)
    power = force * arm * speed / stand.gear_ratio if model.has_speed else np.nan * force
    trace = np.stack([log.times_s(whole), force, power])
    trace[1:, missing] = np.nan
    return trace


def thinned_trace(trace: Floats, points: int) -> Floats:
    """At most about so many of its columns: the lowest and highest force of each span of time."""
    if trace.shape[1] <= points:
        return trace
    times, force = trace[0], np.nan_to_num(trace[1], nan=np.inf)
    span = ((times - times[0]) / np.ptp(times) * (points // 2 - 1)).astype(int)
    order = np.lexsort((force, span))
    last = np.flatnonzero(np.diff(span, append=-1))
    return trace[:, np.unique(np.r_[order[last], order[np.r_[0, last[:-1] + 1]]])]
