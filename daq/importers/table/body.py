"""Reads a table's data rows in blocks: by pandas where they are clean, else one by one."""

import io
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from daq.errors import InputError
from daq.importers.table.cells import Kind
from daq.importers.table.layout import Layout
from daq.importers.table.remarks import Remarks
from daq.importers.table.rows import (
    Rows,
    end_of_whole_lines,
    holds_numbers,
    is_aside,
    read_each_row,
)
from daq.importers.table.separators import SPACES

MAX_CELLS = 500_000_000
BLOCK_BYTES = 2**21
_SMALLEST_BLOCK_BYTES = 2**15


def read_body(data: bytes, start: int, layout: Layout, remarks: Remarks) -> Rows:
    """`data` is UTF-8 with no lone carriage returns, and its first data row is at `start`."""
    end = end_of_whole_lines(data, start, layout, remarks)
    view = memoryview(data)[start:end]
    most = 1 + sum(_line_ends(view[at : at + BLOCK_BYTES]) for at in range(0, end, BLOCK_BYTES))
    if most * len(layout.fields) > MAX_CELLS:
        raise InputError(f"it spans more than the limit of {MAX_CELLS:,} cells. Split it.")
    # Filling these in place halves the memory, against joining the blocks at the end.
    lines = np.empty(most, np.int32)
    columns = [np.empty(most, float if holds_numbers(field) else object) for field in layout.fields]
    count = 0
    for part in _read(data, start, end, BLOCK_BYTES, layout.lines_above + 1, layout, remarks):
        for whole, piece in zip([lines, *columns], [part.lines, *part.columns], strict=True):
            whole[count : count + len(piece)] = piece
        count += len(part.lines)
    return Rows(lines[:count], [column[:count] for column in columns])


def _line_ends(block: bytes | memoryview) -> int:
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def _read(
    data: bytes, start: int, end: int, size: int, line: int, layout: Layout, remarks: Remarks
) -> Iterator[Rows]:
    while start < end:
        stop = data.find(b"\n", start + size, end) + 1 or end
        if data.find(b'"', start, stop) >= 0 and data.count(b'"', start, stop) % 2:
            closing = data.find(b'"', stop, min(stop + 2000, end))
            stop = stop if closing < 0 else data.find(b"\n", closing, end) + 1 or end
        block = data[start:stop]
        count = _line_ends(block)
        if rows := _read_clean(block, line, count + (not block.endswith(b"\n")), layout):
            yield rows
        elif size > _SMALLEST_BLOCK_BYTES:
            yield from _read(data, start, stop, size // 8, line, layout, remarks)
        else:
            yield read_each_row(block, line, layout, remarks)
        start, line = stop, line + count


def _read_clean(block: bytes, line: int, count: int, layout: Layout) -> Rows | None:
    """None if anything in the block needs a closer look."""
    fields, width = layout.fields, len(layout.fields)
    if any(field.unit_from_cells for field in fields):
        return None
    marks = {field.decimal for field in fields if holds_numbers(field)} - {None}
    decimal = "," if marks == {","} else "."
    if len(marks) > 1 or b"\0" in block or not layout.separator.isascii():
        return None
    try:
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            frame = pd.read_csv(
                io.BytesIO(block),
                sep=r"\s+" if layout.separator == SPACES else layout.separator,
                header=None,
                dtype={n: object for n in range(width) if not holds_numbers(fields[n])},
                decimal=decimal,
                # It costs a third more time, and bare numbers do not need it.
                skipinitialspace=b'"' in block or not all(map(holds_numbers, fields)),
                skip_blank_lines=False,
                na_filter=False,
                low_memory=False,
            )
    except (ValueError, OverflowError, pd.errors.ParserWarning):
        return None
    if frame.shape != (count, width):
        return None
    columns: list[NDArray[Any]] = []
    for n, field in enumerate(fields):
        cells = frame[n].to_numpy()
        if holds_numbers(field):
            if cells.dtype.kind not in "fiu" or not np.isfinite(cells).all():
                return None
            cells = cells.astype(np.float64, copy=False)
        elif field.kind is not Kind.STAMP and any(map(is_aside, set(cells) if n == 0 else ())):
            return None
        columns.append(cells)
    if fields[0].kind is Kind.STAMP and not all(cell[:1].isdigit() for cell in columns[0]):
        return None
    return Rows(np.arange(line, line + count, dtype=np.int32), columns)
