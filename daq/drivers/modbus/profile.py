"""What differs between makers: the meaning of the control and status words. No I/O."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

from daq.drivers.modbus.settings import StopMode


@dataclass(frozen=True)
class Step:
    """Write `word`, then wait for a status word that `reached` accepts."""

    word: int
    goal: str
    reached: Callable[[int], bool]
    tolerates_trip: bool = False


class Profile(Protocol):
    # Switched off, and ready for the next start.
    off_word: int
    # What `status` reads, besides the speed.
    status_registers: tuple[str, ...]
    stop_modes: tuple[StopMode, ...]
    # If not, the direction goes in the control word.
    signed_speeds: bool
    # Whether the keep-alive is the control word. If not, it is the reference.
    repeats_word: bool

    def status(self, raw: Mapping[str, float]) -> int: ...

    def directed(self, word: int, backwards: bool) -> int:
        """The word as it is sent."""

    def start_refusal(self, status: int, reset_fault: bool) -> str | None:
        """Why the drive must not be started from this state, with the remedy."""

    def start_steps(self, status: int) -> list[Step]:
        """The way from this state to running. The last word keeps it running."""

    def stop_word(self, mode: StopMode) -> int: ...

    def is_running(self, status: int) -> bool: ...

    def is_tripped(self, status: int) -> bool: ...

    def interruption(self, status: int) -> str | None:
        """What has happened to a drive that ought to be running under our control."""

    def describe(self, status: int) -> str: ...
