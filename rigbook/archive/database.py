"""An SQLite file of what can be worked out again, so that no fault of it stops the work."""

import json
import sqlite3
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")
_WAIT_FOR_OTHERS_S = 30.0
_NOT_THE_FILES_FAULT = ("BUSY", "LOCKED", "READONLY", "CANTOPEN", "PERM", "FULL", "IOERR")
_FAULTS = (sqlite3.DatabaseError, json.JSONDecodeError, UnicodeDecodeError)


def with_database(
    path: Path, schema: str, work: Callable[[sqlite3.Connection], T], warnings: list[str]
) -> T:
    """`work` is run again if the file proves damaged, or on a copy in memory if unwritable."""
    try:
        return _run(sqlite3.connect(path, timeout=_WAIT_FOR_OTHERS_S), schema, work)
    except _FAULTS as error:
        fault: Exception = error
    if not any(name in getattr(fault, "sqlite_errorname", "") for name in _NOT_THE_FILES_FAULT):
        warnings.append(f"{path} was damaged ({fault}), and is rebuilt from the sessions.")
        try:
            path.unlink(missing_ok=True)
            return _run(sqlite3.connect(path, timeout=_WAIT_FOR_OTHERS_S), schema, work)
        except (*_FAULTS, OSError) as error:
            fault = error
    warnings.append(f"{path} cannot be written ({fault}), so this work is not kept for next time.")
    with suppress(*_FAULTS), closing(sqlite3.connect(":memory:")) as copy:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as source:
            # Holding the read lock first keeps the backup from waiting for a writer for ever.
            source.execute("BEGIN")
            source.execute("SELECT count(*) FROM sqlite_master").fetchall()
            source.backup(copy)
        return _run(copy, schema, work)
    return _run(sqlite3.connect(":memory:"), schema, work)


def _run(database: sqlite3.Connection, schema: str, work: Callable[[sqlite3.Connection], T]) -> T:
    with closing(database):
        database.executescript(f"PRAGMA synchronous = NORMAL; PRAGMA foreign_keys = ON; {schema}")
        return work(database)
