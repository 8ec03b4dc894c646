"""What a procedure may ask of on/off outputs: valves, latches, contactors."""

from abc import ABC, abstractmethod
from collections.abc import Mapping


class Switches(ABC):
    """Each output has a safe state in the rig file, which `make_safe` restores."""

    @property
    @abstractmethod
    def outputs(self) -> Mapping[str, bool]:
        """The outputs that may be written, each with its safe state. Needs no connection."""

    @abstractmethod
    async def set_output(self, name: str, on: bool) -> None:
        """Return once the device has taken the state, or raise DeviceError."""
