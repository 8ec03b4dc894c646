"""Learns a stand from a stretch of its log, on top of what earlier stretches showed."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.rolling.cadence import find_cadence
from analysis.rolling.curve import IdleCurve, InertiaTerm, fit_curve
from analysis.rolling.empty_fit import Points, fit_empty
from analysis.rolling.field import CONSTANT_FIELD, learn_field
from analysis.rolling.grid import BROAD, Grid
from analysis.rolling.log import DriveLog, on_grid
from analysis.rolling.model import InertiaSource, Noise, RollForce, Signs, StandModel
from analysis.rolling.motion import Motion, describe_motion
from analysis.rolling.ramps import find_changes, find_lag, has_ramps
from analysis.rolling.signals import EFFORT, SPEED, Signals
from analysis.rolling.spans import across, quiet_scatter, scatter, smooth, spans, thinned, widen
from analysis.rolling.stand import Stand
from analysis.rolling.unloaded import find_empty, idle_ceiling

# Of running. By then a stand is warm, and has rolled at its usual speeds.
LEARNING_S = 2 * 3600.0
# Near rest the sign of friction is undefined, and stiction is no part of the idle curve.
_STANDSTILL_SHARE = 0.015
_GIVEN_INERTIA_UNCERTAINTY = 0.025


@dataclass(frozen=True)
class Lesson:
    model: StandModel
    # None where the stretch taught nothing.
    motion: Motion | None = None
    empty: Mask | None = None


def learn(
    signals: Signals,
    span_s: tuple[float, float],
    stand: Stand,
    calibrated: IdleCurve | None,
    earlier: StandModel | None,
) -> Lesson | None:
    """None while there are too few samples to tell their rate."""
    cadences = {}
    for role, samples in signals.channels.items():
        before = earlier.cadences.get(role) if earlier else None
        times_s, values, _ = samples.between(*span_s)
        if found := find_cadence(times_s, values, before):
            cadences[role] = found
    if {EFFORT, SPEED} & set(signals.channels) - set(cadences) or EFFORT not in cadences:
        return None
    grid = Grid.suiting(cadences)
    model = replace(earlier, cadences=cadences) if earlier else StandModel(cadences)
    first, stop = (grid.step_at(time_s) for time_s in span_s)
    if stop - first < 4 * grid.reach:
        return Lesson(model)
    log = on_grid(signals.up_to(span_s[1]), cadences, first, stop)
    if np.sum(~widen(log.missing, grid.reach)) < 2 * grid.reach:
        return Lesson(model)
    if log.roll_force is not None:
        model = replace(model, roll_force=_roll_force(log.roll_force, log, model.roll_force))
    if log.speed is None:
        return _without_speed(log, model)
    return _with_speed(log, log.speed, model, stand, calibrated)


def _with_speed(
    log: DriveLog,
    logged_speed: Floats,
    model: StandModel,
    stand: Stand,
    calibrated: IdleCurve | None,
) -> Lesson:
    grid, how = log.grid, model.cadences[SPEED]
    present = ~widen(log.missing, grid.reach)
    hiss = quiet_scatter(across(across(logged_speed, grid.reach), grid.reach)[present]) / 6**0.5
    hiss = min(hiss, how.noise) if grid.is_coarse else hiss
    model = replace(
        model, standstill=max(_STANDSTILL_SHARE * how.top, 4 * hiss, 0.6 * how.resolution)
    )
    plain = describe_motion(log, StandModel(model.cadences, model.standstill))
    if plain.usable.sum() < 2 * grid.reach or not _is_powered(plain, model):
        return Lesson(model)
    points = tuple(point for point in model.idle_points if point[0] > model.standstill)
    if model.idle_points and not points:
        # What passed for running was a tachometer's offset.
        model = StandModel(model.cadences, model.standstill, roll_force=model.roll_force)
    known = model.learnt_s > 0
    model = replace(
        model,
        signs=_signs(plain, model, model.signs if known else None),
        noise=replace(model.noise, acceleration=_acceleration_noise(plain, model)),
        heaviest=max(model.heaviest, float(np.abs(plain.effort[plain.usable]).max())),
        idle_points=points,
        learnt_s=model.learnt_s + float(plain.turning.sum()) * grid.step_s,
    )
    model, motion, warnings = _learn_drive(log, model, stand, calibrated)
    if calibrated and model.field.base_speed:
        calibrated = calibrated.at_full_field(model.field.base_speed)
    inertial = (model.inertia.value if model.inertia else 0.0) * motion.fine_acceleration
    net = motion.finer(motion.effort) - inertial
    reference = calibrated or (model.curve if points else None)
    if model.roll_force and log.roll_force is not None:
        squeeze = (
            model.roll_force.sign * smooth(log.roll_force, grid.fine) - model.roll_force.zero_n
        )
        empty = motion.usable & ~widen(squeeze > model.roll_force.threshold_n, grid.reach)
    else:
        empty, ends_loaded = find_empty(motion, net, inertial, reference, model)
        model = replace(model, ended_loaded=ends_loaded)
    empty &= _unfolded(motion, model) & (motion.speed > 1.5 * model.standstill)
    if empty.sum() >= grid.reach:
        if points and _was_load(points, motion.speed[empty], net[empty], model):
            model = replace(
                model,
                idle_points=(),
                first_idle=None,
                noise=Noise(acceleration=model.noise.acceleration),
            )
        model = _learn_idle(motion, empty, model, stand, calibrated)
        model = _with_loaded_wander(model, motion, net, empty)
    elif not model.idle_points:
        model = _never_empty(model, motion, net, inertial)
    if calibrated:
        model = replace(model, curve=calibrated)
    warnings += [*_about_signs(model.signs, plain), *_about_inertia(model, stand)]
    return Lesson(
        replace(model, calibrated=bool(calibrated), warnings=tuple(warnings)), motion, empty
    )


def _learn_drive(
    log: DriveLog, model: StandModel, stand: Stand, calibrated: IdleCurve | None
) -> tuple[StandModel, Motion, list[str]]:
    """The lag, the field and a first inertia, none of which needs the stand to be empty."""
    earlier_field = model.field
    bare = replace(model, field=CONSTANT_FIELD, lag_s=0.0)
    motion = describe_motion(log, bare)
    ramping = widen(np.abs(motion.fine_acceleration) > model.ramp_floor, log.grid.reach)
    steady = motion.usable & ~ramping
    field, warnings = learn_field(
        log, stand, motion.finer(motion.effort), motion.speed, motion.usable, steady, earlier_field
    )
    model = replace(model, field=field)
    if field.source != "constant":
        motion = describe_motion(log, replace(model, lag_s=0.0))
    lag_s = find_lag(motion, _signed(motion, model), model.ramp_floor)
    model = replace(model, lag_s=model.lag_s if lag_s is None else lag_s)
    if model.lag_s:
        motion = describe_motion(log, model)
        model = replace(
            model, noise=replace(model.noise, acceleration=_acceleration_noise(motion, model))
        )
    changes = find_changes(motion, _signed(motion, model), model.ramp_floor)
    if stand.logs_current and field.source == "constant":
        stated = _stated_inertia(stand, calibrated)[0]
        if weakened := changes.weakening(stated.value if stated else None):
            model = replace(model, field=weakened, seen_inertia=None, idle_points=())
            motion = describe_motion(log, model)
            changes = find_changes(motion, _signed(motion, model), model.ramp_floor)
    model = _with_inertia(model, _trusted(changes.inertia(), motion), stand, calibrated)
    if model.signs.unsigned_speed:
        motion = describe_motion(log, model)
    return model, motion, warnings


def _learn_idle(
    motion: Motion, empty: Mask, model: StandModel, stand: Stand, calibrated: IdleCurve | None
) -> StandModel:
    fit = fit_empty(motion, empty, model)
    speeds, efforts, errors = np.transpose(fit.points)
    offset = model.offset + fit.offset
    if len(fit.directions) == 1 and (lowest := float(np.median(efforts))) < 0:
        # An idle torque is never negative, so the zero must be off.
        offset, efforts = offset + 2 * lowest * fit.directions[0], efforts - 2 * lowest
        fit = replace(
            fit,
            first=replace(fit.first, effort=fit.first.effort - 2 * lowest),
            latest=replace(fit.latest, effort=fit.latest.effort - 2 * lowest),
        )
    model = _with_inertia(model, _trusted(fit.inertia, motion), stand, calibrated)
    curve = fit_curve(speeds, efforts, errors)
    # A few moments of empty running say less about the noise than what came before.
    brief = model.noise.fine > 0 and empty.sum() < 20 * motion.log.grid.reach
    return replace(
        model,
        offset=offset,
        directions=tuple(sorted({*model.directions, *fit.directions})),
        noise=model.noise if brief else replace(fit.noise, acceleration=model.noise.acceleration),
        curve=replace(curve, rmse=fit.sample_scatter, inertia=model.seen_inertia, warnings=()),
        idle_points=tuple(zip(speeds.tolist(), efforts.tolist(), errors.tolist(), strict=True)),
        first_idle=model.first_idle or fit.first,
        latest_idle=fit.latest,
    )


def _was_load(points: Points, speed: Floats, net: Floats, model: StandModel) -> bool:
    """Whether what was learnt as idle effort lies far above what the stand now takes empty."""
    speeds, efforts, _ = np.transpose(points)
    now = float(np.median(net)) * np.maximum(speeds / np.median(speed), 1)
    return bool(np.median(efforts - 2.5 * np.abs(now)) > 0.1 * model.heaviest)


def _with_loaded_wander(model: StandModel, motion: Motion, net: Floats, empty: Mask) -> StandModel:
    """Ripple cannot exceed the current that it rides on, so it may be larger under load."""
    if model.noise.wander < 0.2 * abs(net[empty].mean()) or model.cadences[EFFORT].by_exception:
        return model
    loaded = spans(
        ~widen((net < 0.4 * model.heaviest) | ~motion.usable, BROAD * motion.log.grid.reach)
    )
    largest = max((float(net[span].std()) for span in loaded), default=0.0)
    return replace(
        model, noise=replace(model.noise, loaded_wander=max(largest, 1.5 * model.noise.wander))
    )


def _never_empty(model: StandModel, motion: Motion, net: Floats, inertial: Floats) -> StandModel:
    """The noise is that under load, and the idle effort anything from nothing to its ceiling."""
    grid = motion.log.grid
    noise = quiet_scatter(across(net, grid.reach)[motion.usable]) / 2**0.5
    if grid.is_coarse:
        noise = min(noise, model.cadences[EFFORT].noise)
    noise = max(noise, 1e-4 * model.heaviest)
    sharp = noise * (grid.fine / grid.sharp) ** 1.5
    model = replace(model, noise=Noise(sharp, noise, noise, acceleration=model.noise.acceleration))
    if (ceiling := idle_ceiling(motion, net, inertial)) is None:
        return model
    speed, most = ceiling
    return replace(model, curve=fit_curve(np.array([speed]), np.array([most / 2]), most / 3))


def _without_speed(log: DriveLog, model: StandModel) -> Lesson:
    motion, grid = describe_motion(log, model), log.grid
    fine = motion.finer(motion.effort)
    noises = [
        quiet_scatter(across(values, half)[motion.usable]) / 2**0.5
        for values, half in (
            (motion.effort, grid.reach),
            (fine, grid.reach),
            (fine, BROAD * grid.reach),
        )
    ]
    sizes = np.abs(thinned(fine[motion.usable]))
    idle = thinned(fine[motion.usable])[sizes <= np.quantile(sizes, 0.02) + 0.15 * sizes.max()]
    level = float(np.median(idle))
    heaviest = float(np.abs(fine[~log.missing] - level).max())
    least = 1e-4 * heaviest
    if model.learnt_s and abs(model.offset) < abs(level):
        level = model.offset
    learnt = replace(
        model,
        offset=level,
        noise=Noise(max(noises[0], least), max(*noises[1:], least), max(*noises[1:], least)),
        heaviest=max(model.heaviest, heaviest),
        learnt_s=model.learnt_s + float(motion.turning.sum()) * grid.step_s,
    )
    return Lesson(learnt, motion)


def _roll_force(logged: Floats, log: DriveLog, earlier: RollForce | None) -> RollForce:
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


def _is_powered(motion: Motion, model: StandModel) -> bool:
    """A tachometer's offset makes a drive that is switched off seem to turn on no effort."""
    effort = motion.finer(motion.effort)
    noise = quiet_scatter(across(effort, motion.log.grid.reach)[motion.usable])
    noise = min(noise, model.cadences[EFFORT].noise) if motion.log.grid.is_coarse else noise
    effort = effort[motion.usable]
    return bool(abs(effort.mean()) > noise or np.abs(effort).max() > 6 * noise)


def _acceleration_noise(motion: Motion, model: StandModel) -> float:
    grid = motion.log.grid
    noise = quiet_scatter(across(motion.fine_acceleration, grid.reach)[motion.usable]) / 2**0.5
    if grid.is_coarse:
        return min(noise, model.cadences[SPEED].noise / grid.interval_s)
    # An acceleration that never settles, as of a filtered speed, drops out of a higher difference.
    bends = motion.fine_acceleration
    for _ in range(3):
        bends = across(bends, grid.reach // 2)
    return min(noise, quiet_scatter(bends[motion.usable]) / 5.7)


def _signs(plain: Motion, model: StandModel, earlier: Signs | None) -> Signs:
    """Over a whole run a mill drive gives out work, whichever signs its logger uses."""
    log = plain.log
    fast = plain.turning & (plain.speed > 0.1 * model.cadences[SPEED].top)
    runs = [run for run in spans(fast) if plain.usable[run].any()]
    if not runs:
        return earlier or Signs()
    work = np.array([float(plain.effort[run] @ plain.speed[run]) for run in runs])
    gross = np.array([float(np.abs(plain.effort[run]) @ plain.speed[run]) for run in runs])
    one_way = len({plain.direction[run.start] for run in runs}) == 1
    how, lowest = model.cadences[EFFORT], log.effort[~log.missing].min()
    # An effort that was folded over comes down to zero, or stays positive in reverse.
    near_zero = (log.effort <= 2 * how.noise + how.resolution) & ~log.missing
    folded = near_zero.sum() > log.grid.reach or (near_zero & plain.usable).any() or not one_way
    if lowest >= 0 and (folded or (earlier and earlier.unsigned_effort)):
        return Signs(1, unsigned_effort=True)
    clear = work[(np.abs(work) > 0.3 * gross) & (gross > 0.02 * gross.max())]
    polarity = -1 if work.sum() < 0 else 1
    if earlier and (earlier.unsigned_effort or not len(clear)):
        polarity = earlier.polarity if one_way else polarity
    changed = earlier is not None and (earlier.unsigned_speed or polarity != earlier.polarity)
    if one_way and (changed or clear.min(initial=0) < 0 < clear.max(initial=0)):
        return Signs(1, unsigned_speed=True)
    return Signs(polarity)


def _signed(motion: Motion, model: StandModel) -> Mask:
    """Usable steps at which the effort surely has its true sign."""
    if not model.signs.unsigned_effort:
        return motion.usable
    braking = motion.fine_acceleration < -model.ramp_floor
    return motion.usable & ~widen(braking, motion.log.grid.reach)


def _unfolded(motion: Motion, model: StandModel) -> Mask:
    """The same, once the inertia tells how hard the drive must brake to change the sign."""
    if not (model.signs.unsigned_effort and model.inertia):
        return _signed(motion, model)
    inertial = model.inertia.value * motion.fine_acceleration
    idle = (
        np.quantile(motion.effort[_signed(motion, model) | ~motion.usable.any()], 0.1)
        if _signed(motion, model).any()
        else 0.0
    )
    return motion.usable & ~widen(inertial < -0.5 * idle, motion.log.grid.reach)


def _stated_inertia(
    stand: Stand, calibrated: IdleCurve | None
) -> tuple[InertiaTerm | None, InertiaSource]:
    if stand.inertia is not None:
        value = stand.inertia / stand.torque_per_effort
        return InertiaTerm(value, _GIVEN_INERTIA_UNCERTAINTY * value), "given"
    return (
        (calibrated.inertia, "idle run") if calibrated and calibrated.inertia else (None, "unknown")
    )


def _with_inertia(
    model: StandModel, found: InertiaTerm | None, stand: Stand, calibrated: IdleCurve | None
) -> StandModel:
    """Passes are found with the best inertia there is, so that a wrong constant invents none."""
    seen = min(filter(None, (found, model.seen_inertia)), key=_share_of_doubt, default=None)
    stated, source = _stated_inertia(stand, calibrated)
    if seen and (not stated or seen.uncertainty < stated.uncertainty or _differ(seen, stated)):
        stated, source = seen, "given" if source == "given" else "ramps"
    return replace(model, inertia=stated, inertia_source=source, seen_inertia=seen)


def _trusted(found: InertiaTerm | None, motion: Motion) -> InertiaTerm | None:
    """In the dips at bites alone, a lag between the channels passes for another inertia."""
    if found is None or has_ramps(motion):
        return found
    return replace(found, uncertainty=max(found.uncertainty, 0.1 * found.value))


def _share_of_doubt(term: InertiaTerm) -> float:
    return term.uncertainty / term.value


def _differ(seen: InertiaTerm, stated: InertiaTerm) -> bool:
    return abs(seen.value - stated.value) > 0.1 * seen.value + 3 * seen.uncertainty


def _about_inertia(model: StandModel, stand: Stand) -> list[str]:
    given, seen = _stated_inertia(stand, None)[0], model.seen_inertia
    if not (given and seen and _differ(seen, given)):
        return []
    return [
        f"The ramps show an inertia of {seen.value * stand.torque_per_effort:.3g} kg·m², but "
        f"{stand.inertia:.3g} was given. Check it, the scale of the torque, and whether the motor "
        "ran above its base speed."
    ]


def _about_signs(signs: Signs, plain: Motion) -> list[str]:
    if signs.unsigned_speed:
        return ["The speed keeps its sign on reversal, so it was read as a magnitude."]
    if signs.unsigned_effort and np.ptp(plain.direction[plain.usable]):
        return ["The current or torque keeps its sign on reversal, so it was read as a magnitude."]
    if signs.polarity < 0:
        return ["The speed has the opposite sign to the current or torque. This was allowed for."]
    return []
