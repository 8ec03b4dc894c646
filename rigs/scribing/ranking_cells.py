"""A table's cells as written.

`daq.importers.load` keeps only the numbers of a column that is mostly numbers, and drops rows
with no time. Here steel "45" stands beside "40Х", a tie reads "1–2", and T is tool life.
"""

import re
import unicodedata
from dataclasses import replace
from pathlib import Path

import numpy as np
from python_calamine import CalamineWorkbook

from daq import text
from daq.errors import InputError
from daq.importers.dataset import Column, Dataset
from daq.importers.load import load
from daq.importers.table.cells import Kind, number_in, number_in_unit
from daq.importers.table.layout import Field, find_layout
from daq.importers.table.remarks import Remarks
from daq.importers.table.rows import read_each_row
from daq.importers.table.workbook import sheet_cells

RANGE = re.compile(r"(\d+) ?[-–—−] ?(\d+)")
_RANGE_CELL = re.compile(rf"(?<![\w.:/-]){RANGE.pattern}(?![\w.:/-])")
_UNSEEN = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\u200b\ufeff]")
# In a heading set in capitals, the micro sign turns into a Greek capital mu.
_CAPITAL_MICROMETRE = re.compile("\u039c[Mm](?![A-Za-z])")
_MAX_BYTES = 16 * 2**20
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_cells(path: Path, sheet: str | None) -> tuple[Dataset, list[int]]:
    """The table, with text in every column and ranges at their middle, and each row's line."""
    data = text.read_bytes(path, _MAX_BYTES)
    is_workbook = sheet is not None or data.startswith(_WORKBOOK_STARTS)
    sheet_lines, notes = _sheet_lines(path, sheet) if is_workbook else ([], [])
    remarks = Remarks()
    try:
        lines = sheet_lines or text.decode(data).rstrip("\0\x1a").splitlines()
        if not any(line.strip() for line in lines):
            raise InputError("the file is empty.")
        as_numbers = [_RANGE_CELL.sub(r"\1", _CAPITAL_MICROMETRE.sub("µm", line)) for line in lines]
        layout = find_layout(as_numbers, [], "\t" if is_workbook else None)
        as_text = replace(layout, fields=tuple(replace(f, kind=Kind.TEXT) for f in layout.fields))
        body = "\n".join(lines[layout.lines_above :]).encode()
        rows = read_each_row(body, layout.lines_above + 1, as_text, remarks)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    columns = tuple(
        _column(field, tuple(map(_tidy, cells)))
        for field, cells in zip(layout.fields, rows.columns, strict=True)
        if field.heading or any(cells)
    )
    return Dataset(path, columns, (*notes, *remarks.messages())), [int(n) for n in rows.lines]


def _sheet_lines(path: Path, sheet: str | None) -> tuple[list[str], list[str]]:
    # The importer checks the workbook and chooses the sheet.
    chosen = load(path, sheet=sheet)
    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    name = next(name for name in book.sheet_names if chosen.how_read.startswith(f'sheet "{name}"'))
    lines = [
        "\t".join('"' + cell.replace('"', '""') + '"' if '"' in cell else cell for cell in row)
        for row in sheet_cells(book, name)
    ]
    return lines, [note for note in chosen.warnings if "--sheet" in note]


def _tidy(cell: str) -> str:
    """Names that look the same are the same."""
    return unicodedata.normalize("NFC", " ".join(_UNSEEN.sub("", cell).split()))


def _column(field: Field, cells: tuple[str, ...]) -> Column:
    values = np.array([_number(cell, field) for cell in cells], dtype=np.float64)
    return Column(field.name, field.unit, values, text=cells, heading=field.heading)


def _number(cell: str, field: Field) -> float | None:
    if (ends := RANGE.fullmatch(cell)) and int(ends[1]) < int(ends[2]):
        return (int(ends[1]) + int(ends[2])) / 2
    bare = number_in(cell, field.decimal)
    return number_in_unit(cell, field.decimal, field.unit) if bare is None else bare
