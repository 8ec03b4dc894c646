"""The edges, force, work and uncertainty of one pass."""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.rolling.curve import IdleCurve, InertiaTerm
from analysis.rolling.detection import Balance
from analysis.rolling.edges import find_edges
from analysis.rolling.motion import Motion
from analysis.rolling.spans import padded
from analysis.rolling.stand import Stand

# Less smoothing than detection needs, for loads that stand far above the noise.
SHARP_SHARE = 1 / 3
CLEAR_OF_NOISE = 25


@dataclass(frozen=True)
class Pass:
    start_s: float
    end_s: float
    speed_rad_s: float  # mean, at the motor, with the logged sign
    mean_force_n: float
    peak_force_n: float
    mean_torque_nm: float  # on both rolls together
    peak_torque_nm: float
    mean_power_w: float
    energy_j: float
    # The parts of the mean force's 95 % uncertainty, by cause.
    budget_n: dict[str, float]
    # False where part of the pass was not recorded, or not truly.
    whole: bool
    warnings: tuple[str, ...]
    # With a margin either side, and NaN in gaps.
    times_s: Floats
    force_n: Floats
    torque_nm: Floats
    power_w: Floats

    @property
    def uncertainty_n(self) -> float:
        return float(np.linalg.norm(list(self.budget_n.values())))


@dataclass(frozen=True)
class PassMeter:
    """All that the passes of one log share."""

    motion: Motion
    stand: Stand
    curve: IdleCurve
    inertia: InertiaTerm | None
    noise_a: float
    sharp_noise_a: float
    drift_a: float
    balance: Balance

    def measure(self, span: slice, room: slice) -> Pass:
        """`span` is where load was detected; `room` reaches halfway to the neighbours."""
        motion, log = self.motion, self.motion.log
        wide = padded(span, 2 * motion.reach)
        wide = slice(max(wide.start, room.start), min(wide.stop, room.stop))
        detected = slice(span.start - wide.start, span.stop - wide.start)
        load, noise, width = self._load(wide, detected)
        look = max(log.steps(0.5), 2 * motion.reach)
        first, last = find_edges(load, detected, look, width if width < motion.width else None)
        steps = np.arange(len(load))
        inside = (steps >= np.floor(first)) & (steps <= np.ceil(last))
        # Smoothing moves load across the edges but keeps its area, so the sum reaches past them.
        spill = 2 * width + 1
        counted = (steps >= first - spill) & (steps <= last + spill)
        length = max(last - first, 1.0)

        per_ampere = self.stand.newtons_per_ampere * motion.field_share(wide)
        force = load * per_ampere
        arm = 2 * self.stand.roll_radius
        power = force * arm * motion.speed[wide] / self.stand.gear_ratio
        mean = float(force[counted].sum() / length)
        scale = float(per_ampere[inside].mean())
        peak = _peak(force[inside], mean, noise * scale, width)
        energy = float(power[counted].sum() * log.step_s)

        speed = motion.speed[wide][inside]
        acceleration = float(motion.acceleration[wide][counted].sum() / length)
        independent = max(length / (2 * np.pi**0.5 * motion.width), 1.0)
        unrecorded = log.missing[wide][inside].mean()
        budget = {
            "noise": 2 * scale * self.noise_a / independent**0.5,
            "idle curve": scale * np.hypot(self.curve.band(speed).mean(), self.drift_a),
            "inertia": 2 * scale * abs(acceleration) * self.inertia.uncertainty
            if self.inertia
            else 0.0,
            # The mean within the edges and the area over their distance are both fair means.
            "edges": np.hypot(
                mean - force[(steps >= first - 0.5) & (steps <= last + 0.5)].mean(),
                mean * (0.5 + 7 * width * noise * scale / max(abs(mean), 1e-12)) / length,
            ),
            "gaps": abs(mean) * unrecorded / 2,
            "motor constant": abs(mean) * self.stand.motor_constant_tolerance,
        }
        start_s, end_s = (log.start_s + (wide.start + edge) * log.step_s for edge in (first, last))
        extent = slice(wide.start + int(first), wide.start + int(np.ceil(last)) + 1)
        faults = self._faults(extent)
        force[log.missing[wide]] = power[log.missing[wide]] = np.nan
        return Pass(
            start_s=start_s,
            end_s=end_s,
            speed_rad_s=float(log.speed_rad_s[extent].mean()),
            mean_force_n=mean,
            peak_force_n=peak,
            mean_torque_nm=mean * arm,
            peak_torque_nm=peak * arm,
            mean_power_w=energy / (length * log.step_s),
            energy_j=energy,
            budget_n={cause: float(part) for cause, part in budget.items()},
            whole=not faults,
            warnings=(*faults, *self._doubts(extent)),
            times_s=log.times_s(wide),
            force_n=force,
            torque_nm=force * arm,
            power_w=power,
        )

    def _load(self, span: slice, detected: slice) -> tuple[Floats, float, float]:
        """Load current as sharp as its noise allows, that noise, and the smoothing's width."""
        motion = self.motion
        inertia = self.inertia.value if self.inertia else 0.0
        idle = self.curve.current(motion.speed[span])
        load = motion.current[span] - idle - inertia * motion.acceleration[span]
        noise, width = self.noise_a, motion.width
        if np.median(load[detected]) > CLEAR_OF_NOISE * self.sharp_noise_a:
            noise, width = self.sharp_noise_a, SHARP_SHARE * motion.width
            around = padded(span, motion.reach)
            current, acceleration = motion.sharper(around, width)
            load = (current - inertia * acceleration)[span.start - around.start :][
                : len(idle)
            ] - idle
        return np.where(self.balance.blind[span], 0.0, load), noise, width

    def _faults(self, extent: slice) -> list[str]:
        log = self.motion.log
        near = padded(extent, 2)
        faults = []
        if extent.start <= 1 or extent.stop >= len(log) - 1:
            faults.append("cut by the start or end of the log, so the figures cover only a part")
        if log.missing[near].any():
            faults.append(
                "touched by a gap in the data (a gap under 1 s is bridged by a straight line, "
                "a longer one ends the pass)"
            )
        if log.clipped[near].any():
            faults.append("the signal is clipped, so the true force may be higher")
        return faults

    def _doubts(self, extent: slice) -> list[str]:
        speed = self.motion.speed[extent]
        low, high = self.curve.speed_range
        slack = 0.05 * high
        doubts = []
        if np.mean((speed < low - slack) | (speed > high + slack)) > 0.1:
            doubts.append(
                f"outside the calibrated speeds ({low:.3g} to {high:.3g} rad/s), "
                "so the idle current is extrapolated"
            )
        if self.inertia is None and np.ptp(speed) > 0.1 * speed.mean():
            doubts.append("the speed changes but the inertia is unknown, so the force includes it")
        if self.balance.ambiguous[extent].mean() > 0.1:
            doubts.append("the drive may be braking, which a current without sign cannot show")
        if not self.motion.turning[padded(extent, 2)].all():
            doubts.append("begins or ends at standstill, where the force cannot be measured")
        return doubts


def _peak(force: Floats, mean: float, noise: float, width: float) -> float:
    """The highest force, less what the largest of so many noisy values would add by chance."""
    chance = noise * np.sqrt(2 * np.log(max(len(force) / (2 * width + 1), 1.0)))
    rise = max(float(force.max()) - mean, 0.0)
    return mean + float(np.sqrt(max(rise**2 - chance**2, 0.0)))
