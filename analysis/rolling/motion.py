"""A log as the torque balance needs it: forward-going, and with matched smoothing."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import correlate1d, gaussian_filter1d

from analysis.arrays import Floats, Mask
from analysis.errors import UnsupportedByData
from analysis.rolling.field import Field, fit_field
from analysis.rolling.log import WILD_STEPS, DriveLog
from analysis.rolling.spans import spans, widen

SMOOTHING_S = 0.06
# Near rest the sign of friction is undefined, and stiction is no part of the idle curve.
STANDSTILL_SHARE = 0.03
STATISTICS_SAMPLES = 100_000
UNSIGNED = "The current keeps its sign on reversal, so it was read as a magnitude."


class NotTurning(UnsupportedByData):
    """The drive stands still for all or nearly all of a log."""


@dataclass(frozen=True)
class Motion:
    """Unloaded, current = I0(speed) + (J/c)·acceleration, in either direction of rotation."""

    log: DriveLog
    width: float  # standard deviation of the Gaussian smoothing, in steps
    speed: Floats  # |Ω|
    current: Floats  # positive when motoring
    acceleration: Floats  # d|Ω|/dt, over the share of full field
    polarity: Floats  # turns the logged current into `current`
    turning: Mask
    usable: Mask  # turning, and out of the smoothing's reach of rest, gaps and the log's ends
    acceleration_noise: float
    speed_resolution: float
    # The current never changes sign, so braking may have been logged as motoring.
    unsigned: bool
    field: Field | None
    warnings: tuple[str, ...]

    @property
    def reach(self) -> int:
        """Steps over which the smoothing spreads an edge, each way."""
        return int(np.ceil(2.5 * self.width)) + 1

    @property
    def ramp_floor(self) -> float:
        """Acceleration that neither noise nor one step of a quantised speed can feign."""
        flicker = self.speed_resolution / (2 * self.width * self.log.step_s)
        return max(6 * self.acceleration_noise, flicker, 1e-3 * float(self.speed.max()))

    def field_share(self, span: slice) -> Floats:
        speed = self.speed[span]
        return self.field.share(speed) if self.field else np.ones_like(speed)

    def sharper(self, span: slice, width: float) -> tuple[Floats, Floats]:
        """Current and acceleration over a span, with less smoothing."""
        current, speed, acceleration = _smooth(self.log, span, width)
        return current * self.polarity[span], acceleration * np.sign(speed) / self.field_share(span)


def scatter(values: Floats) -> float:
    """A standard deviation that steps and outliers do not move."""
    values = thinned(values)
    if not len(values):
        return 0.0
    # A high quantile, as most deviations of a coarsely quantised signal are zero.
    return float(np.quantile(np.abs(values - np.median(values)), 0.68))


def thinned(values: Floats) -> Floats:
    return values[:: 1 + len(values) // STATISTICS_SAMPLES]


def describe_motion(
    log: DriveLog,
    armature_resistance: float | None = None,
    smoothing_s: float = SMOOTHING_S,
    top_speed: float = 0.0,
    full_field: Field | None = None,
) -> Motion:
    """`top_speed` and `full_field` are what the rest of a long log shows."""
    width = max(smoothing_s / log.step_s, 0.7)
    reach = int(np.ceil(2.5 * width)) + 1
    current, signed_speed, acceleration = _smooth(log, slice(None), width)
    speed = np.abs(signed_speed)
    acceleration *= np.sign(signed_speed)
    changes = np.abs(thinned(np.diff(log.speed_rad_s)))
    top_speed = max(top_speed, _top(speed))
    floor = max(STANDSTILL_SHARE * top_speed, 3 * scatter(np.diff(log.speed_rad_s, 2)) / 6**0.5)
    turning = (speed > floor) & (np.diff(signed_speed > 0, prepend=signed_speed[0] > 0) == 0)
    usable = ~widen(~turning | log.missing | log.clipped, reach)
    usable[:reach] = usable[-reach:] = False
    if usable.sum() < 10:
        raise NotTurning(
            "The drive does not turn for long enough in this log. Check the speed column."
        )
    polarity, warnings = _polarity(current, signed_speed, acceleration, turning, usable)
    current *= polarity
    top_current = _top(np.abs(current))
    if top_current == 0:
        raise UnsupportedByData("The current is zero throughout. Check the current column.")
    logged = log.current_a[turning] * polarity[turning]
    # A current that was folded over must have come near zero, or have been seen to lack a sign.
    unsigned = bool(0 <= logged.min() < 0.5 * np.median(thinned(logged))) or UNSIGNED in warnings
    field = None
    if log.voltage_v is not None:
        volts = np.abs(gaussian_filter1d(log.voltage_v, width, mode="nearest"))
        some = np.flatnonzero(usable)[:: 1 + len(usable) // STATISTICS_SAMPLES]
        field = fit_field(volts[some], current[some], speed[some], armature_resistance)
        if field and full_field and field.is_weaker_than(full_field):
            field = field.as_part_of(full_field)
        if field is None:
            warnings.append(
                "The voltage shows no full-field range of U = Ra·I + c·Ω, and was not used."
            )
        elif field.weakened:
            acceleration /= field.share(speed)
    lagged = (acceleration[2 * reach :] - acceleration[: -2 * reach])[usable[2 * reach :]]
    changes = changes[changes > 1e-9 * floor]
    return Motion(
        log,
        width,
        speed,
        current,
        acceleration,
        polarity,
        turning,
        usable,
        acceleration_noise=scatter(lagged) / 2**0.5,
        speed_resolution=min(float(changes.min()), floor) if len(changes) else 0.0,
        unsigned=unsigned,
        field=field,
        warnings=tuple(warnings),
    )


def _top(values: Floats) -> float:
    """The highest level, deaf to a wild sample but not to one short run in a long stop."""
    rank = min(len(values) // 20, WILD_STEPS) + 1
    return float(np.partition(values, -rank)[-rank])


def _smooth(log: DriveLog, span: slice, width: float) -> tuple[Floats, Floats, Floats]:
    speed = gaussian_filter1d(log.speed_rad_s[span], width, mode="nearest")
    current = gaussian_filter1d(log.current_a[span], width, mode="nearest")
    # A central difference averages over two steps, so the current is averaged alike.
    current = correlate1d(current, [0.25, 0.5, 0.25], mode="nearest")
    return current, speed, np.gradient(speed, log.step_s)


def _polarity(
    current: Floats, speed: Floats, acceleration: Floats, turning: Mask, usable: Mask
) -> tuple[Floats, list[str]]:
    """At steady speed a mill drive is motoring, whichever signs its logger uses."""
    size = np.abs(acceleration)
    steady = usable & (size <= np.median(thinned(size[usable])))
    polarity = np.ones(len(current))
    agreement = []
    for direction in (1, -1):
        going = speed * direction > 0
        amperes = current[steady & going]
        if len(amperes):
            sign = 1 if np.median(thinned(amperes)) >= 0 else -1
            agreement.append(sign * direction)
        else:
            sign = direction * (agreement[0] if agreement else 1)
        polarity[going] = sign
    if len(set(agreement)) == 2:
        return polarity, [UNSIGNED]
    if len(agreement) == 1:
        reversed_runs = [
            run
            for run in spans(turning)
            if steady[run].sum() >= 10
            and np.mean((current[run] * polarity[run])[steady[run]] < 0) > 0.9
        ]
        for run in reversed_runs:
            polarity[run] *= -1
        if reversed_runs:
            return polarity, ["The speed keeps its sign on reversal; it was read as a magnitude."]
    if agreement[0] < 0:
        return polarity, ["Current and speed are logged with opposite signs; this was allowed for."]
    return polarity, []
