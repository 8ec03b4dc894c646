"""Connects an ADC's inputs to a model's quantities, as the rig file says they are wired."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from daq import units
from daq.channels import ChannelSettings, describe_channel
from daq.settings import validate
from daq.streams import Signal


@dataclass(frozen=True)
class Wire:
    """An input sees quantity × gain + offset. The rig file's sensor scale is taken as true."""

    quantity: str
    gain: float
    offset: float


def find_wire(
    document: Mapping[str, Any], quantities: Mapping[str, str], source: str, unit: str
) -> Wire | None:
    """For `source`, DEVICE.SIGNAL in `unit`. None where no channel of a known role reads it."""
    roles = document.get(document.get("rig", "logger"), {})
    for name, table in document.get("channels", {}).items():
        if table.get("source") != source:
            continue
        spec = describe_channel(name, validate(ChannelSettings, table), Signal(unit))
        for quantity in (*(role for role, channel in roles.items() if channel == name), name):
            if quantity in quantities and units.convertible(quantities[quantity], spec.unit or ""):
                scale, shift = units.conversion(quantities[quantity], spec.unit or "")
                return Wire(quantity, scale / spec.scale, (shift - spec.offset) / spec.scale)
    return None
