"""The ABB Drives profile."""

from collections.abc import Mapping
from enum import IntFlag

from daq.drivers.modbus.profile import Step
from daq.drivers.modbus.settings import StopMode

_OFF, _ON, _RUN, _RESET = 0x0476, 0x0477, 0x047F, 0x04F6
_STOPS: dict[StopMode, int] = {"ramp": 0x047E, "coast": 0x047D, "emergency": 0x047B}


class Status(IntFlag):
    READY_TO_SWITCH_ON = 1 << 0
    READY_TO_OPERATE = 1 << 1
    OPERATION_ENABLED = 1 << 2
    TRIPPED = 1 << 3
    NO_COAST_STOP = 1 << 4
    NO_EMERGENCY_STOP = 1 << 5
    SWITCH_ON_INHIBITED = 1 << 6
    WARNING = 1 << 7
    AT_SET_POINT = 1 << 8
    REMOTE = 1 << 9


class AbbDrives:
    off_word = _OFF
    status_registers: tuple[str, ...] = ("status_word",)
    stop_modes = tuple(_STOPS)
    signed_speeds = True
    repeats_word = True

    def status(self, raw: Mapping[str, float]) -> int:
        return int(raw["status_word"]) & 0xFFFF

    def directed(self, word: int, backwards: bool) -> int:
        return word

    def start_refusal(self, status: int, reset_fault: bool) -> str | None:
        if not status & Status.REMOTE:
            return "it is in local control. Switch its panel to remote."
        if self.is_running(status):
            return "it is already running under other control. Stop it there first."
        if self.is_tripped(status) and not reset_fault:
            return "it has tripped. Find the cause and reset it, or set control.reset_fault = true."
        return None

    def start_steps(self, status: int) -> list[Step]:
        reset = [
            # The reset acts on a rising edge, so its bit must be low first.
            Step(_OFF, "switched off", lambda _: True, tolerates_trip=True),
            Step(_RESET, "free of its fault", lambda s: not self.is_tripped(s), True),
        ]
        return [
            *(reset if self.is_tripped(status) else []),
            # Bit 0 is low in this word, which is also the way out of switch-on inhibited.
            Step(_OFF, "ready to switch on", _is_ready),
            Step(_ON, "ready to operate", lambda s: bool(s & Status.READY_TO_OPERATE)),
            Step(_RUN, "enabled", self.is_running),
        ]

    def stop_word(self, mode: StopMode) -> int:
        return _STOPS[mode]

    def is_running(self, status: int) -> bool:
        return bool(status & Status.OPERATION_ENABLED)

    def is_tripped(self, status: int) -> bool:
        return bool(status & Status.TRIPPED)

    def interruption(self, status: int) -> str | None:
        if self.is_tripped(status):
            return "tripped"
        if not status & Status.REMOTE:
            return "was switched to local control"
        return None if self.is_running(status) else "stopped without being told to"

    def describe(self, status: int) -> str:
        names = [str(flag.name).lower().replace("_", " ") for flag in Status if status & flag]
        return f"status 0x{status:04X}: {', '.join(names) or 'not ready'}"


def _is_ready(status: int) -> bool:
    return bool(status & Status.READY_TO_SWITCH_ON) and not status & Status.SWITCH_ON_INHIBITED
