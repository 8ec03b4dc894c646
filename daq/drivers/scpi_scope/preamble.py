"""The reply to :WAV:PRE?, which gives a waveform's bytes their times and voltages."""

from dataclasses import dataclass

from daq.scpi import replies
from daq.streams import Signal

_BYTE_FORMAT = 0


@dataclass(frozen=True)
class Preamble:
    interval_s: float
    # The first sample's time, counted from the trigger.
    first_s: float
    signal: Signal

    @classmethod
    def parse(cls, reply: str) -> "Preamble":
        fields = [replies.number(field) for field in reply.split(",")]
        if len(fields) != 10 or fields[0] != _BYTE_FORMAT or min(fields[4], fields[7]) <= 0:
            raise ValueError(f"{reply!r} is not the preamble of a waveform in bytes")
        x_step, x_origin, x_reference, y_step, y_origin, y_reference = fields[4:]
        signal = Signal("V", y_step, -(y_origin + y_reference) * y_step, raw_limits=(0, 255))
        return cls(x_step, x_origin - x_reference * x_step, signal)
