"""The effort that the empty stand does not explain, and where that counts as a load."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from analysis.arrays import Floats, Mask
from analysis.rolling.empty_fit import corner_share
from analysis.rolling.grid import BROAD
from analysis.rolling.log import DriveLog
from analysis.rolling.model import StandModel
from analysis.rolling.motion import Motion, describe_motion
from analysis.rolling.spans import across, smooth, swing, widen

Scale: TypeAlias = Literal["sharp", "fine", "broad"]

_INERTIA_SHARE = 0.05
_RUN_UP_PER_S = 0.02
# With no speed logged, a ramp looks like a light load. These are shares of the heaviest.
_LIGHTEST_SUDDEN, _LIGHTEST_GRADUAL = 0.05, 0.3


@dataclass(frozen=True)
class Balance:
    """At an idle level g, the load is `excess − g·shape`."""

    model: StandModel
    motion: Motion
    idle: Floats
    shape: Floats
    excess: dict[Scale, Floats]
    # What a ramp may leave in the fine excess.
    margin: Floats
    corners: Floats
    # The excess that surely stands, less the least that counts. Minus infinity where none can.
    clear: Floats
    # The highest fine excess nearby.
    nearby: Floats
    # An effort without sign may be braking here.
    ambiguous: Mask
    # The roll force above its zero.
    squeeze: Floats | None

    @property
    def log(self) -> DriveLog:
        return self.motion.log

    @cached_property
    def band(self) -> Floats:
        """That of the idle curve."""
        return self.model.curve.band(self.motion.speed) if self.model.curve else self.idle

    @cached_property
    def fine_squeeze(self) -> Floats | None:
        return None if self.squeeze is None else self.motion.finer(self.squeeze)

    @cached_property
    def squeezed(self) -> Mask | None:
        if self.fine_squeeze is None or self.model.roll_force is None:
            return None
        return (self.fine_squeeze > self.model.roll_force.threshold_n) & self.motion.turning

    def load(self, scale: Scale, span: slice, level: float) -> Floats:
        return self.excess[scale][span] - level * self.shape[span]

    def width(self, scale: Scale) -> float:
        grid = self.log.grid
        return {"sharp": grid.sharp, "fine": grid.fine, "broad": BROAD * grid.fine}[scale]


def detection_limit(model: StandModel) -> float:
    """The lightest effort that counts as a pass at steady speed."""
    if model.has_speed:
        return min(model.thresholds)
    return max(model.thresholds[0], _LIGHTEST_SUDDEN * model.heaviest)


def balance(log: DriveLog, model: StandModel) -> Balance:
    motion, grid = describe_motion(log, model), log.grid
    squeeze = None
    if model.roll_force and log.roll_force is not None:
        force = model.roll_force.sign * log.roll_force - model.roll_force.zero_n
        squeeze = smooth(force * motion.turning, grid.sharp)
    if model.curve is None:
        return _without_speed(motion, model, squeeze)
    idle, inertia = model.curve.effort(motion.speed), model.inertia_or_zero
    threshold, broad_threshold = model.thresholds
    sharp = motion.effort - idle - inertia * motion.acceleration
    inertial = inertia * motion.fine_acceleration
    corners = swing(inertial, grid.reach + grid.steps(grid.interval_s))
    corners = np.maximum(corners - inertia * model.ramp_floor, 0)
    doubt = 3 * model.inertia.uncertainty / inertia if model.inertia and inertia else 0.0
    margin = corner_share(motion) * corners + max(_INERTIA_SHARE, doubt) * np.abs(inertial)
    if motion.flux_doubt is not None:
        margin += motion.flux_doubt * np.abs(idle + inertial)
    margin = np.minimum(margin, max(0.3 * model.heaviest, threshold))
    ambiguous = np.zeros(len(log), dtype=bool)
    if model.signs.unsigned_effort:
        ambiguous = widen(idle + inertial < model.noise.fine, grid.reach // 2)
        # Braking explains an effort up to the size of the inertia term; more must be load.
        braking = maximum_filter1d(-inertial, 2 * grid.reach + 1)
        sharp[ambiguous & (motion.finer(motion.effort) < braking - 0.5 * idle + threshold)] = 0
    sharp[~motion.turning] = 0
    fine = motion.finer(sharp)
    broad = smooth(fine, (BROAD**2 - 1) ** 0.5 * grid.fine)

    sought = ~widen(~motion.turning | log.missing, grid.reach)
    if not inertia:
        # With no inertia to subtract, speeding up cannot be told from load.
        floor = np.maximum(model.ramp_floor, _RUN_UP_PER_S * motion.speed)
        sought &= ~widen(motion.fine_acceleration > floor, grid.reach)
    lasting = minimum_filter1d(fine - margin, 2 * int(grid.fine / 2) + 1)
    clear = np.where(sought, lasting - threshold, -np.inf)
    if broad_threshold < 0.8 * threshold:
        # The broad smoothing would smear a heavy pass into its neighbours.
        restless = (
            ~sought
            | (margin > broad_threshold)
            | (np.abs(across(fine, grid.reach)) > 2 * threshold)
        )
        calm = ~widen(restless, BROAD * grid.reach)
        clear = np.where(calm, np.maximum(clear, broad - margin - broad_threshold), clear)
    shape = (idle + model.noise.fine) * motion.turning
    excess: dict[Scale, Floats] = {"sharp": sharp, "fine": fine, "broad": broad}
    nearby = maximum_filter1d(fine, 2 * grid.reach + 1)
    return Balance(
        model, motion, idle, shape, excess, margin, corners, clear, nearby, ambiguous, squeeze
    )


def _without_speed(motion: Motion, model: StandModel, squeeze: Floats | None) -> Balance:
    """Here `clear` is the least size that a load of either sign must have."""
    grid, nothing = motion.log.grid, np.zeros(len(motion.effort))
    sharp = (motion.effort - model.offset) * motion.turning
    fine, least = motion.finer(sharp), detection_limit(model)
    jump = np.abs(across(sharp, max(round(1.5 * grid.sharp), 1)))
    sudden = widen(jump > max(0.7 * least, 7 * model.noise.sharp), grid.reach)
    needed = np.where(sudden, least, max(least, _LIGHTEST_GRADUAL * model.heaviest))
    needed[widen(motion.log.missing, grid.reach)] = np.inf
    excess: dict[Scale, Floats] = {"sharp": sharp, "fine": fine, "broad": fine}
    shape, never = motion.turning.astype(np.float64), np.zeros(len(fine), dtype=bool)
    return Balance(
        model, motion, nothing, shape, excess, nothing, nothing, needed, nothing, never, squeeze
    )
