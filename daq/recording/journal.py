"""The journal's framing: numbered, checksummed records. Bytes in, records out, and no I/O."""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from mmap import mmap
from typing import TypeAlias

import xxhash

Bytes: TypeAlias = bytes | memoryview

MAGIC = b"RBJ1"
_HEADER = struct.Struct("<4sQQBQQ")  # magic, journal id, number, kind, length, payload checksum
_CHECKSUM = struct.Struct("<Q")
HEADER_BYTES = _HEADER.size + _CHECKSUM.size


@dataclass(frozen=True)
class Record:
    journal_id: int
    number: int
    kind: int
    payload: bytes


@dataclass(frozen=True)
class Damage:
    """Bytes that hold no sound record."""

    start: int
    stop: int


class Framer:
    """Frames the records of one journal, in the order in which they are written."""

    def __init__(self, journal_id: int) -> None:
        self.journal_id = journal_id
        self.size = 0
        self._number = 0

    def header(self, kind: int, payload: Sequence[Bytes]) -> bytes:
        """What goes before the parts of `payload`, which are not copied."""
        digest = xxhash.xxh3_64()
        for part in payload:
            digest.update(part)
        length = sum(map(len, payload))
        fields = _HEADER.pack(
            MAGIC, self.journal_id, self._number, kind, length, digest.intdigest()
        )
        # Seeded with its own position, so that a record quoted inside a payload never passes.
        checksum = xxhash.xxh3_64_intdigest(fields, seed=self.size)
        self._number += 1
        self.size += HEADER_BYTES + length
        return fields + _CHECKSUM.pack(checksum)


def scan(data: bytes | mmap) -> Iterator[Record | Damage]:
    """Every sound record, and the damage between them. A last record cut short is not damage."""
    position = sound_until = 0
    own_id = None
    while 0 <= position <= len(data) - HEADER_BYTES:
        fields = data[position : position + _HEADER.size]
        magic, journal_id, number, kind, length, digest = _HEADER.unpack(fields)
        (checksum,) = _CHECKSUM.unpack_from(data, position + _HEADER.size)
        # After a power cut a file can show stale blocks of an older journal, hence the id.
        if (
            magic != MAGIC
            or checksum != xxhash.xxh3_64_intdigest(fields, seed=position)
            or own_id not in (None, journal_id)
        ):
            position = data.find(MAGIC, position + 1)
            continue
        own_id = journal_id
        stop = position + HEADER_BYTES + length
        if stop > len(data):
            break
        payload = data[position + HEADER_BYTES : stop]
        if xxhash.xxh3_64_intdigest(payload) == digest:
            if position > sound_until:
                yield Damage(sound_until, position)
            yield Record(journal_id, number, kind, payload)
            sound_until = stop
        position = stop
    if position != sound_until:
        yield Damage(sound_until, len(data) if position < 0 else position)
