"""Measures an ods workbook before it is read: one short element may stand for a million cells."""

from typing import IO

from defusedxml.ElementTree import DefusedXMLParser


def measure(content: IO[bytes]) -> tuple[int, int]:
    """The cells that the sheets span, and the characters in them with repeats written out."""
    tally = _Tally()
    parser = DefusedXMLParser(target=tally)
    while chunk := content.read(2**20):
        parser.feed(chunk)
    return tally.cells + tally.height * tally.width, tally.characters


class _Tally:
    def __init__(self) -> None:
        self.cells = self.characters = self.height = self.width = 0
        self._row = self._column = 0
        self._rows = self._columns = 1

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition("}")[2]
        given = {key.rpartition("}")[2]: value for key, value in attributes.items()}
        if name == "table":
            self.cells += self.height * self.width
            self.height = self.width = self._row = 0
        elif name == "table-row":
            self._rows = max(int(given.get("number-rows-repeated", 1)), 1)
            self._row, self._column = self._row + self._rows, 0
        elif name in ("table-cell", "covered-table-cell"):
            self._columns = max(int(given.get("number-columns-repeated", 1)), 1)
            self._column += self._columns
            # Empty cells pad a sheet to its full size, and cost nothing.
            if any("value" in key or key == "formula" for key in given):
                self.height, self.width = self._row, max(self.width, self._column)
                self.data(given.get("string-value", "") + given.get("formula", ""))
        elif name == "s":  # a run of spaces
            self.characters += abs(int(given.get("c", 1))) * self._rows * self._columns

    def data(self, text: str) -> None:
        self.characters += len(text.strip()) * self._rows * self._columns

    def close(self) -> None:
        """The parser asks for this; there is no tree to hand back."""
