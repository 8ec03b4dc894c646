"""Reads a table's data rows in blocks: by pandas where they are clean, else one by one."""

import io
import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from daq.errors import InputError
from daq.importers.headings import split_heading
from daq.importers.table.cells import TWO_WAY, Kind, is_value, kind_of, number_in
from daq.importers.table.header import COMMENT
from daq.importers.table.layout import Field, Layout
from daq.importers.table.remarks import Remarks
from daq.importers.table.separators import SPACES, records, split

BLOCK_BYTES = 4 * 2**20
_SMALLEST_BLOCK_BYTES = 2**15
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|mean|average|avg|min(imum)?|max(imum)?|std ?(dev)?|count"
    r"|итого?|всего|сумма|среднее|разом|[ву]сього|сума|середнє)\W*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Rows:
    """Columns of numbers are float arrays; the others are arrays of their cells."""

    lines: NDArray[np.int64]
    columns: list[NDArray[Any]]


def holds_numbers(field: Field) -> bool:
    return field.kind is Kind.NUMBER


def read_body(data: bytes, start: int, layout: Layout, remarks: Remarks) -> Rows:
    """`data` is UTF-8 with no lone carriage returns, and its first data row is at `start`."""
    end = _end_of_whole_lines(data, start, layout, remarks)
    parts = list(_read(data, start, end, BLOCK_BYTES, layout.lines_above + 1, layout, remarks))
    return Rows(
        np.concatenate([part.lines for part in parts]),
        [np.concatenate([part.columns[n] for part in parts]) for n in range(len(layout.fields))],
    )


def _read(
    data: bytes, start: int, end: int, size: int, line: int, layout: Layout, remarks: Remarks
) -> Iterator[Rows]:
    while start < end:
        stop = data.find(b"\n", start + size, end) + 1 or end
        if data.find(b'"', start, stop) >= 0 and data.count(b'"', start, stop) % 2:
            closing = data.find(b'"', stop, min(stop + 2000, end))
            stop = stop if closing < 0 else data.find(b"\n", closing, end) + 1 or end
        block = data[start:stop]
        count = int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
        if rows := _read_clean(block, line, count + (not block.endswith(b"\n")), layout):
            yield rows
        elif size > _SMALLEST_BLOCK_BYTES:
            yield from _read(data, start, stop, size // 16, line, layout, remarks)
        else:
            yield _read_each_row(block, line, layout, remarks)
        start, line = stop, line + count


def _read_clean(block: bytes, line: int, count: int, layout: Layout) -> Rows | None:
    """None if anything in the block needs a closer look."""
    fields, width = layout.fields, len(layout.fields)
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
                skipinitialspace=True,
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
        elif field.kind is not Kind.STAMP and any(map(_is_aside, set(cells) if n == 0 else ())):
            return None
        columns.append(cells)
    if fields[0].kind is Kind.STAMP and not all(cell[:1].isdigit() for cell in columns[0]):
        return None
    return Rows(np.arange(line, line + count), columns)


def _is_aside(cell: str) -> bool:
    return bool(COMMENT.match(cell) or _SUMMARY.fullmatch(cell))


def _read_each_row(block: bytes, first_line: int, layout: Layout, remarks: Remarks) -> Rows:
    text = block.decode("utf-8", "replace").replace("\r\n", "\n").removesuffix("\n")
    lines, rows = [], []
    for index, record in records(text.split("\n"), layout.separator):
        line = first_line + index
        if (cells := _data_cells(record, line, layout, remarks)) is not None:
            lines.append(line)
            rows.append(cells + [""] * (len(layout.fields) - len(cells)))
    columns = [
        np.array(
            [_number(row[n], field, line, remarks) for row, line in zip(rows, lines, strict=True)]
        )
        if holds_numbers(field)
        else np.array([row[n] for row in rows], dtype=object)
        for n, field in enumerate(layout.fields)
    ]
    return Rows(np.array(lines, dtype=np.int64), columns)


def _data_cells(record: str, line: int, layout: Layout, remarks: Remarks) -> list[str] | None:
    """The row's cells, or None if it is not a row of data."""
    cells, fields = split(record, layout.separator), layout.fields
    first = next(filter(None, cells), None)
    named_rows = fields[0].kind is Kind.TEXT and len(cells) >= layout.usual_width
    has_values = any(map(is_value, cells))
    is_comment = COMMENT.match(record) and not re.match(r"#[A-ZА-Я/0]+[!?AД]", record)
    if first is None or (is_comment and not (named_rows and has_values)):
        return None
    if tuple(cells) in layout.preamble:
        remarks.add("A repeated header was skipped", line)
        return None
    if _SUMMARY.fullmatch(first):
        remarks.add("A summary row was skipped", line, record)
        return None
    if not has_values and kind_of(first) is Kind.TEXT:
        names = {field.name for field in fields}
        if len(cells) > 1 and all(cells) and any(split_heading(cell)[0] in names for cell in cells):
            raise InputError(f"line {line} starts a table with other headings. Split the file.")
        is_sample = len(fields) == 1 and " " not in first
        if not (is_sample or (named_rows and any(cells[1:]))):
            remarks.add("A row with no numbers was skipped", line, record)
            return None
    extra = [cell for cell in cells[len(fields) :] if cell]
    if any(map(is_value, extra)) and not COMMENT.match(extra[0]):
        remarks.add("A row with too many cells was read as empty", line, record)
        return []
    if len(cells) < layout.usual_width and fields[len(cells)].kind is not Kind.EMPTY:
        if layout.separator == SPACES:
            remarks.add("A row with too few cells was read as empty", line, record)
            return []
        remarks.add("A row has too few cells", line, record)
    return cells[: len(fields)]


def _number(cell: str, field: Field, line: int, remarks: Remarks) -> float:
    value = number_in(cell, field.decimal)
    if value is None:
        if kind_of(cell) is Kind.EMPTY:
            remarks.add(f'"{field.name}" has no value', line)
        else:
            remarks.add(f'"{field.name}" is not a number, and was read as empty', line, cell)
        return math.nan
    if field.decimal and field.decimal not in cell and TWO_WAY.fullmatch(cell):
        remarks.add(f'"{field.name}" was read with a thousands separator', line, cell)
    return value


def _end_of_whole_lines(data: bytes, start: int, layout: Layout, remarks: Remarks) -> int:
    """Leaves out a last line that a logger was still writing."""
    last_start = data.rfind(b"\n", start) + 1
    if not last_start or last_start == len(data):
        return len(data)
    tail = data[max(start, last_start - 2**16) :].decode("utf-8", "replace").split("\n")[-21:]
    *before, last = (split(line, layout.separator) for line in tail)
    endings = {_decimals(row[-1]) for row in before if len(row) == len(last) > 0}
    shortened = (
        len(before) >= 10
        and len(endings) == 1
        and holds_numbers(layout.fields[layout.usual_width - 1])
        and _decimals(last[-1]) < min(endings)
    )
    if any(map(is_value, last)) and (shortened or len(last) < layout.usual_width):
        remarks.add("The last line is cut short, and was skipped", data.count(b"\n") + 1, tail[-1])
        return last_start
    return len(data)


def _decimals(cell: str) -> int:
    return len(cell.replace(",", ".").partition(".")[2])
