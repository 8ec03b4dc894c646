"""The `[procedures.shift]` table."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from analysis.rolling.windowed import WINDOW_S
from daq.settings import Quantity, Seconds, Settings
from rigs.references import channel_in


class ShiftPlan(Settings):
    seconds: Seconds | None = Field(None, description="How long; until stopped when left out")
    billet_channel: Annotated[str, channel_in(None)] | None = Field(
        None, description="The channel that holds the billet or heat number"
    )
    billet_text: Annotated[str, Field(pattern=r"^[^.]+\..+$")] | None = Field(
        None, description="DEVICE.SIGNAL whose texts name the billet or heat"
    )
    window: Annotated[float, Field(ge=20, le=1800), Quantity("s")] = Field(
        WINDOW_S, description="How much is analysed at once: twice the longest pass, or more"
    )
    idle_drift: float = Field(
        0.1, gt=0, lt=1, description="The share by which the idle current may leave its reference"
    )
    new_idle_reference: bool = Field(
        False, description="Forget the idle currents of earlier runs, as after an overhaul"
    )

    @model_validator(mode="after")
    def _one_billet_source(self) -> Self:
        if self.billet_channel and self.billet_text:
            raise ValueError("billet_channel and billet_text are both set. Keep one.")
        return self
