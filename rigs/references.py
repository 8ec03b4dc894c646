"""Settings that name a channel or a device of the same rig file."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import AfterValidator, ValidationInfo

from daq import units
from daq.device import Device
from daq.settings import suggest
from daq.streams import ChannelSpec
from daq.switches import Switches


@dataclass(frozen=True)
class Wiring:
    """The validation context. A re-analysis has none, and needs no device."""

    devices: Mapping[str, Device[Any]]
    channels: Mapping[str, ChannelSpec]


def channel_in(unit: str | None, *others: str) -> AfterValidator:
    """For `Annotated[str, channel_in("A")]`: a channel whose unit is of that kind.

    `others` are further kinds that will do.
    """

    def check(name: str, info: ValidationInfo) -> str:
        if isinstance(info.context, Wiring):
            channels = info.context.channels
            if name not in channels:
                raise ValueError(f'there is no channel "{name}". {suggest(name, channels)}')
            found = channels[name].unit or ""
            fits = any(
                found == each if each == "%" else units.convertible(found, each) for each in others
            )
            if unit is not None and not (fits or units.convertible(found, unit)):
                raise ValueError(f'channel "{name}" is in {found or "no unit"}; it needs {unit}.')
        return name

    return AfterValidator(check)


def output_name(safe: bool | None = None) -> AfterValidator:
    """For `Annotated[str, output_name()]`: DEVICE.OUTPUT, an on/off output with that safe state."""

    def check(reference: str, info: ValidationInfo) -> str:
        if isinstance(info.context, Wiring):
            known = {
                f"{name}.{output}": state
                for name, device in info.context.devices.items()
                if isinstance(device, Switches)
                for output, state in device.outputs.items()
            }
            if reference not in known:
                raise ValueError(f'there is no output "{reference}". {suggest(reference, known)}')
            if safe is not None and known[reference] != safe:
                raise ValueError(f'output "{reference}" must have safe = {str(safe).lower()}.')
        return reference

    return AfterValidator(check)


def device_of(kind: type) -> AfterValidator:
    """For `Annotated[str, device_of(Drive)]`: a device whose driver is of that kind."""

    def check(name: str, info: ValidationInfo) -> str:
        if isinstance(info.context, Wiring):
            devices = info.context.devices
            if name not in devices:
                raise ValueError(f'there is no device "{name}". {suggest(name, devices)}')
            if not isinstance(devices[name], kind):
                raise ValueError(f'device "{name}" is not a {kind.__name__.lower()}.')
        return name

    return AfterValidator(check)
