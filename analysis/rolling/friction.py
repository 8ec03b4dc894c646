"""Every pass in a drive log: F = i·η·{c·[I − sign(Ω)·I0(|Ω|)] − J·dΩ/dt}·sign(Ω) / 2R."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, TypeAlias

import numpy as np

from analysis.errors import UnsupportedByData
from analysis.rolling.curve import IdleCurve, InertiaTerm
from analysis.rolling.detection import IDLE_WANDER, balance
from analysis.rolling.edges import split_at_valleys
from analysis.rolling.field import Field
from analysis.rolling.log import DriveLog
from analysis.rolling.motion import SMOOTHING_S, Motion, describe_motion, scatter
from analysis.rolling.passes import SHARP_SHARE, Pass, PassMeter
from analysis.rolling.spans import spans
from analysis.rolling.stand import Stand
from analysis.rolling.unloaded import Unloaded, learn_unloaded, step_noise

InertiaSource: TypeAlias = Literal["given", "ramps", "idle run", "unknown"]
GIVEN_INERTIA_UNCERTAINTY = 0.025
MAX_SMOOTHING_S = 0.25


@dataclass(frozen=True)
class Friction:
    passes: tuple[Pass, ...]
    curve: IdleCurve
    inertia: InertiaTerm | None
    inertia_kg_m2: float | None
    inertia_source: InertiaSource
    # The lightest load that would count as a pass at steady speed.
    detection_limit_n: float
    motion: Motion
    # About the log as a whole. Each pass carries its own.
    warnings: tuple[str, ...]

    def traced_passes(self) -> Iterator[Pass]:
        """Every pass, with the whole of its F(t)."""
        return iter(self.passes)


@dataclass(frozen=True)
class Elsewhere:
    """What the rest of a long log shows, for the analysis of one piece of it."""

    top_speed: float = 0.0
    inertia: InertiaTerm | None = None
    full_field: Field | None = None


def analyse_friction(
    log: DriveLog,
    stand: Stand,
    calibrated: IdleCurve | None = None,
    elsewhere: Elsewhere | None = None,
) -> Friction:
    """Without a calibrated curve, the idle current is learnt between the passes.

    For a piece, the warnings of gaps and of no pass are left to whoever joins the pieces.
    """
    known = elsewhere or Elsewhere()
    motion, learnt = _learn(log, stand, calibrated, known)
    warnings = [*motion.warnings, *_check_motor_constant(motion, stand)]
    curve = calibrated or (learnt.curve if learnt else None)
    assert curve is not None
    warnings += curve.warnings
    inertia, source = _choose_inertia(stand, learnt, calibrated, known)
    slope = inertia.value if inertia else 0.0
    idle, doubt = curve.current(motion.speed), curve.band(motion.speed)
    drift = 0.0
    if learnt is None:
        noise = step_noise(motion, slope)
        warnings.append(
            "The stand never draws its calibrated idle current in this log. Either it is loaded "
            "throughout, or the idle curve belongs to another stand or unit."
        )
    else:
        noise = learnt.noise_a
        seen = learnt.curve.inertia
        if seen is None and known.inertia:
            # A borrowed inertia brings in the speed's noise, which the fit here did not see.
            noise = max(noise, step_noise(motion, slope))
        if seen and abs(seen.value - slope) > 0.1 * seen.value + 3 * seen.uncertainty:
            warnings.append(
                f"The ramps show an inertia of {seen.value * stand.motor_constant:.3g} kg·m², but "
                f"{slope * stand.motor_constant:.3g} was used. Check it and the motor constant."
            )
        # Passes are found against what this log shows, so that a stale constant invents none.
        slope = seen.value if seen and source == "given" else slope
        if calibrated is not None:
            covered = np.clip(motion.speed, *learnt.curve.speed_range)
            shift = learnt.curve.current(covered) - calibrated.current(covered)
            drift, level = (float(values[learnt.mask].mean()) for values in (shift, idle))
            idle += shift
            if abs(drift) > max(IDLE_WANDER * level, float(doubt[learnt.mask].mean())):
                warnings.append(
                    f"Between passes the current is {abs(drift):.3g} A "
                    f"{'above' if drift > 0 else 'below'} the idle curve ({level:.3g} A), which "
                    f"shifts every force by {drift * stand.newtons_per_ampere:+.3g} N. "
                    "Calibrate the idle curve again."
                )
    found = balance(motion, idle, slope, noise, doubt)
    del idle, doubt
    sharp_noise = _sharp_noise(motion, slope, noise)
    meter = PassMeter(motion, stand, curve, inertia, noise, sharp_noise, drift, found)
    loaded = [
        part
        for span in found.loaded
        for part in (
            split_at_valleys(found.load, span, 2 * motion.reach)
            if np.median(found.load[span]) > 2 * found.threshold
            else [span]
        )
    ]
    borders = [0, *((a.stop + b.start) // 2 for a, b in pairwise(loaded)), len(log)]
    passes = tuple(
        meter.measure(span, slice(*room))
        for span, room in zip(loaded, pairwise(borders), strict=False)
    )
    limit_n = found.threshold * stand.newtons_per_ampere
    if elsewhere is None and (gaps := gaps_of(log)):
        warnings.append(gap_warning(gaps))
    if inertia is None and np.ptp(motion.speed[motion.turning]) > 0.2 * motion.speed.max():
        warnings.append(
            "The ramps are too short or too loaded to show the inertia, so no pass was sought "
            "while the drive speeds up. Give the inertia to include those parts."
        )
    if elsewhere is None and not passes:
        warnings.append(no_pass_warning(limit_n, stand, curve, calibrated is not None))
    inertia_kg_m2 = inertia.value * stand.motor_constant if inertia else None
    return Friction(passes, curve, inertia, inertia_kg_m2, source, limit_n, motion, tuple(warnings))


def gaps_of(log: DriveLog) -> list[tuple[float, float]]:
    return [
        (log.start_s + gap.start * log.step_s, log.start_s + gap.stop * log.step_s)
        for gap in spans(log.missing)
    ]


def gap_warning(gaps_s: Sequence[tuple[float, float]]) -> str:
    return (
        f"Current or speed is missing for {sum(end - start for start, end in gaps_s):.3g} s in "
        f"{len(gaps_s)} gap(s), first at {gaps_s[0][0]:.2f} s. A pass inside a gap cannot be seen."
    )


def no_pass_warning(limit_n: float, stand: Stand, curve: IdleCurve, calibrated: bool) -> str:
    return (
        f"No pass was found: apart from speed changes, the current never stays more than "
        f"{limit_n / stand.newtons_per_ampere:.3g} A above idle, the least that stands clear of "
        f"its noise ({curve.rmse_a:.3g} A RMS) and drift. "
        f"A load under {limit_n:.3g} N cannot be seen."
        + ("" if calibrated else " Nor can one that lasts the whole log, without an idle log.")
    )


def _learn(
    log: DriveLog, stand: Stand, calibrated: IdleCurve | None, known: Elsewhere
) -> tuple[Motion, Unloaded | None]:
    """Smooths more where the derivative of a noisy speed would drown light passes."""
    smoothing_s = SMOOTHING_S
    while True:
        motion = describe_motion(
            log, stand.armature_resistance, smoothing_s, known.top_speed, known.full_field
        )
        try:
            learnt = learn_unloaded(motion, calibrated)
        except UnsupportedByData:
            if calibrated is None:
                raise
            return motion, None
        inertia = _choose_inertia(stand, learnt, calibrated, known)[0]
        from_speed = inertia.value * motion.acceleration_noise if inertia else 0.0
        tolerable = max(0.03 * learnt.curve.point_currents.mean(), 0.7 * step_noise(motion, 0.0))
        smoothing_s *= 2
        if from_speed <= tolerable or smoothing_s > MAX_SMOOTHING_S:
            return motion, learnt


def _choose_inertia(
    stand: Stand, learnt: Unloaded | None, calibrated: IdleCurve | None, known: Elsewhere
) -> tuple[InertiaTerm | None, InertiaSource]:
    if stand.inertia is not None:
        value = stand.inertia / stand.motor_constant
        return InertiaTerm(value, GIVEN_INERTIA_UNCERTAINTY * value), "given"
    here = (learnt.curve.inertia if learnt else None) or known.inertia
    earlier = calibrated.inertia if calibrated else None
    if earlier and (here is None or earlier.uncertainty < here.uncertainty):
        return earlier, "idle run"
    return here, "ramps" if here else "unknown"


def _sharp_noise(motion: Motion, inertia: float, smooth_noise: float) -> float:
    first = int(np.argmax(motion.usable))
    span = slice(first, first + 200_000)
    current, acceleration = motion.sharper(span, SHARP_SHARE * motion.width)
    detail = current - motion.current[span] - inertia * (acceleration - motion.acceleration[span])
    return scatter(detail[motion.usable[span]]) + smooth_noise / 2


def _check_motor_constant(motion: Motion, stand: Stand) -> list[str]:
    if motion.field is None:
        return []
    measured = motion.field.motor_constant
    if abs(measured / stand.motor_constant - 1) <= max(0.05, stand.motor_constant_tolerance):
        return []
    return [
        f"The voltage gives a motor constant of {measured:.3g} N·m/A, but "
        f"{stand.motor_constant:.3g} was used, and every force is proportional to it. Check the "
        "constant, the scales of voltage and speed, and whether the field was weakened throughout."
    ]
