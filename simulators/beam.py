"""The modes of a beam under a switched sine force and taps, in closed form."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simulators.model import Samples

Phasors = NDArray[np.complex128]

# Longer than any ADC's buffer.
_MEMORY_S = 30.0
# m/s², far below any sensor's noise.
_DIED_AWAY = 1e-9


@dataclass(frozen=True)
class _Stretch:
    """From `start_s` to the next change: a steady response, and each mode's free ringing."""

    start_s: float
    omega: float
    phase: float
    forced: Phasors
    free: Phasors


class Beam:
    """Each mode obeys q'' + η·ω·q' + ω²·q = coupling × volts, and the sensor sees the sum of q''.

    The state of a mode is z, with z' = pole·z + force and q = Im z / Im pole.
    """

    def __init__(
        self, frequencies_hz: Samples, loss_factors: Samples, couplings: Samples, start_s: float
    ) -> None:
        self._natural = 2 * np.pi * frequencies_hz
        ratio = loss_factors / 2
        self._poles: Phasors = self._natural * (-ratio + 1j * np.sqrt(1 - ratio**2))
        self._couplings = couplings
        self._to_acceleration = self._poles**2 / self._poles.imag
        at_rest = np.zeros_like(self._poles)
        self._stretches = deque([_Stretch(start_s, 0.0, 0.0, at_rest, at_rest)])
        self._volts = 0.0

    def drive(self, time_s: float, frequency_hz: float, peak_volts: float) -> None:
        self._volts = peak_volts
        self._change(time_s, 2 * np.pi * frequency_hz, np.zeros_like(self._natural))

    def strike(self, time_s: float, accelerations: Samples) -> None:
        """An impulse that alone would ring each mode with the given amplitude."""
        self._change(time_s, self._stretches[-1].omega, accelerations / self._natural)

    def acceleration(self, times_s: Samples) -> Samples:
        """At ascending times."""
        result, stop = np.zeros(len(times_s)), len(times_s)
        for stretch in reversed(self._stretches):
            first = int(np.searchsorted(times_s, stretch.start_s))
            if first < stop:
                result[first:stop] = self._within(stretch, times_s[first:stop] - stretch.start_s)
            if (stop := first) == 0:
                break
        return result

    def _within(self, stretch: _Stretch, since_s: Samples) -> Samples:
        ringing = stretch.free * self._to_acceleration
        alive = np.abs(ringing) * np.exp(self._poles.real * since_s[0]) > _DIED_AWAY
        sizes = np.append(np.abs(ringing[alive]), abs(stretch.forced.sum()) * stretch.omega**2)
        # The forced acceleration is -ω²·Re(…), which is a sine a quarter turn behind.
        phases = np.append(np.angle(ringing[alive]), np.angle(stretch.forced.sum()) - np.pi / 2)
        poles = np.append(self._poles[alive], 1j * stretch.omega)
        waves = np.sin(np.outer(since_s, poles.imag) + phases)
        total: Samples = (waves * np.exp(np.outer(since_s, poles.real)) * sizes).sum(axis=1)
        return total

    def _change(self, time_s: float, omega: float, kicks: Samples) -> None:
        last = self._stretches[-1]
        since_s = time_s - last.start_s
        state = last.free * np.exp(self._poles * since_s) + kicks
        state += self._state_of(last.forced * np.exp(1j * last.omega * since_s), last.omega)
        phase = (last.phase + last.omega * since_s) % (2 * np.pi)
        stiffness = (1j * omega - self._poles) * (1j * omega - self._poles.conj())
        forced = -1j * np.exp(1j * phase) * self._volts * self._couplings / stiffness
        free = state - self._state_of(forced, omega)
        self._stretches.append(_Stretch(time_s, omega, phase, forced, free))
        while self._stretches[1].start_s < time_s - _MEMORY_S:
            self._stretches.popleft()

    def _state_of(self, displacement: Phasors, omega: float) -> Phasors:
        state: Phasors = (1j * omega * displacement).real - self._poles.conj() * displacement.real
        return state
