"""Looks at a folder and reads from it, and never writes. It blocks."""

import stat
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

_TEMPORARY = (
    *(".*", "~*", "*~", "thumbs.db", "desktop.ini"),
    *("*.tmp", "*.temp", "*.part", "*.partial", "*.filepart", "*.crdownload"),
    *("*.swp", "*.bak", "*.lock", "*.lck"),
)


class Stamp(NamedTuple):
    modified_ns: int
    size: int


def matches(name: str, *patterns: str) -> bool:
    return any(fnmatchcase(name.casefold(), pattern.casefold()) for pattern in patterns)


def list_files(folder: Path) -> dict[str, Stamp]:
    found = {}
    for path in folder.iterdir():
        if matches(path.name, *_TEMPORARY):
            continue
        # Asked file by file, since a Windows listing lags behind a file that is being written.
        with suppress(FileNotFoundError, PermissionError):
            status = path.stat()
            hidden = getattr(status, "st_file_attributes", 0) & stat.FILE_ATTRIBUTE_HIDDEN
            if stat.S_ISREG(status.st_mode) and not hidden:
                found[path.name] = Stamp(status.st_mtime_ns, status.st_size)
    return found


def read_unchanged(path: Path, stamp: Stamp) -> bytes | None:
    """The content, or None if the file no longer has that stamp."""
    with path.open("rb") as file:
        content = file.read(stamp.size + 1)
    status = path.stat()
    unchanged = Stamp(status.st_mtime_ns, status.st_size) == stamp
    return content if unchanged and len(content) == stamp.size else None
