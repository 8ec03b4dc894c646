"""A table's text as UTF-8, a piece at a time, whatever its encoding and line ends."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import BinaryIO

from daq import text
from daq.errors import InputError

_CHUNK_BYTES = 2**20
_HEAD_BYTES = 2**20
_HEAD_LINES = 1200
_PROBES = 16
_PROBE_BYTES = 2**14
_LONE_RETURN = re.compile(rb"\r(?!\n|\Z)")
_MARK_BYTES = {"utf-16": 2, "utf-32": 4}


class TableText:
    def __init__(self, file: BinaryIO, encoding: str) -> None:
        self._file, self._encoding = file, encoding
        # A logger may still be writing. What it adds from now on is left for the next reading.
        self.size = file.seek(0, io.SEEK_END)
        self._is_plain = encoding == "utf-8" and not _LONE_RETURN.search(self._at(0, _HEAD_BYTES))
        self._head = self._head_lines()

    def head(self) -> list[str]:
        return [line.decode("utf-8", "replace").rstrip("\r") for line in self._head]

    def later(self) -> list[str]:
        """A log often starts with zeros, which show nothing of how its numbers are written."""
        start = self._bytes_of(len(self._head))
        step = max((self.size - start) // _PROBES, 1)
        probes = (
            self._lines_at(at, min(step, _PROBE_BYTES)) for at in range(start, self.size, step)
        )
        return [line for probe in probes for line in probe[:10]]

    def tail(self) -> list[str]:
        return self._lines_at(max(self.size - _PROBE_BYTES, 0), _PROBE_BYTES)[-10:]

    def chunks(self, skipped_lines: int = 0) -> Iterator[bytes]:
        """The text has no lone carriage returns. A chunk may end anywhere."""
        skip = self._bytes_of(skipped_lines)
        for chunk in self._raw_chunks() if self._is_plain else self._recoded_chunks():
            yield chunk[skip:]
            skip = max(skip - len(chunk), 0)

    def _bytes_of(self, lines: int) -> int:
        return sum(len(line) + 1 for line in self._head[:lines])

    def _at(self, start: int, count: int) -> bytes:
        self._file.seek(start)
        return self._file.read(min(count, self.size - start))

    def _raw_chunks(self) -> Iterator[bytes]:
        return (self._at(start, _CHUNK_BYTES) for start in range(0, self.size, _CHUNK_BYTES))

    def _recoded_chunks(self) -> Iterator[bytes]:
        decoder = codecs.getincrementaldecoder(self._encoding)()
        line_ends = io.IncrementalNewlineDecoder(None, translate=True)
        line = 1
        for start in range(0, self.size, _CHUNK_BYTES):
            last = start + _CHUNK_BYTES >= self.size
            try:
                piece = line_ends.decode(decoder.decode(self._at(start, _CHUNK_BYTES), last), last)
            except UnicodeDecodeError as error:
                raise text.not_valid(error, self._encoding, line) from None
            line += piece.count("\n")
            yield (piece if start else piece.lstrip("\ufeff")).encode()

    def _head_lines(self) -> list[bytes]:
        data = b""
        for chunk in self._raw_chunks() if self._is_plain else self._recoded_chunks():
            data += chunk
            if len(data) > _HEAD_BYTES:
                break
        data = data.rstrip(b"\0\x1a")
        if not data or data.isspace():
            raise InputError("the file is empty.")
        lines = data[:_HEAD_BYTES].split(b"\n", _HEAD_LINES)
        if len(data) > _HEAD_BYTES or len(lines) > _HEAD_LINES:
            lines.pop()
        if not lines:
            raise InputError("line 1 is longer than the limit of 1 MiB. Save one sample to a line.")
        return lines

    def _lines_at(self, start: int, count: int) -> list[str]:
        mark = self._at(0, _MARK_BYTES.get(self._encoding, 0))
        data = mark + self._at(start - start % 4, count)
        return re.split(r"\r\n?|\n", data.decode(self._encoding, "replace"))[1:-1]
