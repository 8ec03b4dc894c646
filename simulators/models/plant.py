"""Production stands that run from their own desk: heats of billets, with pauses between."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from daq.settings import AngularSpeed, Seconds, Several
from simulators.model import ModelContext, Samples
from simulators.models.rolling import RollingSettings, RollingStand

_DESK_STEP_S = 0.25
# The desk lets the stand run empty for this long before it changes the speed.
_RUN_OUT_S = 1.0
_RPM = math.tau / 60
# Each stand of a tandem mill has this share of the force of the one before.
_NEXT_STAND = 0.85


class PlantSettings(RollingSettings):
    feed_after: Seconds | None = 4.0
    speeds: Several[AngularSpeed] = Field(
        [rpm * _RPM for rpm in (300, 420, 360, 540, 480)], min_length=1
    )
    first_heat: int = Field(default=4101, ge=0)
    passes_per_heat: int = Field(default=4, ge=1)
    # The drive is switched off for this long after every so many heats.
    pause: Seconds = 15.0
    heats_between_pauses: int = Field(default=2, ge=1)
    # The share by which the idle losses grow in an hour, as with failing lubrication.
    idle_drift_per_hour: float = Field(default=0.0, ge=0)


class ProductionStand(RollingStand):
    settings_model = PlantSettings
    quantities: ClassVar[Mapping[str, str]] = {**RollingStand.quantities, "heat": ""}

    def __init__(self, settings: PlantSettings, context: ModelContext) -> None:
        # The motor reads its losses from this copy, which the drift rewrites.
        self._desk, self._worn = settings, settings.model_copy()
        super().__init__(self._worn, context)
        self._start_s = self._desk_s = self.time_s
        self._heats_done = 0
        self._changed_s = -math.inf
        self._resume_s: float | None = self.time_s

    def sample(self, quantity: str, times_s: Samples) -> Samples:
        if quantity != "heat":
            return super().sample(quantity, times_s)
        heat = self._desk.first_heat + self._heats_done
        return np.where(times_s < self._changed_s, heat - 1.0, float(heat))

    def truth(self) -> dict[str, Any]:
        truth, desk = super().truth(), self._desk
        for number, rolled in enumerate(truth["passes"]):
            rolled["heat"] = desk.first_heat + number // desk.passes_per_heat
        return truth

    def advance(self, time_s: float) -> None:
        while self._desk_s <= time_s:
            super().advance(self._desk_s)
            self._work_the_desk(self._desk_s)
            self._desk_s += _DESK_STEP_S
        super().advance(time_s)

    def _work_the_desk(self, now_s: float) -> None:
        desk = self._desk
        wear = 1 + desk.idle_drift_per_hour * (now_s - self._start_s) / 3600
        vars(self._worn)["idle_coefficients"] = tuple(wear * c for c in desk.idle_coefficients)
        heat_is_rolled = len(self._passes) >= (self._heats_done + 1) * desk.passes_per_heat
        if heat_is_rolled and now_s >= self._passes[-1]["end_s"] + _RUN_OUT_S:
            self._heats_done += 1
            self._changed_s = self._resume_s = now_s
            if self._heats_done % desk.heats_between_pauses == 0:
                self.motor.stop("ramp")
                self._resume_s = now_s + desk.pause
        if self._resume_s is not None and now_s >= self._resume_s:
            self._resume_s = None
            self.motor.run(desk.speeds[self._heats_done % len(desk.speeds)])


class Plant(ProductionStand):
    """The first stand. With `[plant.stands]`, the others roll the same billets beside it."""

    def __init__(self, settings: PlantSettings, context: ModelContext) -> None:
        super().__init__(settings, context)
        self._stands: dict[str, ProductionStand] = {}
        wiring = _wiring(self.document)
        for number, (name, channels) in enumerate(wiring.items()):
            # A drive's emulator knows only one motor, so every stand on a drive is the first.
            if number == 0 or _is_on_a_drive(self.document, channels):
                self._stands[name] = self
                continue
            share = _NEXT_STAND**number
            forces = {key: share * getattr(settings, key) for key in ("min_force", "max_force")}
            quiet = replace(context, report=lambda _: None)
            self._stands[name] = ProductionStand(settings.model_copy(update=forces), quiet)
        if wiring:
            # Emulators look channels up by role, so each stand's roles get its name.
            roles = {f"{n}.{role}": each for n, own in wiring.items() for role, each in own.items()}
            units = {role: self.quantities[role.rpartition(".")[2]] for role in roles}
            self.document = {**self.document, "plant": roles}
            vars(self)["quantities"] = {**self.quantities, **units}

    def sample(self, quantity: str, times_s: Samples) -> Samples:
        name, _, quantity = quantity.rpartition(".")
        return ProductionStand.sample(self._stands.get(name, self), quantity, times_s)

    def truth(self) -> dict[str, Any]:
        stands = {name: ProductionStand.truth(each) for name, each in self._stands.items()}
        return {"stands": stands} if stands else super().truth()

    def advance(self, time_s: float) -> None:
        super().advance(time_s)
        for stand in self._stands.values():
            if stand is not self:
                stand._move_to(time_s)


def _wiring(document: Mapping[str, Any]) -> dict[str, dict[str, str]]:
    """By stand and quantity, the channel that shows it."""
    shared, wiring = document.get("plant", {}), {}
    for name, own in shared.get("stands", {}).items():
        keys = {"current": "current", "speed": "speed", **shared, **own}
        keys["heat"] = keys.get("billet_channel")
        wiring[name] = {role: keys[role] for role in ProductionStand.quantities if keys.get(role)}
    return wiring


def _is_on_a_drive(document: Mapping[str, Any], channels: Mapping[str, str]) -> bool:
    load = document.get("channels", {}).get(channels.get("torque") or channels["current"], {})
    device = document.get("devices", {}).get(load.get("source", "").partition(".")[0], {})
    return bool(device.keys() & {"map", "profile", "control"})


MODEL = Plant
