"""One pass: its figures, their uncertainty, and what is withheld for want of data."""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.driveline.spectrum import LoadSpectrum
from analysis.rolling.model import StandModel
from analysis.rolling.signals import EFFORT
from analysis.rolling.stand import Stand
from analysis.rolling.tally import Tally

# Shares of the force: an interval wider than this is explained, and one wider than that is none.
_WIDE, _USELESS = 0.1, 0.5
_MOST_CLIPPED = 0.05
# A main drive reaches its speed in at most this time, on the torque that it rolls with.
_SLOWEST_RUN_UP_S = 4.0

CUT = "cut by the start or end of the log, so the figures cover only a part"
GAP = "touched by a gap in the data. A short gap is bridged, and a long one ends the pass"
STANDSTILL = "begins or ends at standstill, where the force cannot be measured"
UNSEEN_BITE = "its bite was not seen, so the figures cover only a part"
_REMEDIES = {
    "noise": "the load is light against the noise. Filter the signal before it is logged",
    "ripple": "a slow beat shows between the passes, as from ripple that is sampled with no "
    "filter. Filter the current before it is logged",
    "idle curve": "the idle torque is not known well at this speed or time. Give an idle log that "
    "spans the speeds, or let the stand run empty at them",
    "inertia": "the speed changes, and the inertia or its timing is not known well. Give the "
    "inertia, and log the speed fast and unfiltered",
    "edges": "the pass is short against the time between samples, or against its own flanks",
    "resolution": "the log holds only large changes. Narrow its dead band",
    "gaps": "much of it was not logged",
    "field": "the motor's flux is not known well. Log the armature voltage",
    "motor constant": "the motor constant has a wide tolerance",
}


@dataclass(frozen=True)
class Pass:
    """None stands for a figure that the log cannot support, and the warnings say why."""

    start_s: float
    end_s: float
    speed_rad_s: float | None  # mean, at the motor, with its direction's sign
    mean_force_n: float | None
    peak_force_n: float | None
    uncertainty_n: float | None
    mean_torque_nm: float | None  # on both rolls together
    peak_torque_nm: float | None
    mean_power_w: float | None
    energy_j: float | None
    idle_torque_nm: float  # at the motor
    mean_roll_force_n: float | None
    peak_roll_force_n: float | None
    # The parts of the mean force's 95 % uncertainty, by cause.
    budget_n: dict[str, float]
    # False where part of the pass was not recorded, or not truly.
    whole: bool
    warnings: tuple[str, ...]
    spectrum: LoadSpectrum
    # Time, force and power, with a margin either side and NaN in gaps. A long pass is thinned.
    trace: Floats

    @property
    def friction_to_roll_force(self) -> float | None:
        if self.mean_force_n is None or not self.mean_roll_force_n:
            return None
        return self.mean_force_n / self.mean_roll_force_n


@dataclass(frozen=True)
class Ending:
    """What is known only once a pass is over. Doubts are at 95 %."""

    end_s: float
    # Of the idle level's mean over the pass: against that at the bite, and its doubt.
    level_change: float
    level_doubt: float
    edge_doubt_s: float
    acceleration_change: float
    shows_flanks: bool
    noise: float  # at the smoothing that gave the peak
    noise_steps: float


def summed_up(tally: Tally, ending: Ending, trace: Floats, model: StandModel, stand: Stand) -> Pass:
    length_s = max(ending.end_s - tally.start_s, model.grid.step_s)
    inertia = model.inertia_or_zero
    # A given inertia is used as given, though the passes were found with a better one.
    unused = inertia - stand.inertia / stand.torque_per_effort if stand.inertia is not None else 0.0
    speed = tally.speed / max(tally.seconds, 1e-12)
    impulse = tally.load - ending.level_change * tally.shape + unused * tally.speed_gain
    flanks = (
        _own_flanks(tally.load, tally.inner_load, length_s, model) if ending.shows_flanks else 0.0
    )
    mean = (impulse - flanks) / length_s
    work = tally.work + (impulse - tally.load) * abs(speed)
    budget = _budget(tally, ending, model, mean, length_s, unused)
    if ending.shows_flanks:
        # It reaches towards the mean from first contact to exit, which is as fair a mean.
        blur = min(3.4 * flanks / length_s, flanks / length_s + 0.02 * abs(mean))
    else:
        blur = (tally.load - tally.inner_load) / length_s / 2
    budget["edges"] = float(np.hypot(budget["edges"], blur))
    budget["motor constant"] = abs(mean) * stand.motor_constant_tolerance * stand.logs_current
    doubt = float(np.linalg.norm(list(budget.values())))
    largest = max(budget, key=lambda cause: budget[cause])

    faults, doubts = list(tally.faults), []
    if tally.missing_s and GAP not in faults:
        faults.append(GAP)
    has_mean = has_peak = True
    if tally.clipped_s:
        has_mean = tally.clipped_s < _MOST_CLIPPED * length_s
        faults.append(
            "the signal is clipped, so the true peak is higher"
            + ("" if has_mean else " and no mean force is given. Widen the sensor's range")
        )
    if tally.unknown_field_s > 0.05 * length_s:
        has_mean = has_peak = False
        doubts.append(
            "no force is given, as the motor's field seems weakened at this speed. Give the base "
            "speed, or log the armature voltage or the field"
        )
    elif has_mean and not doubt < _USELESS * mean:
        has_mean, has_peak = False, tally.peak > 2 * doubt
        doubts.append(f"no mean force is given, as {_REMEDIES[largest]}")
    elif has_mean and doubt > _WIDE * mean and largest not in ("gaps", "motor constant"):
        doubts.append(f"the interval is wide, as {_REMEDIES[largest]}")
    if not (model.has_speed or model.roll_force) and mean < 0.6 * model.heavy:
        doubts.append("so light a load may be a change of speed, which a torque alone cannot tell")
    if tally.ambiguous_s > 0.1 * length_s:
        doubts.append("the drive may be braking, which a current without sign cannot show")

    per_effort, arm = stand.force_per_effort, 2 * stand.roll_radius
    force = mean * per_effort if has_mean else None
    peak = _peak(tally.peak, mean, ending, length_s / model.grid.step_s) * per_effort
    energy = work * per_effort * arm / stand.gear_ratio if has_mean and model.has_speed else None
    roll_force = None
    if model.roll_force:
        outside = _own_flanks(tally.roll_force, tally.inner_roll_force, length_s, model)
        roll_force = (tally.roll_force - outside) / length_s
        if roll_force < 0.5 * model.roll_force.threshold_n:
            roll_force = None
            doubts.append("the roll force does not show this pass. Check the load cells")
    return Pass(
        start_s=tally.start_s,
        end_s=ending.end_s,
        speed_rad_s=speed if model.has_speed else None,
        mean_force_n=force,
        peak_force_n=peak if has_peak else None,
        uncertainty_n=doubt * per_effort if has_mean else None,
        mean_torque_nm=None if force is None else force * arm,
        peak_torque_nm=peak * arm if has_peak else None,
        mean_power_w=None if energy is None else energy / length_s,
        energy_j=energy,
        idle_torque_nm=tally.idle / max(tally.seconds, 1e-12) * stand.torque_per_effort,
        mean_roll_force_n=roll_force,
        peak_roll_force_n=None if roll_force is None else tally.peak_roll_force,
        budget_n={cause: float(part * per_effort) for cause, part in budget.items()},
        whole=not faults,
        warnings=(*faults, *doubts),
        spectrum=tally.spectrum if has_peak else LoadSpectrum(),
        trace=trace if has_peak else trace[:, :0],
    )


def _own_flanks(area: float, inner: float, length_s: float, model: StandModel) -> float:
    """The area outside the edges, less what the smoothing has moved there."""
    grid = model.grid
    # Sampling and the central difference add to the smoothing's variance.
    width_s = ((grid.sharp**2 + 0.7) * grid.step_s**2 + grid.interval_s**2 / 6) ** 0.5
    smoothed = 0.8 * width_s * area / length_s
    return float(max(max(area - inner, 0) ** 2 - smoothed**2, 0) ** 0.5)


def _budget(
    tally: Tally, ending: Ending, model: StandModel, mean: float, length_s: float, unused: float
) -> dict[str, float]:
    grid, noise, size = model.grid, model.noise, abs(mean)
    seconds = max(tally.seconds, grid.step_s)
    independent = max(length_s / (3.5 * grid.fine * grid.step_s), 1.0)
    gain = abs(tally.speed_gain) / length_s
    if model.inertia:
        timing_s = 0.01 + grid.interval_s / 2 + 0.2 * abs(model.timing.late_s)
        inertial = [
            gain * np.hypot(2 * model.inertia.uncertainty, unused),
            model.inertia.value * abs(ending.acceleration_change) * timing_s / length_s,
            # A corner between two samples is drawn as a slope, which may gain or lose area.
            tally.corners / length_s * 0.1 * grid.interval_s / (grid.interval_s + 0.2),
        ]
    else:
        inertial = [gain * size * _SLOWEST_RUN_UP_S * seconds / max(abs(tally.speed), 1e-12)]
        # The idle level may hold some of the speed loop's swing after the pass before.
        inertial += [0.015 * size] if model.has_speed else []
    return {
        "noise": 2 * noise.fine / independent**0.5,
        "ripple": 2 * max(noise.wander, noise.loaded_wander),
        "idle curve": float(
            np.hypot(ending.level_doubt * tally.shape / length_s, tally.curve_doubt / length_s)
        ),
        "inertia": float(np.linalg.norm(inertial)),
        "edges": size * ending.edge_doubt_s / length_s,
        "resolution": model.cadences[EFFORT].resolution
        * (1.2 if model.cadences[EFFORT].by_exception else 0.6),
        "gaps": size * (tally.missing_s + tally.clipped_s + tally.ambiguous_s / 2) / length_s / 2,
        "field": tally.flux_doubt / length_s,
    }


def _peak(highest: float, mean: float, ending: Ending, steps: float) -> float:
    """The highest load, less what the largest of so many noisy values would add by chance."""
    chance = ending.noise * np.sqrt(2 * np.log(max(steps / ending.noise_steps, 1.0)))
    return mean + float(np.sqrt(max(max(highest - mean, 0.0) ** 2 - chance**2, 0.0)))
