"""What an accelerometer on a bearing's outer ring shows while the inner ring turns.

    Vibration(Geometry(), "outer", rate_hz=25_000, seed=1).record(rpm=1800, seconds=3)

Rough races shake the ring at random, local defects strike it, and wavy races add tones. The ring
answers with its bending modes. Levels are plausible for a small bearing, not fitted to one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray
from scipy import signal

Samples = NDArray[np.float64]
Condition = Literal["good", "outer", "inner", "element", "cage", "waviness", "dirt", "dry"]
Sensor = Literal["sound", "loose", "dead", "clipping"]
CONDITIONS: tuple[Condition, ...] = get_args(Condition)
SENSOR_FAULTS: tuple[Sensor, ...] = get_args(Sensor)[1:]

# Levels hold at this shaft speed.
_REFERENCE_HZ = 30.0
# RMS velocity that the roughness of good races gives in each octave, m/s.
_ROUGHNESS = 18e-6
# The ring's modes: frequency in Hz, damping ratio, and share of a blow.
_MODES = ((3300.0, 0.04, 1.0), (8200.0, 0.03, 0.6))
# Of the sensor and its amplifier, m/s² RMS.
_ELECTRICAL_NOISE = 0.004
# The amplifier's gain switch is left on its highest step.
_WRONG_GAIN = 500.0


@dataclass(frozen=True)
class Geometry:
    """A 6205, unless told otherwise."""

    elements: int = 9
    element_m: float = 7.94e-3
    pitch_m: float = 39.04e-3
    contact_angle_rad: float = 0.0


class _Filter:
    """Keeps its state from one block to the next."""

    def __init__(self, numerator: Any, denominator: Any) -> None:
        self._terms = np.asarray(numerator), np.asarray(denominator)
        order = max(len(numerator), len(denominator)) - 1
        self._state = np.zeros(order, np.result_type(*self._terms))

    def __call__(self, block: NDArray[Any]) -> Samples:
        filtered, self._state = signal.lfilter(*self._terms, block, zi=self._state)
        return np.asarray(filtered.real, np.float64)


class Vibration:
    """One bearing and one sensor. The seed sets the bearing's own levels, modes and slip."""

    def __init__(
        self,
        geometry: Geometry,
        condition: Condition,
        rate_hz: float,
        seed: int,
        sensor: Sensor = "sound",
        full_scale_m_s2: float = 490.0,
        noise: float = 1.0,
    ) -> None:
        self.rate_hz = rate_hz
        self._geometry, self._condition, self._sensor = geometry, condition, sensor
        self._full_scale, self._noise = full_scale_m_s2, noise
        self._random = random = np.random.default_rng(seed)
        self._finish = float(random.uniform(0.8, 1.25))
        self._severity = float(random.uniform(0.8, 1.4))
        self._slip = float(random.uniform(0.002, 0.012))
        self._turns = random.uniform(0, 1, 3)  # of the shaft, the cage and an element
        ratio = geometry.element_m / geometry.pitch_m * np.cos(geometry.contact_angle_rad)
        self._cage_order = (1 - ratio) / 2
        self._spin_order = geometry.pitch_m / geometry.element_m * (1 - ratio**2) / 2
        modes = [(hz * random.uniform(0.85, 1.15), zeta, share) for hz, zeta, share in _MODES]
        self._modes = [
            (pole, share, _Filter([1 + 0j], [1, -np.exp(pole)]))
            for hz, zeta, share in modes
            if hz < 0.45 * rate_hz
            for pole in [2 * np.pi * hz * complex(-zeta, 1) / rate_hz]
        ]
        # Below its modes the ring acts as a spring, which a blow hardly accelerates.
        self._spring = _Filter(*signal.butter(2, min(700, 0.2 * rate_hz), "high", fs=rate_hz))
        self._tones = self._choose_tones()
        self._roughness = _rising_noise(rate_hz)
        self._hiss = _Filter(*signal.butter(2, min(2500, 0.3 * rate_hz), "high", fs=rate_hz))
        # On a slack stud the sensor is a mass on a soft spring, which passes little above it.
        mount = 2 * np.pi * random.uniform(400, 900)
        self._mount = _Filter(*signal.bilinear([mount**2], [1, 0.3 * mount, mount**2], rate_hz))

    def record(self, rpm: float, seconds: float) -> Samples:
        """Acceleration in m/s² at a steady speed."""
        return self.next(np.full(round(seconds * self.rate_hz), rpm / 60))

    def next(self, shaft_hz: Samples) -> Samples:
        """The following samples in m/s², one for each value of the shaft's speed."""
        count = len(shaft_hz)
        electrical = self._random.normal(0, _ELECTRICAL_NOISE * self._noise, count)
        if self._sensor == "dead" or not shaft_hz.any():
            return electrical
        shown = self._ring(np.abs(shaft_hz))
        if self._sensor == "loose":
            shown = self._mount(shown)
        if self._sensor == "clipping":
            shown = shown * _WRONG_GAIN
        return np.clip(shown + electrical, -self._full_scale, self._full_scale)

    def _ring(self, shaft_hz: Samples) -> Samples:
        random, count = self._random, len(shaft_hz)
        shaft, cage, spin = self._turn(shaft_hz / self.rate_hz)
        pace = shaft_hz / _REFERENCE_HZ
        rough = self._finish * _ROUGHNESS * self._roughness(random.normal(size=count))
        if self._condition == "dry":
            # With no film the asperities touch, which is heard mostly above 2 kHz.
            hiss = self._hiss(random.normal(size=count)) * np.sqrt(self.rate_hz / 25e3)
            rough = 1.5 * rough + 7 * self._severity * hiss
        shown = rough * pace
        for shaft_order, cage_order, velocity, phase in self._tones:
            order = shaft_order + cage_order * self._cage_order
            angle = 2 * np.pi * (shaft_order * shaft[1:] + cage_order * cage[1:]) + phase
            peak = np.sqrt(2) * velocity * 2 * np.pi * order * _REFERENCE_HZ
            shown += peak * pace**2 * np.sin(angle)
        places, blows = self._blows(shaft, cage, spin)
        after = np.clip(np.ceil(places).astype(int) - 1, 0, count - 1)
        ringing = np.zeros(count)
        for pole, share, mode in self._modes:
            drive = 0.05 * self._finish * random.normal(size=count) * np.sqrt(25e3 / self.rate_hz)
            drive = drive.astype(complex)
            # A blow falls between two samples, and has rung for a moment by the second.
            np.add.at(drive, after, blows * np.exp(pole * (after + 1 - places)))
            ringing += share * mode(drive * pace)
        return np.asarray(shown + self._spring(ringing), np.float64)

    def _turn(self, step: Samples) -> tuple[Samples, Samples, Samples]:
        """Turns at the last sample and at each new one. The cage lags, and wanders at random."""
        wander = 0.003 * np.sqrt(step) * self._random.normal(size=len(step))
        rolled = step * (1 - self._slip) + wander
        steps = np.stack([step, self._cage_order * rolled, self._spin_order * rolled])
        turns = np.cumsum(np.column_stack([self._turns, steps]), axis=1)
        self._turns = turns[:, -1]
        return turns[0], turns[1], turns[2]

    def _blows(self, shaft: Samples, cage: Samples, spin: Samples) -> tuple[Samples, Samples]:
        """Where each blow falls, in samples since the last block, and its peak in m/s²."""
        random, elements = self._random, self._geometry.elements
        index = np.arange(len(shaft), dtype=float)

        def load_zone(turns: Samples, places: Samples) -> Samples:
            # The axial load keeps every element in touch; misalignment loads one side more.
            angle = 2 * np.pi * np.interp(places, index, turns)
            return np.asarray(0.25 + 0.75 * ((1 + np.cos(angle)) / 2) ** 1.5, np.float64)

        if self._condition == "outer":
            places = _passings(elements * cage)[0]
            peaks = np.full(len(places), 14.0)
        elif self._condition == "inner":
            places = _passings(elements * (shaft - cage))[0]
            peaks = 20 * load_zone(shaft, places)
        elif self._condition == "element":
            # It strikes both races in each turn, and the inner one is further from the sensor.
            places, number = _passings(2 * spin)
            peaks = 20 * load_zone(cage, places) * np.where(number % 2, 0.7, 1.0)
        elif self._condition == "cage":
            places = _passings(cage)[0]
            peaks = np.full(len(places), 30.0)
        elif self._condition == "dirt":
            grains = random.poisson(1.0 * (shaft[-1] - shaft[0]))
            places = random.uniform(0, index[-1], grains)
            peaks = np.minimum(14 * random.lognormal(0, 0.5, grains), 35)
        else:
            places = peaks = np.empty(0)
        return places, peaks * self._severity * random.uniform(0.75, 1.25, len(places))

    def _choose_tones(self) -> list[tuple[int, int, float, float]]:
        """Orders of the shaft and of the cage, RMS velocity in m/s, and phase."""
        random, elements = self._random, self._geometry.elements
        # Run-out, ovality and three-point form error, and the elements passing the sensor.
        tones = [(1, 0, 120e-6), (2, 0, 25e-6), (3, 0, 12e-6), (0, elements, 8e-6)]
        tones = [(a, b, level * random.uniform(0.6, 1.3)) for a, b, level in tones]
        if self._condition == "waviness":
            # An inner race with qZ ± 1 waves moves the ring radially at qZ(shaft − cage) ± shaft.
            tones += [
                (q * elements + side, -q * elements, 130e-6 * self._severity / np.sqrt(q))
                for q in (1, 2, 3, 4)
                for side in (-1, 1)
            ]
        return [(a, b, level, random.uniform(0, 2 * np.pi)) for a, b, level in tones]


def _passings(count: Samples) -> tuple[Samples, NDArray[np.int64]]:
    """Where a rising count passes each whole number, and those numbers."""
    rising = np.maximum.accumulate(count)
    numbers = np.arange(int(np.floor(rising[0])) + 1, int(np.floor(rising[-1])) + 1)
    return np.interp(numbers, rising, np.arange(len(count), dtype=float)), numbers


def _rising_noise(rate_hz: float) -> Callable[[Samples], Samples]:
    """Unit white noise becomes an acceleration of 1 m/s RMS in each octave, less above 4 kHz."""
    hz = np.linspace(0, rate_hz / 2, 2049)
    density = (2 * np.pi) ** 2 * hz / np.log(2) / (1 + (hz / 4000) ** 2)
    taps = signal.firwin2(1025, hz, np.sqrt(density * rate_hz / 2), nfreqs=4097, fs=rate_hz)
    history = np.zeros(len(taps) - 1)

    def shape(white: Samples) -> Samples:
        nonlocal history
        joined = np.concatenate([history, white])
        history = joined[len(white) :]
        return np.asarray(signal.fftconvolve(joined, taps, "valid"), np.float64)

    return shape
