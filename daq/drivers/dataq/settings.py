"""The `[devices.NAME]` table of a DATAQ."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from daq.device import DeviceSettings
from daq.serial_port import check_address
from daq.settings import Hertz, Quantity, Seconds

Volts = Annotated[float, Field(gt=0), Quantity("V", bare=True)]


class DataqSettings(DeviceSettings):
    address: Annotated[str, AfterValidator(check_address)]
    model: Literal["DI-2108", "DI-4108"] = "DI-2108"
    rate: Hertz = 1000.0  # for each channel
    range: Volts = 10.0
    # Inputs whose range differs from `range`.
    ranges: dict[str, Volts] = Field(default_factory=dict)
    # Full scale of the frequency input.
    rate_range: Hertz = 50000.0
    read_every: Annotated[Seconds, Field(le=0.1)] = 0.01
