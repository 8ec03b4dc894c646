"""The life cycle that every driver follows."""

from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Generic, Protocol, TypeVar

from daq.clock import Clock
from daq.settings import Seconds, Settings
from daq.streams import Block, Signal


class DeviceSettings(Settings):
    """The keys that every `[devices.NAME]` table has."""

    driver: str
    address: str
    timeout: Seconds = 1.0


class Notify(Protocol):
    def __call__(self, kind: str, message: str, /, **details: Any) -> None:
        """Record an event now. Call it on the event loop."""


@dataclass(frozen=True)
class DeviceContext:
    """What the run gives a driver."""

    name: str
    clock: Clock
    notify: Notify
    # The signals that channels use, in the order of the rows of each block.
    sources: tuple[str, ...] = ()
    # The rig file's folder, where relative paths start.
    folder: Path = Path()


S = TypeVar("S", bound=DeviceSettings)


class Device(ABC, Generic[S]):
    """construct → connect → blocks → make_safe → await_safe → close.

    The constructor does no I/O with the device, and raises SettingError with a key that is
    relative to the device's table. After a LinkError, `close`, `connect` and `blocks` are called
    again on the same object. Nothing moves until a procedure says so.
    """

    settings_model: ClassVar[type[DeviceSettings]]
    # The type of the raw samples, and whether a sample clock spaces them.
    dtype: str = "float64"
    regular: bool = False
    # How often a polled device is read, so that a long pause can be recorded as a gap.
    period_s: float | None = None

    def __init__(self, settings: S, context: DeviceContext) -> None:
        self.settings = settings
        self.context = context
        self.name = context.name
        self.clock = context.clock

    @property
    def has_outputs(self) -> bool:
        """Whether it can move or energise anything. If so, losing its link aborts the run."""
        return False

    def signals(self) -> Mapping[str, Signal]:
        """The inputs on offer. Asked before connecting for the names, and after for the scales."""
        return {}

    @abstractmethod
    async def connect(self) -> str:
        """Open the link and return the device's identity, or raise DeviceError in bounded time."""

    @abstractmethod
    def blocks(self) -> AsyncIterator[Block]:
        """Yield samples until cancelled. Runs even with no sources, so keep-alives belong here.

        Raise LinkError for a lost link and DeviceError for a fault. Announce an overrun as a
        "gap" event with `stream`, `start_s` and `end_s`.
        """

    async def make_safe(self) -> None:
        """Command the safe state at once, reconnecting if need be, and refuse to move afterwards.

        It may be called twice, and while another call is under way.
        """

    async def await_safe(self) -> None:
        """Return when the machine has reached the safe state, or raise DeviceError."""

    @abstractmethod
    async def close(self) -> None:
        """Release the link. Harmless when it is not open."""
