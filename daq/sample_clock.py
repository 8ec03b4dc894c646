"""Puts an ADC's samples on the run's time base, although the two crystals drift apart."""

import math
from collections import deque

from daq.device import Notify

_WINDOW_S = 5.0
# The drift is taken over this many windows, and recorded as often.
_WINDOWS_KEPT = 120
# Up to this offset the nominal rate stands, so that a short record has one exact rate.
_TOLERANCE_S = 0.005
_CORRECT_OVER_S = 100.0
# Far more than any crystal drifts. What needs more is a fault, and is not smoothed over.
_STEEPEST = 1e-3
_FAULT_S = 0.25


class SampleClock:
    """Times for one unbroken scan.

    No sample arrives before it is taken, so the least delay in a window shows the offset between
    the clocks, whatever the PC was busy with. Only the rate is ever changed: times never step.
    """

    def __init__(self, stream: str, rate_hz: float, first_s: float, notify: Notify) -> None:
        self.rate_hz = rate_hz
        self._stream = stream
        self._nominal_hz = rate_hz
        self._first_s = first_s
        self._notify = notify
        self._count = 0
        self._anchor = 0, first_s
        self._arrived_s = first_s
        self._watched_s = 0.0
        # The least delay against the nominal rate, and the nominal time at which it was seen.
        self._least = math.inf, 0.0
        self._windows: deque[tuple[float, float]] = deque(maxlen=_WINDOWS_KEPT)
        self._latency_s: float | None = None
        self._corrections = 0
        self._warned = False

    @property
    def next_s(self) -> float:
        count, time_s = self._anchor
        return time_s + (self._count - count) / self.rate_hz

    def place(self, count: int, arrived_s: float) -> tuple[float, float]:
        """The start and rate of the next `count` samples, which had all come by `arrived_s`."""
        placed = self.next_s, self.rate_hz
        self._count += count
        nominal_s = self._first_s + self._count / self._nominal_hz
        self._least = min(self._least, (arrived_s - nominal_s, nominal_s))
        # A stall must not fill a window, whose every block would then be late.
        self._watched_s += min(arrived_s - self._arrived_s, _WINDOW_S / 5)
        self._arrived_s = arrived_s
        if self._watched_s >= _WINDOW_S:
            self._steer(corrected_s=self.next_s - nominal_s)
            self._least, self._watched_s = (math.inf, 0.0), 0.0
        return placed

    def _steer(self, corrected_s: float) -> None:
        self._windows.append(self._least)
        (old_delay_s, old_s), (delay_s, now_s) = self._windows[0], self._least
        if self._latency_s is None:
            self._latency_s = delay_s
        offset_s = delay_s - self._latency_s - corrected_s
        if now_s <= old_s or not (self._corrections or abs(offset_s) > _TOLERANCE_S):
            return
        drift = (delay_s - old_delay_s) / (now_s - old_s)
        stretch = min(max(drift + offset_s / _CORRECT_OVER_S, -_STEEPEST), _STEEPEST)
        self._anchor = self._count, self.next_s
        self.rate_hz = self._nominal_hz / (1 + stretch)
        self._record(self._nominal_hz / (1 + drift), offset_s)
        self._corrections += 1

    def _record(self, measured_hz: float, offset_s: float) -> None:
        ppm = (measured_hz / self._nominal_hz - 1) * 1e6
        if abs(offset_s) > _FAULT_S and not self._warned:
            self._warned = True
            self._notify(
                "warning",
                f"{self._stream} delivers {measured_hz:.6g} samples a second instead of "
                f"{self._nominal_hz:.6g}, so its times are wrong. Lower its rate.",
                stream=self._stream,
                measured_hz=measured_hz,
            )
        elif self._corrections % _WINDOWS_KEPT == 0:
            self._notify(
                "clock drift",
                f"The clock of {self._stream} runs {ppm:+.0f} ppm against the PC's. "
                "Its times follow the PC.",
                stream=self._stream,
                drift_ppm=ppm,
                offset_s=offset_s,
            )
