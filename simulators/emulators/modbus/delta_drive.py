"""The registers and the link watchdog of a Delta VFD with a four-pole motor."""

import math
from functools import partial
from typing import Any

from simulators.emulators.modbus.functions import Registers
from simulators.emulators.modbus.watchdog import Watchdog
from simulators.model import Model, Motor

# 0.01 Hz, where 60 Hz is 1800 rpm.
_RAD_S_PER_COUNT = 0.01 * math.tau / 2
_AMPERES_PER_COUNT = 0.1
_COMMAND, _SET_POINT = 0x2000, 0x2001
_FAULT_CODE, _SPARE, _COMMANDED, _OUTPUT, _CURRENT = range(0x2100, 0x2105)
_ACTION_BITS, _STOP, _RUN = 0x03, 0x01, 0x02
_DIRECTIONS = {0x10: 1, 0x20: -1}
_DIRECTION_BITS = 0x30


class DeltaDrive:
    def __init__(self, name: str, model: Model[Any], motor: Motor) -> None:
        self.trips: list[str] = []
        self._name = name
        self._model = model
        self._motor = motor
        self._watchdog = Watchdog(model, self._on_silence)
        self._written = dict.fromkeys((_COMMAND, _SET_POINT), 0)
        self._runs = False
        self._direction = 1

        self.registers = Registers("VFD")
        for address in self._written:
            self.registers.readers[address] = partial(self._written.__getitem__, address)
            self.registers.writers[address] = partial(self._write, address)
        self.registers.readers |= {
            # Real codes differ between the series, so every trip is given as 1.
            _FAULT_CODE: lambda: int(bool(self.trips)),
            _SPARE: lambda: 0,
            _COMMANDED: lambda: self._written[_SET_POINT],
            _OUTPUT: lambda: _word(motor.ramp_output / _RAD_S_PER_COUNT) if motor.energised else 0,
            _CURRENT: lambda: _word(model.read("current") / _AMPERES_PER_COUNT),
        }

    def trip(self, cause: str) -> None:
        if not self.trips:
            self.trips.append(cause)
            self._model.report(f"{self._name} tripped: {cause}")
            self._runs = False
            self._motor.stop("coast")

    def _write(self, address: int, word: int) -> None:
        self._written[address] = word
        self._watchdog.feed()
        if self.trips:
            return
        if address == _COMMAND:
            self._direction = _DIRECTIONS.get(word & _DIRECTION_BITS, self._direction)
            if word & _ACTION_BITS == _RUN:
                self._runs = True
            elif word & _ACTION_BITS == _STOP and self._runs:
                self._runs = False
                self._motor.stop("ramp")
        if self._runs:
            self._motor.run(self._direction * self._written[_SET_POINT] * _RAD_S_PER_COUNT)

    def _on_silence(self) -> None:
        if self._runs or self._model.settings.watchdog_when_off:
            self.trip("link watchdog")


def _word(counts: float) -> int:
    return min(round(abs(counts)), 0xFFFF)
