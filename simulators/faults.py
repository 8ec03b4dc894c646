"""What can be made to go wrong, and when."""

from typing import Annotated

from pydantic import Field

from daq.settings import Quantity, Seconds, Settings

ClockTime = Annotated[float, Field(ge=0), Quantity("s", bare=True)]


class Fault(Settings):
    """One fault. Each model and emulator lists the kinds that it can show."""

    kind: str
    at: ClockTime = 0.0
    # Without it, a spoilt reply happens once and any other fault lasts.
    duration: Seconds | None = None
    # How late a late reply is: by default, past a driver's usual time-out of 1 s.
    delay: Seconds = 1.5
    # Without it, every device that can show the fault does.
    device: str | None = None


class ActiveFaults:
    """The faults that have begun and not yet ended."""

    def __init__(self) -> None:
        self._begun: dict[str, tuple[Fault, float]] = {}

    def begin(self, fault: Fault, now_s: float) -> None:
        self._begun[fault.kind] = fault, now_s + (fault.duration or float("inf"))

    def lasts(self, kind: str, now_s: float) -> bool:
        return kind in self._begun and now_s < self._begun[kind][1]

    def take(self, kind: str, now_s: float) -> Fault | None:
        """The fault, if it is on. One with no duration is used up."""
        if not self.lasts(kind, now_s):
            return None
        fault, _ = self._begun[kind]
        if fault.duration is None:
            del self._begun[kind]
        return fault
