"""Delta's VFD series. The bits of the command word are not confirmed by a manual."""

from collections.abc import Mapping

from daq.drivers.modbus.profile import Step
from daq.drivers.modbus.settings import StopMode

_STOP, _RUN, _FORWARD, _REVERSE = 0x01, 0x02, 0x10, 0x20
# No status word is confirmed, so the status is the fault code with this one bit above it.
_FAULT_CODE, _HAS_OUTPUT = 0xFFFF, 0x10000


class DeltaVfd:
    off_word = _STOP
    status_registers: tuple[str, ...] = ("fault_code",)
    stop_modes: tuple[StopMode, ...] = ("ramp",)
    signed_speeds = False
    # A repeated run command would undo a stop from the keypad.
    repeats_word = False

    def status(self, raw: Mapping[str, float]) -> int:
        return int(raw["fault_code"]) & _FAULT_CODE | (_HAS_OUTPUT if raw["speed"] else 0)

    def directed(self, word: int, backwards: bool) -> int:
        return word | (_REVERSE if backwards else _FORWARD) if word == _RUN else word

    def start_refusal(self, status: int, reset_fault: bool) -> str | None:
        if self.is_tripped(status):
            return "it has tripped. Find the cause and reset it on its keypad."
        if self.is_running(status):
            return "it is already running under other control. Stop it there first."
        return None

    def start_steps(self, status: int) -> list[Step]:
        # At 0 Hz a running drive looks like a stopped one, so only the write can be awaited.
        return [Step(_RUN, "started", lambda _: True)]

    def stop_word(self, mode: StopMode) -> int:
        return _STOP

    def is_running(self, status: int) -> bool:
        return bool(status & _HAS_OUTPUT)

    def is_tripped(self, status: int) -> bool:
        return bool(status & _FAULT_CODE)

    def interruption(self, status: int) -> str | None:
        return "tripped" if self.is_tripped(status) else None

    def describe(self, status: int) -> str:
        fault = f"fault code {status & _FAULT_CODE}" if self.is_tripped(status) else "no fault"
        return f"{fault}, output {'on' if self.is_running(status) else 'at 0 Hz'}"
