"""Bytes in, samples out. The stream has no framing: it is 16-bit words in scan-list order."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_OVERFLOW = b"stop 01"
_ENDS_IN_OVERFLOW = re.compile(re.escape(_OVERFLOW) + rb"[\r\n\0]{0,8}\Z")
_TAIL_BYTES = len(_OVERFLOW) + 8
_READS_TO_PROVE_SLIP = 8


class ScanDecoder:
    """Cuts whole scans from a stream that may be split at any byte.

    Samples can spell the overflow notice too. The real one is the last thing that the device
    sends, so a tail that may be one is held back until more bytes show that it was not.
    """

    def __init__(self, width: int) -> None:
        self._width = width
        self._held = b""

    @property
    def ends_in_overflow(self) -> bool:
        """If the line now stays quiet, the device has overflowed and stopped."""
        return _ENDS_IN_OVERFLOW.search(self._held) is not None

    def feed(self, data: bytes) -> NDArray[np.int16]:
        """The scans that are now complete, one row for each place in the scan list."""
        data = self._held + data
        scans = (len(data) - _doubtful(data[-_TAIL_BYTES:])) // (2 * self._width)
        self._held = data[2 * self._width * scans :]
        return np.frombuffer(data, "<i2", scans * self._width).reshape(scans, self._width).T


def _doubtful(tail: bytes) -> int:
    if notice := _ENDS_IN_OVERFLOW.search(tail):
        return len(notice[0])
    start = tail.rfind(_OVERFLOW[:1])
    return len(tail) - start if start >= 0 and _OVERFLOW.startswith(tail[start:]) else 0


class PacketCheck:
    """Notices lost or added bytes, which would swap the channels for the rest of the scan.

    The device sends whole packets. A read may end inside one, but not at the same byte each time.
    """

    def __init__(self, packet_bytes: int) -> None:
        self._packet_bytes = packet_bytes
        self._excess = 0
        self._repeats = 0
        self._held = b""

    @property
    def slipped(self) -> bool:
        return self._repeats >= _READS_TO_PROVE_SLIP

    def feed(self, data: bytes) -> bytes:
        """The bytes that are in no doubt."""
        if not data:
            return b""
        before, self._excess = self._excess, (self._excess + len(data)) % self._packet_bytes
        self._held += data
        if self._excess and before in (0, self._excess):
            self._repeats += 1
            return b""
        return self.release()

    @property
    def ends_in_overflow(self) -> bool:
        return _ENDS_IN_OVERFLOW.search(self._held[-_TAIL_BYTES:]) is not None

    def release(self) -> bytes:
        held, self._held, self._repeats = self._held, b"", 0
        return held


class Rows:
    """Picks the sources from the scans, and turns the digital and counter words into numbers."""

    def __init__(self, scanned: Sequence[str], sources: Sequence[str]) -> None:
        self.dtype = "int64" if "counter" in sources else "int16"
        self._sources = [name for name in sources if name in scanned]
        self._places = [scanned.index(name) for name in self._sources]
        self._total = 0
        self._last_count = 0

    def counter_cleared(self) -> None:
        self._last_count = 0

    def pick(self, scans: NDArray[np.int16]) -> NDArray[Any]:
        rows = np.ascontiguousarray(scans[self._places], self.dtype)
        totals = None
        for row, name in zip(rows, self._sources, strict=True):
            if name == "digital":
                row[:] = row >> 8 & 0x7F
            elif name == "counter":
                totals = self._unwrap(row + 32768) if totals is None else totals
                row[:] = totals
        return rows

    def _unwrap(self, counts: NDArray[np.int64]) -> NDArray[np.int64]:
        steps = np.diff(counts, prepend=self._last_count) % 65536
        totals: NDArray[np.int64] = self._total + np.cumsum(steps)
        self._total, self._last_count = int(totals[-1]), int(counts[-1])
        return totals
