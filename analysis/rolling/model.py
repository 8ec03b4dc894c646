"""What is known of a stand and of the way it is logged. It is plain data, so it can be stored."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from analysis.rolling.cadence import Cadence
from analysis.rolling.curve import IdleCurve, InertiaTerm
from analysis.rolling.field import CONSTANT_FIELD, Field
from analysis.rolling.grid import Grid
from analysis.rolling.signals import EFFORT, SPEED

InertiaSource: TypeAlias = Literal["given", "ramps", "idle run", "unknown"]

LONGEST_DELAY_S = 1.0
_NOISE_MULTIPLE, _WANDER_MULTIPLE = 5.5, 4.0


@dataclass(frozen=True)
class Signs:
    polarity: int = 1  # -1 where the effort is negative when the drive motors forwards
    unsigned_effort: bool = False
    unsigned_speed: bool = False


@dataclass(frozen=True)
class Timing:
    """Of the speed behind the effort. The lag is negative where the effort is the later."""

    lag_s: float = 0.0  # of a first-order filter
    delay_s: float = 0.0

    @property
    def late_s(self) -> float:
        return self.lag_s + self.delay_s


@dataclass(frozen=True)
class Noise:
    """Standard deviations of the empty stand's balance, at each smoothing."""

    sharp: float = 0.0
    fine: float = 0.0
    broad: float = 0.0
    # The part of `broad` that is too slow to average out in a pass, such as aliased ripple.
    wander: float = 0.0
    loaded_wander: float = 0.0  # the same under load, where it may be larger
    acceleration: float = 0.0  # in rad/s², finely smoothed


@dataclass(frozen=True)
class IdlePoint:
    time_s: float
    speed_rad_s: float
    effort: float
    error: float = 0.0


@dataclass(frozen=True)
class RollForce:
    sign: int
    zero_n: float
    top_n: float  # above the zero
    threshold_n: float


@dataclass(frozen=True)
class StandModel:
    cadences: dict[str, Cadence]
    standstill: float = 0.0  # the speed below which nothing is measured
    signs: Signs = Signs()
    field: Field = CONSTANT_FIELD
    timing: Timing = Timing()
    offset: float = 0.0  # of the effort's zero
    directions: tuple[int, ...] = ()  # those in which the stand was seen empty
    noise: Noise = Noise()
    heaviest: float = 0.0  # effort
    roll_force: RollForce | None = None
    # None until the stand was seen empty, and where no speed is logged.
    curve: IdleCurve | None = None
    calibrated: bool = False
    # Speed, idle effort and its standard error, from all that was seen. Later logs add to them.
    idle_points: tuple[tuple[float, float, float], ...] = ()
    first_idle: IdlePoint | None = None
    latest_idle: IdlePoint | None = None
    inertia: InertiaTerm | None = None
    inertia_source: InertiaSource = "unknown"
    seen_inertia: InertiaTerm | None = None
    ended_loaded: bool = False  # the stretch last learnt from
    learnt_s: float = 0.0  # of running
    warnings: tuple[str, ...] = ()

    @property
    def grid(self) -> Grid:
        return Grid.suiting(self.cadences)

    @property
    def inertia_or_zero(self) -> float:
        return self.inertia.value if self.inertia else 0.0

    @property
    def has_speed(self) -> bool:
        return SPEED in self.cadences

    @property
    def can_measure(self) -> bool:
        return self.curve is not None if self.has_speed else self.learnt_s > 0

    @property
    def heavy(self) -> float:
        """With no speed, a load above this is surely no ramp, and no change of the idle level."""
        return 0.5 * self.heaviest

    @property
    def ramp_floor(self) -> float:
        """Acceleration that neither noise nor one step of a coarse speed can feign."""
        speed = self.cadences[SPEED]
        return max(6 * self.noise.acceleration, self._flicker, 1e-3 * speed.top)

    @property
    def thresholds(self) -> tuple[float, float]:
        """The least load that stands clear of noise, finely and broadly smoothed."""
        flicker = self.inertia.value * self._flicker if self.inertia else 0.0
        coarse = 1.5 * self.cadences[EFFORT].resolution
        wander = self.noise.wander
        # A slow beat has no long tails, as noise has.
        fine, broad = (
            float(
                np.hypot(
                    _NOISE_MULTIPLE * max(each**2 - wander**2, 0) ** 0.5, _WANDER_MULTIPLE * wander
                )
            )
            for each in (self.noise.fine, self.noise.broad)
        )
        return max(fine, flicker, coarse), max(broad, flicker / 3, coarse)

    @property
    def _flicker(self) -> float:
        grid = self.grid
        return self.cadences[SPEED].resolution / (2 * grid.fine * grid.step_s)
