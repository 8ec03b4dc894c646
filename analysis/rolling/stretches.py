"""Cuts a log at the steps of its effort. What is stepped up to, or down from, is loaded."""

from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from analysis.arrays import Floats, Indices
from analysis.rolling.motion import Motion
from analysis.rolling.spans import across, quiet_scatter, smooth, spans, swing, widen

# Times the fine smoothing, for steps that hardly stand out of the noise.
_LIGHT = 7
# For so long after a step, the speed loop may still swing back by this share of it.
_SETTLING_S, _SWING_BACK = 1.5, 0.25


@dataclass
class Stretch:
    """Parts at one level, which only dips and spikes divide."""

    parts: list[slice] = field(default_factory=list)
    loaded: bool = False
    between_passes: bool = False

    @property
    def steps(self) -> Indices:
        return np.concatenate([np.arange(part.start, part.stop) for part in self.parts])


def find_stretches(
    motion: Motion, net: Floats, inertial: Floats, resolution: float
) -> tuple[list[Stretch], float]:
    """Also gives the rise that is too small to tell load from idle."""
    grid, floor = motion.log.grid, max(1.5 * resolution, 1e-6 * float(np.abs(net).max()))
    half = grid.reach + grid.steps(0.1 + grid.interval_s / 2)
    change = np.abs(across(net, half))
    least = max(5 * quiet_scatter(change[~widen(~motion.usable, half)]), floor)
    heavy = change > least + _explained(motion, net, inertial, half, 0.05)

    half = _LIGHT * grid.reach
    calm = ~widen(heavy | ~motion.usable, 3 * half // 2)
    broad, broad_inertial = (smooth(each, _LIGHT * grid.fine) for each in (net, inertial))
    change = np.abs(across(broad, half))
    least_light = max(3 * quiet_scatter(change[calm]), floor)
    light = calm & (change > least_light + _explained(motion, broad, broad_inertial, half, 0.02))

    stretches: list[Stretch] = []
    jumps: list[tuple[int, float]] = []  # where each ended, and its size
    for part in spans(motion.usable & ~widen(heavy, 2) & ~widen(light, half // 2)):
        if part.stop - part.start < grid.fine:
            continue
        stretch, before = Stretch(), stretches[-1].parts[-1] if stretches else None
        if before and motion.turning[between := slice(before.stop, part.start)].all():
            look, needed = (half, least) if heavy[between].any() else (2 * half, 0.8 * least_light)
            ends = slice(max(before.stop - look, before.start), before.stop)
            begins = slice(part.start, min(part.start + look, part.stop))
            earlier, later = float(np.median(net[ends])), float(np.median(net[begins]))
            faster = abs(np.log(motion.speed[begins].mean() / motion.speed[ends].mean()))
            needed += min(abs(earlier), abs(later)) * (0.04 + faster)
            needed += 0.15 * abs(inertial[begins].mean() - inertial[ends].mean())
            if jumps and before.stop - jumps[-1][0] < grid.steps(_SETTLING_S):
                needed += _SWING_BACK * jumps[-1][1]
            if abs(later - earlier) > needed:
                lower, upper = (stretches[-1], stretch)[:: 1 if later > earlier else -1]
                lower.between_passes = upper.loaded = True
                jumps.append((part.start, abs(later - earlier)))
            else:
                stretch = stretches.pop()
                # A gap between bars that is too short to be a part of its own.
                bottom = np.sort(net[between])[min(grid.reach, part.start - before.stop - 1) // 2]
                stretch.loaded |= faster < 0.03 and earlier - bottom > max(0.6 * earlier, 5 * least)
        stretch.parts.append(part)
        stretches.append(stretch)
    usual = float(np.median([size for _, size in jumps])) if jumps else 0.0
    return stretches, least / 2 + 0.1 * usual


def _explained(motion: Motion, net: Floats, inertial: Floats, half: int, share: float) -> Floats:
    """The change of `net` that a change of speed may bring, and `share` of it that needs none."""
    size = 2 * half + 1
    slowest = np.maximum(minimum_filter1d(motion.speed, size), 1e-12)
    faster = np.minimum(maximum_filter1d(motion.speed, size) / slowest - 1, 2)
    explained: Floats = np.abs(minimum_filter1d(net, size)) * (share + faster)
    return explained + 0.25 * swing(inertial, half)
