"""Makes columns of a table's cells."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq.importers.dataset import Column
from daq.importers.table.cells import Kind, kind_of, number_in
from daq.importers.table.layout import Field
from daq.importers.table.rows import holds_numbers


def is_void(field: Field, cells: NDArray[Any]) -> bool:
    """Whether a column has neither heading nor content."""
    unnamed = not field.heading and field.kind in (Kind.TEXT, Kind.EMPTY)
    return unnamed and not any(map(str.strip, cells))


def column_of(field: Field, cells: NDArray[Any], lines: NDArray[np.int32]) -> Column:
    column = Column(field.name, field.unit, cells, heading=field.heading, signal_id=field.signal_id)
    if holds_numbers(field):
        return column
    words = tuple(map(str.strip, cells.tolist()))
    values = np.full(len(words), np.nan)
    if field.kind is Kind.STAMP:
        return replace(column, values=values, text=words)
    numbers = {word: number_in(word, field.decimal) for word in set(words)}
    if any(number is not None for number in numbers.values()):
        values[:] = [np.nan if numbers[word] is None else numbers[word] for word in words]
    if all(kind_of(word) in (Kind.NUMBER, Kind.EMPTY) for word in numbers):
        return replace(column, values=values)
    # Words are a fault only if the column is then used for its numbers.
    first = next(n for n, word in enumerate(words) if word and numbers[word] is None)
    doubt = f'"{field.name}" holds words, first on line {lines[first]} ("{words[first][:40]}").'
    doubts = () if np.isnan(values).all() else (doubt,)
    return replace(column, values=values, text=words, warnings=doubts)
