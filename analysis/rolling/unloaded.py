"""Where a stand runs empty, judged from the log's shape before any idle curve is known.

Load only ever adds effort, and it comes and goes in steps. So a stretch that begins with a step up
or ends with a step down is loaded. So is one far above what the stand takes elsewhere.
"""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Indices, Mask
from analysis.rolling.curve import IdleCurve
from analysis.rolling.model import StandModel
from analysis.rolling.motion import Motion
from analysis.rolling.signals import EFFORT
from analysis.rolling.spans import spans, widen
from analysis.rolling.stretches import find_stretches

# Times the least idle effort seen. A cold stand takes up to twice as much as a warm one, but that
# is believed only where passes rise from it, and only with the time to warm up.
_CEILING, _CEILING_WHEN_COLD, _WARMING_S = 1.5, 2.5, 600.0
# Idle effort grows no faster than this power of the speed, apart from those factors.
_STEEPEST_POWER = 0.7
_SPEED_BANDS = 12


class _Level(NamedTuple):
    step: float
    speed: float
    direction: float
    effort: float


def find_empty(
    motion: Motion, net: Floats, inertial: Floats, known: IdleCurve | None, model: StandModel
) -> tuple[Mask, bool]:
    """`net` is the finely smoothed effort less `inertial`. Also tells whether it ends loaded."""
    grid, empty = motion.log.grid, np.zeros(len(net), dtype=bool)
    stretches, slack = find_stretches(motion, net, inertial, model.cadences[EFFORT].resolution)
    if not stretches:
        return empty, False
    first, last, near = stretches[0], stretches[-1], grid.steps(2 * grid.bridged_s)
    first.loaded |= model.ended_loaded and first.parts[0].start < near and not first.between_passes
    candidates = [each for each in stretches if not each.loaded]
    levels = [level for each in candidates for level in _levels(motion, net, each.steps)]
    ceiling = idle_ceiling(motion, net, inertial) if grid.is_coarse else None
    if ceiling and not motion.turning.all():
        levels += [_Level(0, motion.speed.max() / 2, way, ceiling[1]) for way in (-1.0, 1.0)]
        slack = min(slack, 0.1 * float(net[motion.usable].max()))
    table = np.reshape(levels, (-1, 4)).T[:, :, None]
    for stretch in candidates:
        steps = stretch.steps
        some = steps[:: 1 + len(steps) // 60]
        speed, cold = motion.speed[some], _CEILING_WHEN_COLD if stretch.between_passes else _CEILING
        most = _most_idle(motion, some, table, cold)
        if known:
            most = np.minimum(most, cold * (known.effort(speed) + known.band(speed)))
        above = net[some] > most + slack
        if above.mean() < 0.5 and above[speed <= 1.2 * speed.min()].mean() < 0.7:
            empty[steps] = ~widen(net[steps] > np.interp(steps, some, most) + slack, grid.reach)
    return empty, last.loaded and last.parts[-1].stop > len(net) - near


def idle_ceiling(motion: Motion, net: Floats, inertial: Floats) -> tuple[float, float] | None:
    """A speed, and the most that the empty stand takes there, where it is empty only in passing.

    A reversing stand is empty as it starts and stops, and a busy one between two bars.
    """
    reach, lows = 3 * motion.log.grid.reach, []
    for run in spans(motion.turning):
        top = motion.speed[run].max()
        for end in (slice(run.start, run.start + reach), slice(max(run.stop - reach, 0), run.stop)):
            fast = np.flatnonzero(motion.speed[end] > 0.1 * top) + end.start
            if 0 < len(fast) < reach and run.stop - run.start > reach:
                lowest = fast[net[fast].argmin()]
                lows.append(
                    (motion.speed[lowest], max(net[lowest], 0) + 0.2 * abs(inertial[lowest]))
                )
    if not lows and motion.usable.any():
        lowest = np.flatnonzero(motion.usable)[net[motion.usable].argmin()]
        lows.append((motion.speed[lowest], max(net[lowest], 0) + 0.1 * net[motion.usable].max()))
    speed, ceiling = np.quantile(lows, 0.6, axis=0).tolist()
    return (speed, ceiling) if 0 < ceiling < 0.3 * net[motion.usable].max() else None


def _levels(motion: Motion, net: Floats, steps: Indices) -> list[_Level]:
    """One for each band of speeds in which the stretch stays a while."""
    steps = steps[:: 1 + len(steps) // 2000]
    bands = (motion.speed[steps] / motion.speed[steps].max() * _SPEED_BANDS).astype(int)
    long_enough = np.bincount(bands) >= min(2 * motion.log.grid.reach, len(steps))
    return [
        _Level(
            own.mean(),
            motion.speed[own].mean(),
            motion.direction[own[0]],
            float(np.median(net[own])),
        )
        for own in (steps[bands == band] for band in np.flatnonzero(long_enough))
    ]


def _most_idle(motion: Motion, some: Indices, levels: Floats, cold: float) -> Floats:
    steps, speeds, directions, efforts = levels
    apart = np.minimum(np.abs(some - steps) * motion.log.grid.step_s / _WARMING_S, 1)
    grown = np.abs(efforts) * np.maximum(motion.speed[some] / speeds, 1) ** _STEEPEST_POWER
    grown *= _CEILING + (cold - _CEILING) * apart
    # A zero offset makes the two directions differ.
    reverse = 3 * grown + np.abs(efforts).sum() / max(len(efforts), 1)
    most: Floats = np.where(directions == motion.direction[some], grown, reverse).min(
        axis=0, initial=1e300
    )
    return most
