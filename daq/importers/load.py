"""Opens a user's file, telling its format from its first bytes rather than from its name."""

import re
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from daq import text
from daq.errors import InputError
from daq.importers.binary.guards import MAX_BYTES
from daq.importers.dataset import Dataset

if TYPE_CHECKING:
    from daq.importers.table.assembly import Choices

_HEAD_BYTES = 1024
# A column of numbers may start with -1 too, but its next lines each hold one number.
_UFF_START = rb"\s*    -1 *\r?\n +(58[bB] |\d+ *\r?\n(?!( *[-+.\d]+ *(\r?\n|\Z)){2}))"


@dataclass(frozen=True)
class Request:
    path: Path
    time_column: str | None
    sheet: str | None
    timezone: str | None = None
    by_rows: bool = False


def load(
    path: Path | str,
    *,
    time_column: str | None = None,
    sheet: str | None = None,
    timezone: str | None = None,
) -> Dataset:
    """`time_column` and `sheet` are the user's --time and --sheet: a name, or a number from 1.

    `timezone` is the IANA name of the zone of stamps that name none themselves.
    """
    (dataset,) = _read(Request(Path(path), time_column, sheet, timezone), in_parts=False)
    return dataset


def load_in_parts(
    path: Path | str,
    *,
    time_column: str | None = None,
    sheet: str | None = None,
    timezone: str | None = None,
) -> Iterator[Dataset]:
    """What `load` gives, as consecutive parts with the same columns. Most files are one part.

    Times count from the log's start. A fault in them shows from the part in which it lies, and the
    last part has the warnings of the whole file.
    """
    return _read(Request(Path(path), time_column, sheet, timezone), in_parts=True)


def load_rows(path: Path | str, *, sheet: str | None = None) -> Dataset:
    """A table of results: never taken for a historian's export, so its columns stay in step."""
    (dataset,) = _read(Request(Path(path), None, sheet, by_rows=True), in_parts=False)
    return dataset


def _read(request: Request, *, in_parts: bool) -> Iterator[Dataset]:
    path = request.path
    if request.timezone is not None:
        _choices(request)  # a wrong name is an error, whatever the format
    head = text.read_bytes(path, sys.maxsize, head=_HEAD_BYTES)
    read = next((read for signature, read in _FORMATS if re.match(signature, head)), None)
    if request.sheet is not None and read is not _workbook:
        raise InputError(f"{path} is not a workbook, so it has no sheets. Leave --sheet out.")
    if read in (_wav, _mat5, _mat73, _tdms, _uff):
        text.read_bytes(path, MAX_BYTES, head=0)
    try:
        yield from _text_table(request, in_parts) if read is None else [read(request)]
    except MemoryError:
        raise InputError(f"{path} does not fit in this computer's memory. Split it.") from None


def is_session(path: Path) -> bool:
    return text.read_bytes(path, sys.maxsize, head=_HEAD_BYTES).startswith(b"\x89HDF\r\n")


# Each reader imports its library only when it is needed.
def _choices(request: Request) -> "Choices":
    from daq.importers.table.assembly import Choices
    from daq.importers.table.zones import zone_named

    zone = None if request.timezone is None else zone_named(request.timezone)
    return Choices(request.time_column, zone, request.by_rows)


def _text_table(request: Request, in_parts: bool) -> Iterator[Dataset]:
    from daq.importers.table.reader import read_text_table

    return read_text_table(request.path, _choices(request), in_parts)


def _workbook(request: Request) -> Dataset:
    from daq.importers.table.workbook import read_workbook

    return read_workbook(request.path, _choices(request), request.sheet)


def _session(request: Request) -> Dataset:
    from daq.importers.sessions import read_session

    if request.time_column is not None:
        raise InputError(f"{request.path} is a session with its own times. Leave --time out.")
    return read_session(request.path)


def _wav(request: Request) -> Dataset:
    from daq.importers.binary.wav import read_wav

    return read_wav(request.path, request.time_column)


def _mat5(request: Request) -> Dataset:
    from daq.importers.binary import mat, mat5

    return mat.read_mat(request.path, request.time_column, "v5", mat5.variables)


def _mat73(request: Request) -> Dataset:
    from daq.importers.binary import mat, mat73

    return mat.read_mat(request.path, request.time_column, "v7.3", mat73.variables)


def _tdms(request: Request) -> Dataset:
    from daq.importers.binary.tdms import read_tdms

    return read_tdms(request.path, request.time_column)


def _uff(request: Request) -> Dataset:
    from daq.importers.binary.uff import read_uff

    return read_uff(request.path, request.time_column)


# A new format is a pattern for its first bytes and a reader.
_FORMATS: tuple[tuple[bytes, Callable[[Request], Dataset]], ...] = (
    (rb"\x89HDF\r\n", _session),
    (rb"PK\x03\x04|\xd0\xcf\x11\xe0", _workbook),
    (rb"(?s)(RIFF|RIFX|RF64).{4}WAVE", _wav),
    (rb"(?s)MATLAB.{118}(\x00\x02IM|\x02\x00MI)|MATLAB 7\.3 MAT-file", _mat73),
    (rb"(?s)[^\0]{4}.{120}(\x00\x01IM|\x01\x00MI)|MATLAB 5\.0 MAT-file", _mat5),
    (rb"TDSm", _tdms),
    (_UFF_START, _uff),
)
