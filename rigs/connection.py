"""Takes a rig's devices into one owner's hands, and gives them back."""

from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass
from datetime import date
from typing import Any

from daq.acquisition import close_all, connect_all
from daq.deliveries import FileSource
from daq.device import Device
from daq.errors import SettingError
from daq.ownership import owning
from rigs.rig_file import RigFile

# An emulator says so in its identity, also when it is served by another process.
_SIMULATOR_MARK = "rigbook simulator"


@dataclass(frozen=True)
class Connected:
    identities: Mapping[str, str]

    @property
    def simulated(self) -> bool:
        return any(_SIMULATOR_MARK in identity.lower() for identity in self.identities.values())


@asynccontextmanager
async def connected(rig: RigFile, devices: Mapping[str, Device[Any]]) -> AsyncIterator[Connected]:
    if not rig.channels and not any(isinstance(each, FileSource) for each in devices.values()):
        with rig.locating():
            raise SettingError(("channels",), "there is none. Add a [channels.NAME] table.")
    # Two rig files may name one drive, so its address is held as well.
    outputs = [device.settings.address for device in devices.values() if device.has_outputs]
    with owning([str(rig.path.resolve()), *outputs]):
        try:
            link = Connected(await connect_all(devices.values()))
            with rig.locating():
                _refuse_blind_control(devices, link)
            yield link
        finally:
            await close_all(devices.values())


def _refuse_blind_control(devices: Mapping[str, Device[Any]], link: Connected) -> None:
    """Interlocks that watch a replay protect nothing."""
    replays = [name for name, device in devices.items() if device.settings.driver == "replay"]
    for name, device in devices.items():
        if replays and device.has_outputs and _SIMULATOR_MARK not in link.identities[name].lower():
            raise SettingError(
                ("devices", replays[0], "driver"),
                f"a replay cannot be a sensor of a rig that controls the real device {name}. "
                f"Remove {name}, make it read-only or use --simulate.",
            )


def overdue_sensors(rig: RigFile, today: date) -> list[str]:
    return [
        f"The calibration of {spec.name}"
        + (f" (sensor {spec.sensor_serial})" if spec.sensor_serial else "")
        + f" was due on {spec.calibration_due}."
        for spec in rig.channels.values()
        if spec.calibration_due and date.fromisoformat(spec.calibration_due) < today
    ]
