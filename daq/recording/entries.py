"""What a recording consists of, and how each entry is spelt in the journal. No I/O."""

import json
import struct
from dataclasses import asdict, dataclass
from datetime import datetime
from enum import IntEnum
from typing import TypeAlias

import numpy as np

from daq.recording.info import Ending, SessionInfo
from daq.recording.journal import Bytes
from daq.recording.layout import to_json
from daq.streams import Block, ChannelSpec, Event, StreamSpec


@dataclass(frozen=True)
class Samples:
    stream: str
    number: int  # counts the stream's blocks within a segment, so that a lost one shows
    block: Block


@dataclass(frozen=True)
class Attachment:
    name: str
    content: bytes


class Handover(Attachment):
    """An attachment for the segments to come, which the open one does not get."""


Entry: TypeAlias = SessionInfo | StreamSpec | Samples | Event | Attachment | Ending


class Kind(IntEnum):
    INFO = 1
    STREAM = 2
    SAMPLES = 3
    EVENT = 4
    ATTACHMENT = 5
    ENDING = 6


# block number, channels, samples, start_s, rate_hz (0 where stamps follow), numpy type
_BLOCK = struct.Struct("<QIQdd4s")
_NAME_LENGTH = struct.Struct("<I")


def encode(entry: Entry) -> tuple[Kind, list[Bytes]]:
    match entry:
        case Samples(stream, number, block):
            samples = np.ascontiguousarray(block.samples)
            fields = (*samples.shape, block.start_s, block.rate_hz or 0, samples.dtype.str.encode())
            parts: list[Bytes] = [_name(stream) + _BLOCK.pack(number, *fields)]
            if block.stamps_s is not None:
                parts.append(block.stamps_s.astype("<f8", copy=False).tobytes())
            return Kind.SAMPLES, [*parts, samples.reshape(-1).view(np.uint8).data]
        case Attachment(name, content):
            return Kind.ATTACHMENT, [_name(name), content]
        case SessionInfo():
            return Kind.INFO, _json(vars(entry) | {"started_utc": entry.started_utc.isoformat()})
        case StreamSpec():
            return Kind.STREAM, _json(asdict(entry))
        case Event():
            return Kind.EVENT, _json(vars(entry))
        case Ending():
            return Kind.ENDING, _json(vars(entry))


def decode(kind: int, payload: bytes) -> Entry:
    if kind == Kind.SAMPLES:
        return _decode_samples(payload)
    if kind == Kind.ATTACHMENT:
        name, position = _decode_name(payload)
        return Attachment(name, payload[position:])
    fields = json.loads(payload)
    match kind:
        case Kind.INFO:
            fields["started_utc"] = datetime.fromisoformat(fields["started_utc"])
            return SessionInfo(**fields)
        case Kind.STREAM:
            for channel in fields["channels"]:
                channel["raw_limits"] = channel["raw_limits"] and tuple(channel["raw_limits"])
            fields["channels"] = tuple(ChannelSpec(**channel) for channel in fields["channels"])
            return StreamSpec(**fields)
        case Kind.EVENT:
            return Event(**fields)
        case Kind.ENDING:
            return Ending(**fields)
    raise ValueError(f"it has a record of kind {kind}, which only a newer Rigbook knows")


def _json(fields: object) -> list[Bytes]:
    return [to_json(fields).encode()]


def _name(name: str) -> bytes:
    encoded = name.encode(errors="surrogatepass")
    return _NAME_LENGTH.pack(len(encoded)) + encoded


def _decode_name(payload: bytes) -> tuple[str, int]:
    stop = _NAME_LENGTH.size + _NAME_LENGTH.unpack_from(payload)[0]
    return payload[_NAME_LENGTH.size : stop].decode(errors="surrogatepass"), stop


def _decode_samples(payload: bytes) -> Samples:
    stream, position = _decode_name(payload)
    number, channels, length, start_s, rate_hz, dtype = _BLOCK.unpack_from(payload, position)
    position += _BLOCK.size
    stamps_s = None
    if not rate_hz:
        stamps_s = np.frombuffer(payload, "<f8", length, position)
        position += stamps_s.nbytes
    samples = np.frombuffer(payload, dtype.rstrip(b"\0").decode(), channels * length, position)
    block = Block(samples.reshape(channels, length), start_s, rate_hz or None, stamps_s)
    return Samples(stream, number, block)
