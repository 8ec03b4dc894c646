"""Finds what separates the cells of a text table, and splits its lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise

from daq.importers.headings import is_everyday_unit, unit_in
from daq.importers.table.cells import is_quantity, is_value, quantity_in

SPACES = " "
SINGLE_COLUMN = "\x1f"
NAMES = {
    "\t": "tabs",
    ";": "semicolons",
    "|": "bars",
    ",": "commas",
    SPACES: "spaces",
    SINGLE_COLUMN: "one column",
}
DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')
_ROUGHNESS = re.compile(r"R[a-z]{1,3}")  # Ra is also the degree Rankine
_INTEGER_PAIR = re.compile(r"[-+−]?\d+,\d+(?:[eE][-+]?\d+)?")


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [quoted or bare for quoted, bare in _WORD.findall(line.strip())]
    cells = line.split(separator)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return [line]
    return [" ".join(cell.split("\n")).strip() for cell in cells]


def records(lines: Iterable[str], separator: str) -> Iterator[tuple[int, str]]:
    """Each row with the index of its first line. A quoted cell may span a few lines."""
    opening = re.compile(rf'(?:^|{re.escape(separator)})"(?:[^"]|"")*$')
    closing = re.compile(rf'(?:[^"]|"")*"(?:$|{re.escape(separator)})')
    pending = list(lines)
    index = 0
    while index < len(pending):
        end = index + 1
        while "".join(pending[index:end]).count('"') % 2 and opening.search(pending[end - 1]):
            quoted = [n for n in range(end, min(end + 10, len(pending))) if '"' in pending[n]]
            if not quoted or not closing.match(pending[quoted[0]]):
                break
            end = quoted[0] + 1
        yield index, "\n".join(pending[index:end])
        index = end


def find_separator(lines: list[str]) -> str:
    """The separator that gives the most rows of one width that are filled with values."""
    if declared := DECLARED.fullmatch(lines[0].strip(" ")):
        return declared[1]
    filled = [line for line in lines if line.strip()]
    best = max(NAMES, key=lambda separator: _score(filled[-100:], separator))
    return SINGLE_COLUMN if best == "," and _is_one_decimal_column(filled) else best


def _score(lines: list[str], separator: str) -> float:
    by_width: Counter[int] = Counter()
    for line in lines:
        cells = split(line, separator)
        filled = [cell for cell in cells if cell]
        if not filled or (separator == SPACES and re.search(r"[^\W\d][,;]\S", line)):
            continue
        values = 100 * sum(is_value(cell) or is_quantity(cell) for cell in filled) // len(filled)
        if separator == SINGLE_COLUMN:
            by_width[1] += values if "\t" not in line else 0
        elif len(cells) > 1:
            # Spaces and commas also occur inside cells, so their mere presence proves less.
            presence = {SPACES: 5, ",": 25}.get(separator, 50)
            by_width[len(cells)] += presence + values
    return max(by_width.values(), default=0)


def _is_one_decimal_column(lines: list[str]) -> bool:
    """Whether "12,5" is one number, as it is under a heading such as "Current" or "Ток, А"."""
    lines = [found[0] if (found := quantity_in(line.strip())) else line for line in lines]
    first = next((n for n, line in enumerate(lines) if is_value(line.strip())), 0)
    body = [line.strip() for line in lines[first:]]
    pairs = [line for line in body if "," in line]
    if sum(bool(_INTEGER_PAIR.fullmatch(line)) for line in pairs) <= 0.9 * len(pairs):
        return False
    proven = any(re.search(r",0\d|^-0,", line) for line in pairs)
    if not first:
        return proven
    heading = split(lines[first - 1], ",")
    if any(map(is_value, heading)):
        return False
    if len(heading) == 1:
        return True
    if len(heading[0]) <= 2 or unit_in(heading[-1]) is None:
        return False
    if _ROUGHNESS.fullmatch(heading[-1]) and not is_everyday_unit(heading[-1]):
        return proven
    # With no space, as in "time,V", numbers that rise before the commas are a column of their own.
    wholes = [(len(whole), whole) for whole, _, _ in (line.partition(",") for line in pairs)]
    rising = all(before < after for before, after in pairwise(wholes))
    return proven or ", " in lines[first - 1] or not rising
