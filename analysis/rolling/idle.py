"""The idle curve from a run in which the empty stand is stepped through its speeds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from analysis.arrays import Mask
from analysis.rolling.curve import IdleCurve, fit_curve
from analysis.rolling.detection import balance
from analysis.rolling.log import DriveLog
from analysis.rolling.motion import Motion, describe_motion, scatter
from analysis.rolling.spans import padded, spans
from analysis.rolling.unloaded import learn_unloaded

STEADY_WINDOW_S = 0.6
MIN_STEADY_S = 0.3
STEADY_SHARE = 0.004  # of the top speed


@dataclass(frozen=True)
class IdleStep:
    start_s: float
    end_s: float
    speed_rad_s: float
    current_a: float
    scatter_a: float


@dataclass(frozen=True)
class IdleRun:
    curve: IdleCurve
    steps: tuple[IdleStep, ...]
    motion: Motion


def analyse_idle(
    log: DriveLog,
    holds_s: Sequence[tuple[float, float]] = (),
    armature_resistance: float | None = None,
) -> IdleRun:
    """Steady parts are sought within `holds_s`, or everywhere if there are none."""
    motion = describe_motion(log, armature_resistance)
    learnt = learn_unloaded(motion)
    inertia = learnt.curve.inertia.value if learnt.curve.inertia else 0.0
    warnings = list(motion.warnings)
    steady = _steady(motion)
    if holds_s:
        held = np.zeros_like(steady)
        for start_s, end_s in holds_s:
            held[log.between(start_s, end_s)] = True
        steady &= held
    idle, band = learnt.curve.current(motion.speed), learnt.curve.band(motion.speed)
    # A step that merely departs from a quadratic is still idle data.
    loaded = balance(motion, idle, inertia, learnt.noise_a, band + 0.2 * np.abs(idle)).loaded
    for span in loaded:
        steady[padded(span, motion.reach)] = False
    if loaded:
        warnings.append(
            f"The stand seems loaded in {len(loaded)} part(s) of the idle log, first at "
            f"{log.times_s(loaded[0])[0]:.1f} s. These were left out."
        )
    if log.missing.any() or log.clipped.any():
        warnings.append("The idle log has gaps or clipped current. These were left out.")
    parts = [part for part in spans(steady) if part.stop - part.start >= log.steps(MIN_STEADY_S)]
    if not parts:
        warnings.append("The speed is never steady, so the idle curve was fitted to the ramps.")
        curve = replace(learnt.curve, warnings=(*warnings, *learnt.curve.warnings))
        return IdleRun(curve, (), motion)
    steps = tuple(_step(motion, part, inertia) for part in parts)
    lengths = np.array([part.stop - part.start for part in parts])
    variances = np.array([step.scatter_a**2 for step in steps])
    curve = fit_curve(
        np.array([step.speed_rad_s for step in steps]),
        np.array([step.current_a for step in steps]),
        point_error_a=learnt.noise_a
        * float(np.mean(2 * np.pi**0.5 * motion.width / lengths) ** 0.5),
        sample_scatter_a=float(np.average(variances, weights=lengths) ** 0.5),
    )
    curve = replace(curve, inertia=learnt.curve.inertia, warnings=(*warnings, *curve.warnings))
    return IdleRun(curve, steps, motion)


def _steady(motion: Motion) -> Mask:
    window = max(motion.log.steps(STEADY_WINDOW_S), 3)
    swing = maximum_filter1d(motion.speed, window) - minimum_filter1d(motion.speed, window)
    noise = scatter(np.diff(motion.log.speed_rad_s, 2)) / 6**0.5 / (3.5 * motion.width) ** 0.5
    limit = max(STEADY_SHARE * motion.speed.max(), 7 * noise, 1.1 * motion.speed_resolution)
    steady: Mask = motion.usable & (swing <= limit)
    return steady


def _step(motion: Motion, part: slice, inertia: float) -> IdleStep:
    log = motion.log
    times = log.times_s(part)
    return IdleStep(
        start_s=float(times[0]),
        end_s=float(times[-1]),
        speed_rad_s=float(motion.speed[part].mean()),
        # The tail of the speed loop's settling still takes some current.
        current_a=float(np.mean(motion.current[part] - inertia * motion.acceleration[part])),
        scatter_a=float(np.sqrt(log.current_a[part].var() + log.current_variance[part].mean())),
    )
