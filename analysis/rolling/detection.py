"""Where the current stands clear of what the empty stand would draw."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from analysis.arrays import Floats, Mask
from analysis.rolling.motion import Motion
from analysis.rolling.spans import spans, widen

NOISE_MULTIPLE = 5.5
# Idle current wanders by a few per cent with oil and bearing temperature.
IDLE_WANDER = 0.04
# Speed and current are filtered differently in a drive, which leaves blips at a ramp's corners.
CORNER_SHARE = 0.25
INERTIA_SHARE = 0.06
HYSTERESIS = 0.3
RUN_UP_PER_S = 0.02


@dataclass(frozen=True)
class Balance:
    """The current that goes into the roll gap, and the level at which that is believed."""

    load: Floats
    threshold: float  # at steady speed
    loaded: list[slice]
    # An unsigned current may be braking here, so the load is not known.
    ambiguous: Mask
    # At rest, or in a gap too long to bridge.
    blind: Mask


def balance(motion: Motion, idle: Floats, inertia: float, noise: float, doubt: Floats) -> Balance:
    """`idle` is the idle current at each step, and `doubt` how far it may be out."""
    inertial = inertia * motion.acceleration
    load = motion.current - idle - inertial
    level = float(np.median(idle[motion.usable]))
    flicker = inertia * motion.speed_resolution / (2 * motion.width * motion.log.step_s)
    threshold = max(NOISE_MULTIPLE * noise, IDLE_WANDER * abs(level), flicker)
    ambiguous = np.zeros(len(load), dtype=bool)
    if motion.unsigned:
        ambiguous = widen(idle + inertial < noise, motion.reach)
        # Braking explains a current up to the size of the inertia term; more must be load.
        braking = maximum_filter1d(np.abs(inertial), 2 * motion.reach + 1)
        load[ambiguous & (motion.current < braking - 0.5 * idle + threshold)] = 0
    blind = ~motion.turning | _long_gaps(motion)
    load[blind] = 0
    window = 2 * motion.reach + 1
    corners = maximum_filter1d(inertial, window) - minimum_filter1d(inertial, window)
    margin = doubt + INERTIA_SHARE * np.abs(inertial)
    clear = load > threshold + margin + np.maximum(CORNER_SHARE * corners - threshold / 2, 0)
    clear &= motion.usable | (motion.log.clipped & motion.turning)
    if inertia == 0:
        # With no inertia to subtract, speeding up cannot be told from load.
        run_up = motion.acceleration > np.maximum(motion.ramp_floor, RUN_UP_PER_S * motion.speed)
        clear &= ~widen(run_up, motion.reach)
    raised = load > HYSTERESIS * threshold + margin / 2
    loaded: list[slice] = []
    for span in spans(raised):
        if np.count_nonzero(clear[span]) < max(2, motion.width):
            continue
        if loaded and _one_pass(load, loaded[-1], span, motion):
            span = slice(loaded.pop().start, span.stop)
        loaded.append(span)
    return Balance(load, threshold, loaded, ambiguous, blind)


def _long_gaps(motion: Motion) -> Mask:
    """Gaps that could hide the end of one pass and the start of the next."""
    long = np.zeros_like(motion.turning)
    for gap in spans(motion.log.missing):
        long[gap] = gap.stop - gap.start > motion.log.steps(1.0)
    return long


def _one_pass(load: Floats, before: slice, after: slice, motion: Motion) -> bool:
    """Noise can pull a light load under the threshold for a moment, but not down to nothing."""
    between = slice(before.stop, after.start)
    if after.start - before.stop > motion.log.steps(1.0):
        return False
    level = min(np.median(load[before]), np.median(load[after]))
    return bool(motion.log.missing[between].any() or load[between].mean() > 0.25 * level)
