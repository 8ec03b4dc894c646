"""What a procedure may ask of on/off outputs: valves, latches, contactors."""

from abc import ABC, abstractmethod
from collections.abc import Collection


class Switches(ABC):
    """Each output has a safe state in the rig file, which `make_safe` restores."""

    @property
    @abstractmethod
    def outputs(self) -> Collection[str]:
        """The names of the outputs that may be written. Needs no connection."""

    @abstractmethod
    async def set_output(self, name: str, on: bool) -> None:
        """Return once the device has taken the state, or raise DeviceError."""
