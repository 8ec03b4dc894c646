"""How far the idle effort stands from the curve just now: a Kalman filter on the empty running.

With a speed the level is a share of the curve, so that it follows a stand as it warms or cools.
With none it is the torque of the last half second.
"""

import math
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.rolling.balance import Balance
from analysis.rolling.grid import BROAD
from analysis.rolling.model import IdlePoint, StandModel

# Standard deviations, as shares of the idle effort: of its chance drift in a second, of its steady
# drift as the stand warms or cools, and at the most.
_DRIFT_PER_ROOT_S, _DRIFT_PER_S = 0.0025, 0.0004
_LARGEST_DOUBT = 0.35
_FIRST_DOUBT = 0.1
# Between two speeds, the curve's slope on log axes is not out by more than this.
_SLOPE_DOUBT = 0.5
_RECENT_S = 0.5


@dataclass(frozen=True)
class Level:
    value: float = 0.0
    variance: float = 0.0
    # When and where it was last measured. The speed is 0 before that.
    time_s: float = 0.0
    speed: float = 0.0
    direction: float = 0.0
    band: float = 0.0  # the curve's at that speed

    @classmethod
    def starting_at(cls, point: IdlePoint | None, model: StandModel, time_s: float) -> "Level":
        if model.curve is None:
            return cls(time_s=time_s)
        if point is None:
            return cls(0.0, (2 * _FIRST_DOUBT) ** 2, time_s)
        speed = np.array([point.speed_rad_s])
        idle, band = float(model.curve.effort(speed)[0]), float(model.curve.band(speed)[0])
        shape = idle + model.noise.fine
        value, variance = (
            (point.effort - idle) / shape,
            (_FIRST_DOUBT / 4) ** 2 + (point.error / shape) ** 2,
        )
        if model.calibrated:
            trust = _FIRST_DOUBT**2 / (_FIRST_DOUBT**2 + (point.error / shape) ** 2)
            value, variance = trust * value, trust * variance
        variance = min(variance + _drift(abs(time_s - point.time_s)), _LARGEST_DOUBT**2)
        return cls(value, variance, time_s, point.speed_rad_s, 0.0, band)

    def variance_at(self, time_s: float) -> float:
        return min(self.variance + _drift(max(time_s - self.time_s, 0.0)), _LARGEST_DOUBT**2)

    def elsewhere(self, balance: Balance, span: slice) -> Floats:
        """The 95 % doubt, as an effort, of using this level at another speed or direction."""
        motion, shape = balance.motion, balance.shape[span]
        if not self.speed:
            return balance.band[span]
        apart = np.abs(np.log((motion.speed[span] + 1e-12) / self.speed))
        # The band knows nothing of how the curve's shape changes as the stand warms.
        unseen = balance.band[span] + self.band + shape * (0.02 + 0.3 * abs(self.value)) * apart
        doubt: Floats = np.minimum(unseen, _SLOPE_DOUBT * shape * apart)
        if len(balance.model.directions) == 1:
            offset = 0.3 * shape + 0.02 * balance.model.heaviest
            doubt += offset * (
                motion.direction[span] != (self.direction or balance.model.directions[0])
            )
        return doubt

    def after(self, balance: Balance, span: slice) -> "Level":
        """Updated with a span in which the stand is empty."""
        log, noise = balance.log, balance.model.noise
        time_s = (log.first + span.stop) * log.grid.step_s
        good = balance.motion.usable[span] & ~balance.ambiguous[span]
        if balance.model.curve is not None:
            elsewhere = self.elsewhere(balance, span)
            most = (self.value + 3 * self.variance_at(time_s) ** 0.5) * balance.shape[span]
            # A load that a ramp's margin hides from the search is still no idle running.
            good &= balance.nearby[span] < most + elsewhere + balance.model.thresholds[0]
            # Nor is one that a doubtful level hides, but that stands above the rest of the span.
            if good.any():
                ceilings = np.sort((balance.nearby[span] + balance.margin[span])[good])
                good &= (
                    balance.nearby[span]
                    < ceilings[len(ceilings) // 3] + balance.model.thresholds[0]
                )
            if balance.model.inertia is None:
                good &= np.abs(balance.motion.fine_acceleration[span]) < balance.model.ramp_floor
        count = int(np.count_nonzero(good))
        if count < log.grid.fine:
            return self
        if balance.model.curve is None:
            recent = balance.excess["fine"][span][good][-log.grid.steps(_RECENT_S) :]
            error = noise.fine**2 * min(4 * log.grid.fine / len(recent), 1)
            value = float(np.median(recent))
            return Level(value, error, time_s, 1.0) if abs(value) < balance.model.heavy else self
        weights = good / (noise.fine**2 + balance.margin[span] ** 2)
        weights /= weights.sum()
        shape, speed = (
            float(weights @ balance.shape[span]),
            float(weights @ balance.motion.speed[span]),
        )
        seen = float(weights @ balance.excess["fine"][span]) / shape
        independent = max(count / (3.5 * log.grid.fine), 1.0)
        error = noise.fine**2 / independent + 4 * noise.wander**2
        on_ramps = (float(weights @ balance.margin[span]) / shape) ** 2
        error = error / shape**2 + on_ramps
        moved = float(weights @ elsewhere) / (2 * shape)
        variance = self.variance_at(time_s) + moved**2
        # The foot of a slow bite must not carry the level up with it.
        limit = 3 * math.sqrt(variance + error)
        surprise = min(seen - self.value, limit)
        if surprise < -limit:
            # Nor must the swing after an exit carry it down. A true fall is level, and lasts.
            excess = balance.excess["fine"][span][good]
            calm = np.ptp(excess) < balance.model.thresholds[0] + 0.2 * abs(surprise) * shape
            if not (calm and count * log.grid.step_s > 1):
                return self
            variance += surprise**2
        gain = variance / (variance + error)
        direction = math.copysign(1.0, float(weights @ balance.motion.direction[span]))
        own_band = float(weights @ balance.band[span])
        # What a ramp leaves is the same each time, and does not average out.
        left = max((1 - gain) * variance, min(variance, on_ramps / 4))
        return Level(self.value + gain * surprise, left, time_s, speed, direction, own_band)


def _drift(seconds: float) -> float:
    return _DRIFT_PER_ROOT_S**2 * seconds + (_DRIFT_PER_S * seconds) ** 2


def guard(balance: Balance) -> int:
    """Steps before a detected bite that may already hold load."""
    grid = balance.log.grid
    threshold, broad_threshold = balance.model.thresholds
    return grid.reach * (BROAD if broad_threshold < 0.8 * threshold else 1) + grid.steps(0.05)
