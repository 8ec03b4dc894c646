"""What a procedure may ask of a sine generator. Amplitudes are volts peak to peak."""

from abc import ABC, abstractmethod


class Generator(ABC):
    """Each setter returns what the instrument reads back, or raises DeviceError."""

    @property
    @abstractmethod
    def max_amplitude_vpp(self) -> float:
        """The rig file's cap. A larger set-point is an InputError. Needs no connection."""

    @abstractmethod
    async def set_frequency(self, hertz: float) -> float:
        """The phase runs on unbroken, so small steps make a sweep."""

    @abstractmethod
    async def set_amplitude(self, vpp: float) -> float: ...

    @abstractmethod
    async def switch(self, on: bool) -> None: ...
