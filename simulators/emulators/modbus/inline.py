"""A read-only device that holds whatever registers the rig file lists for it."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, Field

from daq import units
from daq.errors import SettingError
from daq.settings import validate
from simulators.emulators.modbus.functions import Readers, Registers
from simulators.model import Model

_WAVE_PERIOD_S = 10.0


class _Entry(BaseModel):
    """The keys that shape the bytes. Checking the others is the driver's job."""

    address: int = Field(ge=0, le=0xFFFF)
    table: Literal["holding", "input", "coil", "discrete"] = "holding"
    type: Literal["int16", "uint16", "int32", "uint32", "float32", "float64", "bit"] = "uint16"
    bit: int | None = Field(default=None, ge=0, le=15)
    word_order: Literal["big", "little"] = "big"
    scale: float = 1.0
    offset: float = 0.0
    unit: str = ""


class _Listing(BaseModel):
    registers: dict[str, _Entry] = Field(min_length=1)


def inline_registers(table: Mapping[str, Any], model: Model[Any]) -> Registers:
    """A register named after a quantity of the model shows it. Any other shows a slow wave."""
    tables: dict[str, Readers] = {"holding": {}, "input": {}, "coil": {}, "discrete": {}}
    for name, entry in validate(_Listing, table).registers.items():
        if entry.scale == 0:
            raise SettingError(("registers", name, "scale"), "must not be zero.")
        readers = tables[entry.table]
        if entry.table in ("coil", "discrete") or entry.bit is not None:
            readers.setdefault(entry.address, partial(_flags, model, entry.address))
            continue
        value = _Value(entry, model, _counts(name, entry, model))
        for index in range(value.width):
            readers[entry.address + index] = partial(value.word, index)
    for readers in tables.values():
        # A client may read across the unused addresses between two registers.
        for address in range(min(readers, default=0), max(readers, default=0)):
            readers.setdefault(address, int)
    return Registers(
        "Register bank",
        tables["holding"],
        inputs=tables["input"],
        coils=tables["coil"],
        discrete_inputs=tables["discrete"],
    )


def _wave(model: Model[Any], address: int) -> float:
    return math.sin(math.tau * model.time_s / _WAVE_PERIOD_S + address)


def _flags(model: Model[Any], address: int) -> int:
    return 0xFFFF if _wave(model, address) > 0 else 0


def _counts(name: str, entry: _Entry, model: Model[Any]) -> Callable[[], float]:
    if name in model.quantities and units.convertible(model.quantities[name], entry.unit):
        gain, zero = units.conversion(model.quantities[name], entry.unit)
        return lambda: (model.read(name) * gain + zero - entry.offset) / entry.scale
    middle = 50 if "float" in entry.type else 500
    return lambda: middle * (1 + 0.2 * _wave(model, entry.address))


class _Value:
    """Holds one reading for each instant, so that the words of a wide value belong together."""

    def __init__(self, entry: _Entry, model: Model[Any], counts: Callable[[], float]) -> None:
        self._type = np.dtype("uint16" if entry.type == "bit" else entry.type).newbyteorder(">")
        self._step = 1 if entry.word_order == "big" else -1
        self._model = model
        self._counts = counts
        self._read_s = math.nan
        self._words: list[int] = []
        self.width = self._type.itemsize // 2

    def word(self, index: int) -> int:
        if self._read_s != self._model.time_s:
            self._read_s, counts = self._model.time_s, self._counts()
            if self._type.kind != "f":
                limits = np.iinfo(self._type.name)
                counts = max(limits.min, min(round(counts), limits.max))
            self._words = np.array([counts], self._type).view(">u2")[:: self._step].tolist()
        return self._words[index]
