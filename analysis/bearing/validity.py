"""Whether a vibration record can be trusted, judged from the record itself."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import signal

from analysis.arrays import Floats
from analysis.bearing.levels import LEAST_DURATION_S, STANDARD_SHAFT_HZ, USABLE_SHARE, Measured

SPEED_TOLERANCE = (-0.02, 0.01)
_LEAST_TURNS = 5
# About 3 mg at 1800 rpm: above a sensor's own noise, and far below a turning bearing.
_QUIETEST_M_S2 = 0.03
_LONGEST_FLAT_S = 0.05
_LEVEL_JUMP = 20.0
_PILE_UP = 5
_HALF_OCTAVES_HZ = 283 * 2 ** (np.arange(11) / 2)
_HIGHEST_LOOSE_RESONANCE_HZ = 1300
_RING_MODES_FROM_HZ = 2200


@dataclass(frozen=True)
class Flaw:
    """`weight` says how much is lost.

    "fatal": the record shows nothing. "masking": it may hide a fault, but cannot invent one.
    "hint": usual on some machines, though never on a stand built for the purpose.
    """

    kind: Literal["gap", "short", "dead", "unsteady", "clipping", "loose", "speed"]
    message: str
    weight: Literal["fatal", "masking", "hint"] = "fatal"


def record_flaw(
    samples: Floats, rate_hz: float, shaft_hz: float, measured: Measured | None = None
) -> Flaw | None:
    """The first flaw found. With `measured`, the samples are in SI units; else in any."""
    if missing := np.count_nonzero(~np.isfinite(samples)):
        return Flaw("gap", f"{missing} of {len(samples)} samples are missing. Measure again.")
    needed_s = max(LEAST_DURATION_S, _LEAST_TURNS / shaft_hz, 64 / rate_hz)
    if len(samples) < 0.999 * needed_s * rate_hz:
        return Flaw(
            "short",
            f"The record lasts {len(samples) / rate_hz:.2g} s, and {needed_s:.2g} s is needed.",
        )
    return (
        _dead(samples, rate_hz, shaft_hz, measured)
        or _unsteady(samples, rate_hz, shaft_hz)
        or _clipping(samples)
        or _loose(samples, rate_hz, measured)
    )


def speed_flaw(
    measured_hz: float, wanted_hz: float, tolerance: tuple[float, float] = SPEED_TOLERANCE
) -> Flaw | None:
    if tolerance[0] - 1e-9 <= measured_hz / wanted_hz - 1 <= tolerance[1] + 1e-9:
        return None
    return Flaw(
        "speed",
        f"The speed was {measured_hz * 60:.0f} rpm, outside {wanted_hz * 60:.0f} rpm "
        f"{tolerance[1] * 100:+g}/{tolerance[0] * 100:+g} %. Check the drive.",
    )


def timing_flaw(times_s: Floats) -> Flaw | None:
    """Rounded or jittering times stray from an even grid and return; after a gap they stay."""
    steps = np.diff(times_s)
    if len(steps) < 2:
        return None
    step = (times_s[-1] - times_s[0]) / len(steps)
    stray = times_s - times_s[0] - step * np.arange(len(times_s))
    reach = min(50, len(steps) // 2)
    smooth = np.convolve(stray, np.ones(reach) / reach, "valid")
    jump = float(np.abs(smooth[reach:] - smooth[:-reach]).max())
    if step > 0 and jump < 0.75 * step and np.ptp(smooth) < 2 * step:
        return None
    worst = int(np.argmax(np.abs(steps - step)))
    return Flaw(
        "gap",
        f"The samples are not evenly spaced: {steps[worst] * 1e3:.3g} ms pass at "
        f"{times_s[worst] - times_s[0]:.3f} s. Measure again.",
    )


def _dead(
    samples: Floats, rate_hz: float, shaft_hz: float, measured: Measured | None
) -> Flaw | None:
    remedy = "Check the sensor, its cable and its supply."
    if np.ptp(samples) == 0:
        return Flaw("dead", f"The signal does not vary. {remedy}")
    changes = np.flatnonzero(np.diff(samples))
    flat_s = np.diff(changes, prepend=-1, append=len(samples) - 1).max() / rate_hz
    if flat_s > max(_LONGEST_FLAT_S, 1.5 / shaft_hz):
        return Flaw("dead", f"The signal stands still for {flat_s:.2g} s. {remedy}")
    # A tone at a simple fraction of the rate also has few values, but seldom repeats one.
    if len(changes) < 0.9 * len(samples) and 2 < len(np.unique(samples)) <= 8:
        return Flaw("dead", f"The signal spans only a few steps of the converter. {remedy}")
    rms = float(samples.std())
    if measured == "acceleration" and rms < _QUIETEST_M_S2 * shaft_hz / STANDARD_SHAFT_HZ:
        return Flaw("dead", f"At {rms:.2g} m/s² RMS, the signal is only noise. {remedy}")
    return None


def _unsteady(samples: Floats, rate_hz: float, shaft_hz: float) -> Flaw | None:
    # Four turns of the shaft hold at least one of the cage, and so a blow of any defect.
    blocks = max(1, int(len(samples) / rate_hz * shaft_hz / 4))
    levels = [float(block.std()) for block in np.array_split(samples, blocks)]
    if max(levels) <= _LEVEL_JUMP * min(levels):
        return None
    return Flaw(
        "unsteady",
        f"The level changes more than {_LEVEL_JUMP:.0f}-fold within the record. The sensor lost "
        "contact, or the rig was knocked or stopped.",
    )


def _clipping(samples: Floats) -> Flaw | None:
    """Samples pile up at a rail: exactly at a converter's, and within noise of an amplifier's."""
    for width, least in ((1e-6, 8), (1e-2, max(8, 0.01 * len(samples)))):
        step = width * np.ptp(samples)
        piled = 0
        for depth in (samples.max() - samples, samples - samples.min()):
            counts = np.unique(depth // step, return_counts=True)[1]
            if counts[0] >= least and counts[0] > _PILE_UP * counts[1:6].max():
                piled += int(counts[0])
        if piled:
            share = piled / len(samples)
            return Flaw(
                "clipping",
                f"The signal is clipping in {share * 100:.2g} % of its samples. "
                "Lower the gain or widen the input range.",
                "fatal" if share > 0.01 else "masking",
            )
    if len(np.unique(samples)) == 2:
        return Flaw("clipping", "The signal has only two values: it is clipping, or dead.")
    return None


def _loose(samples: Floats, rate_hz: float, measured: Measured | None) -> Flaw | None:
    """A loose sensor is a mass on a soft spring: a low resonance, and a steep fall above it."""
    edges = _HALF_OCTAVES_HZ[USABLE_SHARE * rate_hz >= _HALF_OCTAVES_HZ]
    lows, highs = edges[:-1], edges[1:]
    if not np.any(lows > _RING_MODES_FROM_HZ):
        return None
    hertz, density = signal.welch(samples / np.ptp(samples), rate_hz, nperseg=int(rate_hz / 8))
    if measured == "velocity":
        density = density * hertz**2
    # Medians give the broadband floor, whatever tones stand on it.
    floor = np.array(
        [np.median(density[(hertz >= a) & (hertz < b)]) for a, b in zip(lows, highs, strict=True)]
    )
    if floor @ (highs - lows) < 1e-3 * density.sum() * hertz[1]:
        return None  # tones alone, as from a calibrator
    floor_db = 10 * np.log10(floor + 1e-30 * floor.max())
    resonance_db = floor_db[lows < _HIGHEST_LOOSE_RESONANCE_HZ].max()
    fall_db = resonance_db - floor_db[-1]
    modes_below_db = resonance_db - floor_db[lows > _RING_MODES_FROM_HZ].max()
    # The spring takes 12 dB an octave, of which a rising spectrum gives back about 4.
    if fall_db < 29 + 8 * math.log2(lows[-1] / _HALF_OCTAVES_HZ[-2]):
        return None
    return Flaw(
        "loose",
        f"The spectrum falls by {fall_db:.0f} dB towards {highs[-1] / 1e3:.1f} kHz, as it does "
        "with a loose sensor. Check its mounting.",
        "masking" if modes_below_db > 18 else "hint",
    )
