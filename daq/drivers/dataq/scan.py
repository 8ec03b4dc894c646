"""Turns settings into a scan list, rate dividers and the commands that set them. No I/O."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from daq.drivers.dataq.settings import DataqSettings
from daq.errors import SettingError
from daq.settings import suggest
from daq.streams import Signal

DIVIDEND_HZ = 60_000_000
ANALOG = tuple(f"ai{number}" for number in range(8))
# An input's place here is its number in a scan word.
_INPUTS = (*ANALOG, "digital", "rate", "counter")
_VOLT_RANGES = {"DI-2108": (10,), "DI-4108": (10, 5, 2, 1, 0.5, 0.2)}
_HERTZ_RANGES = (50000, 20000, 10000, 5000, 2000, 1000, 500, 200, 100, 50, 20, 10)
_LEAST_SRATE, _MOST_SRATE, _MOST_DEC = 375, 65535, 512
_LEAST_PACKET_WORDS = 8
_LONGEST_PACKET_S = 0.02


@dataclass(frozen=True)
class Scan:
    signals: dict[str, Signal]
    # The scan word of each input that is scanned, in the order of the stream.
    words: dict[str, int]
    srate: int
    dec: int
    packet_code: int

    @property
    def rate_hz(self) -> float:
        return DIVIDEND_HZ / (self.srate * self.dec)

    @property
    def packet_bytes(self) -> int:
        return 16 << self.packet_code

    @property
    def packet_s(self) -> float:
        """The longest wait from one packet to the next."""
        return math.ceil(self.packet_bytes / 2 / len(self.words)) / self.rate_hz

    @property
    def first_sample_s(self) -> float:
        """From `start` to the middle of the conversions that make the first sample."""
        return (self.dec + 1) / 2 * self.srate / DIVIDEND_HZ

    def commands(self) -> list[str]:
        # Set either way, since the device keeps whatever the last program chose.
        mode = int(self.dec > 1)
        return [
            "encode 0",
            f"ps {self.packet_code}",
            *(f"slist {place} {word}" for place, word in enumerate(self.words.values())),
            *(f"filter {ANALOG.index(name)} {mode}" for name in self.words if name in ANALOG),
            f"dec {self.dec}",
            f"srate {self.srate}",
        ]


def plan_scan(settings: DataqSettings, sources: Sequence[str]) -> Scan:
    signals, codes = _inputs(settings)
    srate, dec = _dividers(settings.rate)
    rate_hz = DIVIDEND_HZ / (srate * dec)
    # An unknown source is reported by the rig file, which knows the channel that names it.
    names = [name for name in _INPUTS if name in sources] or [ANALOG[0]]
    # Only full packets are sent, so at a low rate spare inputs fill them sooner.
    if _LEAST_PACKET_WORDS / (len(names) * rate_hz) > _LONGEST_PACKET_S:
        spare = [name for name in ANALOG if name not in names]
        names += spare[: max(_LEAST_PACKET_WORDS - len(names), 0)]
    words = {name: codes[name] << 8 | place for place, name in enumerate(_INPUTS) if name in names}
    packets = len(words) * rate_hz * settings.read_every / 2 / _LEAST_PACKET_WORDS
    return Scan(signals, words, srate, dec, min(max(math.floor(math.log2(packets)), 0), 7))


def _inputs(settings: DataqSettings) -> tuple[dict[str, Signal], dict[str, int]]:
    """Each input's signal and range code."""
    for name in settings.ranges:
        if name not in ANALOG:
            raise SettingError(("ranges", name), f"is no analog input. {suggest(name, ANALOG)}")
    signals = {"digital": Signal(""), "counter": Signal("")}
    codes = dict.fromkeys(signals, 0)
    for name in ANALOG:
        key = ("ranges", name) if name in settings.ranges else ("range",)
        volts = settings.ranges.get(name, settings.range)
        codes[name] = _range_code(key, volts, "V", _VOLT_RANGES[settings.model], settings.model)
        signals[name] = Signal("V", volts / 32768, raw_limits=(-32768, 32767))
    hertz = settings.rate_range
    codes["rate"] = 1 + _range_code(("rate_range",), hertz, "Hz", _HERTZ_RANGES, settings.model)
    # The lowest word is 0 Hz, a true reading, so only the top can clip.
    signals["rate"] = Signal("Hz", hertz / 65535, hertz * 32768 / 65535, (-32769, 32767))
    return {name: signals[name] for name in _INPUTS}, codes


def _range_code(
    key: tuple[str, ...], wanted: float, unit: str, offered: Sequence[float], model: str
) -> int:
    for code, full_scale in enumerate(offered):
        if math.isclose(wanted, full_scale):
            return code
    choices = ", ".join(f"{each:g}" for each in offered)
    raise SettingError(key, f"a {model} has no {wanted:g} {unit} range. It has {choices} {unit}.")


def _dividers(rate_hz: float) -> tuple[int, int]:
    """The srate and dec that come nearest, with no decimation where srate alone will do."""
    ticks = DIVIDEND_HZ / rate_hz
    if not _LEAST_SRATE <= ticks <= _MOST_SRATE * _MOST_DEC:
        raise SettingError(
            ("rate",),
            f"the device cannot sample at {rate_hz:g} Hz. Choose from "
            f"{DIVIDEND_HZ / (_MOST_SRATE * _MOST_DEC):.2f} to {DIVIDEND_HZ / _LEAST_SRATE:g} Hz.",
        )
    least = math.ceil(ticks / _MOST_SRATE)
    decs = range(least, min(4 * least, _MOST_DEC) + 1) if least > 1 else range(1, 2)
    dec = min(decs, key=lambda dec: abs(round(ticks / dec) * dec - ticks))
    return round(ticks / dec), dec
