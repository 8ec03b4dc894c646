"""What a rig file with no rig of its own is wired to."""

import math
from collections.abc import Mapping
from typing import ClassVar

from daq.settings import AngularSpeed, Seconds
from simulators.models.rolling import RollingSettings, RollingStand


class LoggerSettings(RollingSettings):
    local_speed: AngularSpeed | None = 300 * math.tau / 60
    feed_after: Seconds | None = 2.0


class Logger(RollingStand):
    """A stand that works by itself, so that a drive has something to show."""

    settings_model = LoggerSettings
    # A logger's own register named "current" is not this mill's, and may not hold a kiloampere.
    quantities: ClassVar[Mapping[str, str]] = {}


MODEL = Logger
