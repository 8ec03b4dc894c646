"""A long log thinned to a bounded number of evenly spaced moments, filled in piece by piece."""

import numpy as np
from numpy.typing import NDArray

from analysis.rolling.field import Field
from analysis.rolling.log import LONG_LOG_STEP_S, DriveLog
from analysis.rolling.motion import Motion

MOMENTS = 100_000


class Overview:
    def __init__(self, start_s: float, end_s: float) -> None:
        count = min(MOMENTS, int((end_s - start_s) / LONG_LOG_STEP_S))
        step_s = (end_s - start_s) / count
        current, variance, speed = np.zeros((3, count))
        missing, clipped = np.ones(count, dtype=bool), np.zeros(count, dtype=bool)
        first_s = start_s + step_s / 2
        self._log = DriveLog(first_s, step_s, current, variance, speed, None, missing, clipped)
        self._smooth = np.zeros((4, count))
        self._masks = np.zeros((2, count), dtype=bool)

    def add_log(self, log: DriveLog, start_s: float, end_s: float) -> None:
        """The current is the largest until the next moment, so that a plot hides no peak."""
        moments, steps = self._places(log, start_s, end_s)
        if not len(steps):
            return
        current = log.current_a[: steps[-1] + log.steps(self._log.step_s)]
        high, low = np.maximum.reduceat(current, steps), np.minimum.reduceat(current, steps)
        self._log.current_a[moments] = np.where(high >= -low, high, low)
        for name in ("current_variance", "speed_rad_s", "missing", "clipped"):
            getattr(self._log, name)[moments] = getattr(log, name)[steps]

    def add_motion(self, motion: Motion, start_s: float, end_s: float) -> None:
        moments, steps = self._places(motion.log, start_s, end_s)
        smooth = (motion.speed, motion.current, motion.acceleration, motion.polarity)
        self._smooth[:, moments] = [values[steps] for values in smooth]
        self._masks[:, moments] = [motion.turning[steps], motion.usable[steps]]

    def motion(self, field: Field | None) -> Motion:
        """For plots and running times. It is too coarse to find passes in."""
        speed, current, acceleration, polarity = self._smooth
        turning, usable = self._masks
        return Motion(
            self._log,
            0.0,
            speed,
            current,
            acceleration,
            polarity,
            turning,
            usable,
            acceleration_noise=0.0,
            speed_resolution=0.0,
            unsigned=False,
            field=field,
            warnings=(),
        )

    def _places(
        self, log: DriveLog, start_s: float, end_s: float
    ) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The moments within a span that `log` covers, and its step at each."""
        times = self._log.times_s()
        steps = np.round((times - log.start_s) / log.step_s).astype(np.intp)
        covered = (times >= start_s) & (times < end_s) & (steps >= 0) & (steps < len(log))
        return np.flatnonzero(covered), steps[covered]
