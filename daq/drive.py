"""What a procedure may ask of a variable-speed drive. Speeds are the motor's, in rad/s."""

from abc import ABC, abstractmethod
from contextlib import AbstractAsyncContextManager


class Drive(ABC):
    @abstractmethod
    def running(self) -> AbstractAsyncContextManager[None]:
        """Start at zero speed. On leaving the block, ramp to rest and switch off.

        An exception or a cancellation leaves at once: the runner's `make_safe` then stops it.
        """

    @abstractmethod
    def check_speed(self, rad_s: float) -> None:
        """Raise InputError if the drive may not be run at this speed. Needs no connection."""

    @abstractmethod
    async def set_speed(self, rad_s: float) -> None:
        """Start to ramp towards this speed, and return without waiting for it."""

    @abstractmethod
    async def settle_at(self, rad_s: float) -> None:
        """Ramp to this speed and return once the measured speed holds it, or raise DeviceError."""
