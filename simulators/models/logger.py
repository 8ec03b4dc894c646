"""What a rig file with no rig of its own is wired to."""

import math
import re
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from daq.settings import AngularSpeed, Seconds
from simulators.model import ModelContext, Samples
from simulators.models.rolling import RollingSettings, RollingStand

# Small enough for an ADC's narrowest range, and slow enough for its usual rates.
_TONE_V = 0.1
_TONE_STEP_HZ = 5.0
_NOISE_V = 0.001


class LoggerSettings(RollingSettings):
    local_speed: AngularSpeed | None = 300 * math.tau / 60
    feed_after: Seconds | None = 2.0


class Logger(RollingStand):
    """A stand that works by itself, so that a drive has something to show."""

    settings_model = LoggerSettings
    # A logger's own register named "current" is not this mill's, and may not hold a kiloampere.
    quantities: ClassVar[Mapping[str, str]] = {}

    def __init__(self, settings: LoggerSettings, context: ModelContext) -> None:
        super().__init__(settings, context)
        self._input_noise = np.random.default_rng(settings.seed)

    def at_input(self, source: str, unit: str, times_s: Samples) -> Samples:
        """Each voltage input sees a tone of its own, so that a mix-up of channels shows."""
        analogue = re.search(r"\.ai(\d+)$", source)
        if analogue is None or unit != "V":
            return super().at_input(source, unit, times_s)
        tone = _TONE_V * np.sin(math.tau * _TONE_STEP_HZ * (int(analogue[1]) + 1) * times_s)
        return tone + self._input_noise.normal(0, _NOISE_V * self.settings.noise, len(times_s))


MODEL = Logger
