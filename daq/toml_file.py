"""A user's TOML file, whose mistakes are reported with key and line."""

import bisect
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from daq.errors import InputError, SettingError
from daq.text import read_text

MAX_BYTES = 1_000_000
# tomllib needs time and memory by the square of the parts in a dotted key.
_LONG_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){100}""")

Key = tuple[str | int, ...]


@dataclass(frozen=True)
class TomlFile:
    path: Path
    text: str
    document: dict[str, Any]

    @classmethod
    def read(cls, path: Path) -> "TomlFile":
        if path.is_file() and path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: over {MAX_BYTES:,} bytes, too large for a settings file.")
        text = read_text(path)
        too_deep = InputError(f"{path}: its tables or lists are nested too deeply.")
        if _LONG_KEY.search(text):
            raise too_deep
        try:
            return cls(path, text, tomllib.loads(text))
        except RecursionError:
            raise too_deep from None
        except ValueError as error:
            raise InputError(
                f"{path}: not valid TOML: {error}. Text and quantities need straight quotes, as in "
                "\"150 mm\", numbers a decimal point, and Windows paths single quotes ('C:\\data')."
            ) from None

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Turn a SettingError into a message with this file's name and the key's line."""
        try:
            yield
        except SettingError as error:
            line = self.line_of(error.key)
            place = f"{self.path}, line {line}" if line else str(self.path)
            raise InputError(f"{place}: {error}") from None

    def line_of(self, key: Key) -> int | None:
        """Where the key is set or, if it is missing, where its nearest table begins."""
        while key and not _holds(self.document, key):
            key = key[:-1]
        if not key:
            return None
        # tomllib keeps no positions, so find the shortest head of the file that holds the key.
        lines = self.text.split("\n")
        return bisect.bisect_left(
            range(len(lines) + 1), True, key=lambda count: _holds(_head(lines, count), key)
        )


def _head(lines: list[str], count: int) -> dict[str, Any]:
    """The first `count` lines, with as many more as it takes to finish a value."""
    for end in range(count, len(lines) + 1):
        try:
            return tomllib.loads("\n".join(lines[:end]))
        except tomllib.TOMLDecodeError:
            continue
    return {}


def _holds(document: Any, key: Key) -> bool:
    try:
        for part in key:
            document = document[part]
    except (KeyError, IndexError, TypeError):
        return False
    return True
