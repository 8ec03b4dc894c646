"""The `[procedures.shift]` table."""

from typing import Annotated

from pydantic import Field

from analysis.rolling.windowed import WINDOW_S
from daq.settings import Quantity, Seconds
from rigs.rolling.stands import BilletSource


class ShiftPlan(BilletSource):
    seconds: Seconds | None = Field(None, description="How long; until stopped when left out")
    window: Annotated[float, Field(ge=20, le=1800), Quantity("s")] = Field(
        WINDOW_S, description="How much is analysed at once: twice the longest pass, or more"
    )
    idle_drift: float = Field(
        0.1, gt=0, lt=1, description="The share by which the idle current may leave its reference"
    )
    new_idle_reference: bool = Field(
        False, description="Forget the idle currents of earlier runs, as after an overhaul"
    )
