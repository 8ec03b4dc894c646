"""Reads a text table into a Dataset."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq import text
from daq.errors import InputError
from daq.importers.dataset import Column, Dataset
from daq.importers.roles import named
from daq.importers.table.body import read_body
from daq.importers.table.cells import Kind, kind_of, number_in
from daq.importers.table.header import stated_rate_hz
from daq.importers.table.layout import Field, Layout, find_layout
from daq.importers.table.remarks import Remarks
from daq.importers.table.rows import holds_numbers
from daq.importers.table.separators import NAMES
from daq.importers.table.timebase import find_time_base

MAX_TABLE_BYTES = 2 * 2**30
_HEAD_BYTES = 2**20
_HEAD_LINES = 1200
_PROBES = 16
_LONE_RETURN = re.compile(rb"\r(?!\n|\Z)")


def read_text_table(path: Path, time_column: str | None) -> Dataset:
    data = text.read_bytes(path, MAX_TABLE_BYTES)
    try:
        encoding = text.encoding_of(data)
        if encoding != "utf-8" or _LONE_RETURN.search(data, 0, _HEAD_BYTES):
            data = text.decode(data).encode()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return read_table(path, data.rstrip(b"\0\x1a"), encoding, time_column)


def read_table(
    path: Path, data: bytes, origin: str, time_column: str | None, separator: str | None = None
) -> Dataset:
    """`data` is UTF-8, and `origin` says what it was made from."""
    remarks = Remarks()
    try:
        head = _head_lines(data)
        layout = find_layout(_decoded(head), _decoded(_later_lines(data, head)), separator)
        start = sum(len(line) + 1 for line in head[: layout.lines_above])
        if layout.doubtful_header:
            line = layout.header_lines[0]
            doubt = "The heading may be a damaged row of data. If it is, mend or delete it"
            remarks.add(doubt, line, _decoded(head[line - 1 : line])[0])
        rows = read_body(data, start, layout, remarks)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not len(rows.lines):
        raise InputError(f"{path}: no rows of data were found. {' '.join(remarks.messages())}")
    columns = tuple(
        column
        for field, cells in zip(layout.fields, rows.columns, strict=True)
        if (column := _column(field, cells, rows.lines))
    )
    if not columns:
        raise InputError(f"{path}: no column holds any values.")
    how_read = _description(origin, layout, separator is None)
    dataset = Dataset(path, columns, title_lines=layout.titles, how_read=how_read)
    return _with_times(dataset, rows.lines, time_column, remarks)


def _head_lines(data: bytes) -> list[bytes]:
    if not data or data.isspace():
        raise InputError("the file is empty.")
    lines = data[:_HEAD_BYTES].split(b"\n", _HEAD_LINES)
    if len(data) > _HEAD_BYTES or len(lines) > _HEAD_LINES:
        lines.pop()
    if not lines:
        raise InputError("line 1 is longer than the limit of 1 MiB. Save one sample to a line.")
    return lines


def _later_lines(data: bytes, head: list[bytes]) -> list[bytes]:
    """A log often starts with zeros, which show nothing of how its numbers are written."""
    start = sum(len(line) + 1 for line in head)
    step = max((len(data) - start) // _PROBES, 1)
    probes = (data[at : at + min(step, 2**14)] for at in range(start, len(data), step))
    return [line for probe in probes for line in probe.split(b"\n")[1:-1][:10]]


def _decoded(lines: list[bytes]) -> list[str]:
    return [line.decode("utf-8", "replace").rstrip("\r") for line in lines]


def _column(field: Field, cells: NDArray[Any], lines: NDArray[np.int32]) -> Column | None:
    """None for a column with neither heading nor content."""
    if holds_numbers(field):
        return Column(field.name, field.unit, cells, heading=field.heading)
    words = tuple(cell.strip() for cell in cells)
    values = np.full(len(words), np.nan)
    if field.kind is Kind.STAMP:
        return Column(field.name, field.unit, values, text=words, heading=field.heading)
    if not field.heading and not any(words):
        return None
    numbers = {word: number_in(word, field.decimal) for word in set(words)}
    values[:] = [np.nan if numbers[word] is None else numbers[word] for word in words]
    if all(kind_of(word) in (Kind.NUMBER, Kind.EMPTY) for word in numbers):
        return Column(field.name, field.unit, values, heading=field.heading)
    # Words are a fault only if the column is then used for its numbers.
    first = next(n for n, word in enumerate(words) if word and numbers[word] is None)
    doubt = f'"{field.name}" holds words, first on line {lines[first]} ("{words[first][:40]}").'
    doubts = () if np.isnan(values).all() else (doubt,)
    return Column(field.name, field.unit, values, None, None, words, doubts, field.heading)


def _with_times(
    dataset: Dataset, lines: NDArray[np.int32], time_column: str | None, remarks: Remarks
) -> Dataset:
    columns = dataset.columns
    chosen = None if time_column is None else named(dataset, time_column, "--time")
    base = find_time_base(columns, lines, chosen)
    time_s, rate_hz = base.time_s, None
    notes = list(base.warnings)
    if time_s is not None and (untimed := np.isnan(time_s)).any():
        for line in lines[untimed]:
            remarks.add("A row with no time was skipped", int(line))
        time_s = time_s[~untimed]
        columns = tuple(_only(column, ~untimed) for column in columns)
    if time_s is None and not base.fault:
        rate_hz = stated_rate_hz(list(dataset.title_lines))
        if len(columns) == 1 and (skips := np.flatnonzero(np.diff(lines) > 1)).size:
            notes.append(
                f"Line {lines[skips[0]] + 1} holds no sample. If one is missing there, "
                "the later ones are timed too early."
            )
    fault = base.fault and f"{dataset.path}: {base.fault}"
    return replace(
        dataset,
        columns=tuple(
            replace(column, time_s=time_s, rate_hz=rate_hz, time_fault=fault) for column in columns
        ),
        warnings=(*remarks.messages(), *notes),
        started_utc=base.started_utc,
        how_read=dataset.how_read + (f", {rate_hz:g} Hz from the title" if rate_hz else ""),
        time_columns=tuple(column.name for column in base.sources),
    )


def _only(column: Column, keep: NDArray[np.bool_]) -> Column:
    words = column.text and tuple(np.array(column.text, dtype=object)[keep])
    return replace(column, values=column.values[keep], text=words)


def _description(origin: str, layout: Layout, is_text: bool) -> str:
    parts = [origin]
    if is_text:
        parts.append(NAMES.get(layout.separator, f'separator "{layout.separator}"'))
    if any(field.decimal == "," for field in layout.fields):
        parts.append("decimal comma")
    header = "+".join(map(str, layout.header_lines))
    parts.append(f"header on line {header}" if header else "no header")
    return ", ".join([*parts, f"data from line {layout.lines_above + 1}"])
