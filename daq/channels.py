"""A rig file's channels: which signal each one reads, and how it becomes a quantity."""

from datetime import date

from daq import units
from daq.errors import InputError, SettingError
from daq.settings import Settings
from daq.streams import ChannelSpec, Signal


class ChannelSettings(Settings):
    source: str  # DEVICE.SIGNAL
    unit: str | None = None  # the signal's own, when left out
    # Channel units for one unit of the signal, or a ratio either way up: "300 A/V", "100 mV/g".
    scale: float | str | None = None
    offset: float = 0.0  # in the channel's unit, added after scaling
    sensor_serial: str = ""
    calibration_due: date | None = None

    @property
    def device(self) -> str:
        return self.source.partition(".")[0]

    @property
    def signal(self) -> str:
        return self.source.partition(".")[2]


def describe_channel(name: str, settings: ChannelSettings, signal: Signal) -> ChannelSpec:
    """Join the device's own scaling and the sensor's into one step from the raw sample."""
    unit = signal.unit if settings.unit is None else units.canonical(settings.unit)
    if unit is None:
        raise SettingError(("channels", name, "unit"), f'"{settings.unit}" is not a known unit.')
    try:
        gain, shift = _sensor_scaling(settings.scale, signal.unit, unit)
    except InputError as error:
        key = "unit" if settings.scale is None else "scale"
        raise SettingError(("channels", name, key), str(error)) from None
    return ChannelSpec(
        name=name,
        unit=unit,
        scale=signal.scale * gain,
        offset=signal.offset * gain + shift + settings.offset,
        source=settings.source,
        sensor_serial=settings.sensor_serial,
        calibration_due=settings.calibration_due.isoformat() if settings.calibration_due else "",
        raw_limits=signal.raw_limits,
    )


def _sensor_scaling(scale: float | str | None, given: str, wanted: str) -> tuple[float, float]:
    if scale is None:
        if units.convertible(given, wanted):
            return units.conversion(given, wanted)
        raise InputError(
            f"the source gives {given or 'a plain number'}, not {wanted}. "
            f"Add the sensor's scale, in {wanted} for one {given or 'count'}."
        )
    gain = _ratio(scale, given, wanted) if isinstance(scale, str) else scale
    if gain == 0:
        raise InputError("must not be zero.")
    return gain, 0.0


def _ratio(written: str, given: str, wanted: str) -> float:
    """Units of `wanted` for one of `given`, from "300 A/V", "250 rad/s/V" or "10 mV/(m/s^2)"."""
    for slash in (index for index, letter in enumerate(written) if letter == "/"):
        amount, per = written[:slash], written[slash + 1 :].strip(" ()")
        for top, bottom, power in ((wanted, given, 1), (given, wanted, -1)):
            try:
                # Differences, so that the zero of a temperature scale drops out.
                step = units.parse_quantity(amount, top) - _zero_of(amount, top)
                gain = step * units.conversion(bottom, per)[0]
            except InputError:
                continue
            return float(gain**power) if gain else 0.0
    raise InputError(
        f'"{written}" does not relate {given or "a count"} to {wanted}. '
        f'Write a number, or a ratio such as "100 {wanted}/{given or "count"}".'
    )


def _zero_of(amount: str, unit: str) -> float:
    return units.parse_quantity(f"0 {amount.lstrip('+-−0123456789., ')}", unit)
