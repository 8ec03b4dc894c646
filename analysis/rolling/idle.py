"""The idle curve from a log. The best is one of the empty stand, stepped through its speeds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Mask
from analysis.errors import UnsupportedByData
from analysis.rolling.course import Overview, course_of
from analysis.rolling.curve import IdleCurve, fit_curve
from analysis.rolling.friction import lessons, measurable
from analysis.rolling.learning import LEARNING_S, Lesson
from analysis.rolling.model import StandModel
from analysis.rolling.motion import Motion
from analysis.rolling.signals import SPEED, Recording
from analysis.rolling.spans import covering, spans, swing, widen
from analysis.rolling.stand import Stand

_STEADY_WINDOW_S = 0.6
_LEAST_STEADY_S = 0.3
_STEADY_SHARE = 0.004  # of the top speed
_LEAST_EMPTY_S = 2.0


@dataclass(frozen=True)
class IdleStep:
    start_s: float
    end_s: float
    speed_rad_s: float
    effort: float
    scatter: float


@dataclass(frozen=True)
class IdleRun:
    curve: IdleCurve
    steps: tuple[IdleStep, ...]
    model: StandModel
    overview: Overview


def analyse_idle(
    recording: Recording, stand: Stand, holds_s: Sequence[tuple[float, float]] = ()
) -> IdleRun:
    """Steady parts are sought within `holds_s`, or everywhere if there are none."""
    model, overview, steps, empty_s = None, Overview(), [], 0.0
    loaded_s: list[float] = []
    for lesson in lessons(recording, stand, None):
        model = lesson.model
        if not model.has_speed:
            raise UnsupportedByData("An idle curve needs the speed, and this log has none.")
        if lesson.motion and lesson.empty is not None:
            motion = lesson.motion
            idle = model.curve.effort(motion.speed) if model.curve else None
            overview.add(course_of(motion, model, slice(None), idle))
            steps += _steps(lesson, motion, lesson.empty, holds_s)
            empty_s += float(lesson.empty.sum()) * model.grid.step_s
            loaded_s += _loads(motion, model)
        if model.learnt_s > LEARNING_S:
            break
    model = measurable(model)
    assert model.curve is not None
    if empty_s < _LEAST_EMPTY_S or not (steps or model.seen_inertia):
        raise UnsupportedByData(
            "The stand never runs empty at a steady speed for long enough, so its idle torque "
            "cannot be told from its inertia. Hold each speed for 3 s or more."
        )
    warnings = list(model.warnings)
    if loaded_s:
        warnings.append(
            f"The stand seems loaded in {len(loaded_s)} part(s) of the idle log, first at "
            f"{loaded_s[0]:.1f} s. These were left out."
        )
    if overview.gaps_s:
        warnings.append("The idle log has gaps. These were left out.")
    if not steps:
        warnings.append("The speed is never steady, so the idle curve was fitted to the ramps.")
    # Between passes the stand warms and cools, which only the learnt curve allows for.
    curve = _through(steps, model) if steps and not loaded_s else model.curve
    curve = replace(
        curve,
        inertia=model.seen_inertia,
        full_field=model.field.source != "constant",
        warnings=(*warnings, *curve.warnings),
    )
    return IdleRun(curve, tuple(steps) if not loaded_s else (), model, overview)


def _loads(motion: Motion, model: StandModel) -> list[float]:
    """When each began. A step that merely departs from a quadratic is no load."""
    if model.curve is None:
        return []
    inertial = model.inertia_or_zero * motion.fine_acceleration
    grid, idle = model.grid, model.curve.effort(motion.speed)
    most = 1.3 * idle + inertial + model.thresholds[0] + swing(inertial, grid.reach) / 2
    loaded = spans(motion.usable & (motion.finer(motion.effort) > most))
    return [
        float(motion.log.times_s(span)[0]) for span in loaded if span.stop - span.start > grid.reach
    ]


def _steps(
    lesson: Lesson, motion: Motion, empty: Mask, holds_s: Sequence[tuple[float, float]]
) -> list[IdleStep]:
    log, model, grid = motion.log, lesson.model, motion.log.grid
    how, times = model.cadences[SPEED], log.times_s()
    limit = max(
        _STEADY_SHARE * how.top, 7 * how.noise / (3.5 * grid.fine) ** 0.5, 1.1 * how.resolution
    )
    steady = empty & (swing(motion.speed, grid.steps(_STEADY_WINDOW_S / 2)) <= limit)
    if holds_s:
        steady &= covering(times, holds_s)
    inertia = model.inertia_or_zero
    # The tail of the speed loop's settling still takes some effort.
    net = motion.finer(motion.effort) - inertia * motion.fine_acceleration
    return [
        IdleStep(
            float(times[part.start]),
            float(times[part.stop - 1]),
            float(motion.speed[part].mean()),
            float(net[part].mean()),
            float(np.sqrt(log.sample_variance(part))),
        )
        for part in spans(steady & ~widen(log.missing, 1))
        if part.stop - part.start >= grid.steps(_LEAST_STEADY_S)
    ]


def _through(steps: Sequence[IdleStep], model: StandModel) -> IdleCurve:
    grid = model.grid
    lengths = np.array([step.end_s - step.start_s + grid.step_s for step in steps]) / grid.step_s
    return fit_curve(
        np.array([step.speed_rad_s for step in steps]),
        np.array([step.effort for step in steps]),
        point_error=model.noise.fine
        * float(np.mean(np.minimum(3.5 * grid.fine / lengths, 1)) ** 0.5)
        + model.noise.wander,
        sample_scatter=float(
            np.average([step.scatter**2 for step in steps], weights=lengths) ** 0.5
        ),
    )
