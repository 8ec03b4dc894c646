"""Reading a clean CSV, beside pandas.read_csv.

    python -m benchmarks.importing [--rows 5000000] [--json]

`ratio_to_pandas` is for the reader that every command uses. `rigbook import` also hashes the
file and writes a session with fsync, which `session_ratio_to_pandas` includes.
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

if not __package__:  # started as a file
    sys.path[0] = str(Path(__file__).parents[1])

from benchmarks.medians import finish, median_seconds, parser_for, positive
from daq.importers.load import load
from daq.recording.session import Session
from rigbook.importing import ImportJob, import_file

_RATE_HZ = 1000
_BLOCK = 100_000
_CHANNELS = {"Current": ("A", 400), "Speed": ("rpm", 300), "Voltage": ("V", 280)}


def write_table(path: Path, rows: int) -> None:
    random = np.random.default_rng(0)
    with path.open("w", encoding="ascii") as file:
        headings = (f"{name} [{unit}]" for name, (unit, _) in _CHANNELS.items())
        print("Time [s]", *headings, sep=",", file=file)
        for first in range(0, rows, _BLOCK):
            times = np.arange(first, min(first + _BLOCK, rows)) / _RATE_HZ
            values = (random.normal(level, 10, len(times)) for _, level in _CHANNELS.values())
            cells = np.column_stack([times, *values]).ravel().tolist()
            file.write("%.3f,%.3f,%.3f,%.3f\n" * len(times) % tuple(cells))


def measure(rows: int, repeats: int, folder: Path) -> dict[str, Any]:
    path, out = folder / "log.csv", folder / "log.h5"
    write_table(path, rows)

    def to_session() -> None:
        out.unlink(missing_ok=True)
        import_file(ImportJob(path, out))

    failures = _misread(path)
    jobs = {"pandas": lambda: pd.read_csv(path), "read": lambda: load(path), "session": to_session}
    seconds = median_seconds(jobs, repeats)
    with Session(out) as session:
        if any(len(session[name]) != rows for name in _CHANNELS):
            failures.append("The session lacks rows.")
    return {
        "rows": rows,
        "file_mb": path.stat().st_size / 1e6,
        **{f"{name}_s": value for name, value in seconds.items()},
        "ratio_to_pandas": seconds["read"] / seconds["pandas"],
        "session_ratio_to_pandas": seconds["session"] / seconds["pandas"],
        "failures": failures,
    }


def _misread(path: Path) -> list[str]:
    expected, columns = pd.read_csv(path), {each.name: each for each in load(path).columns}
    return [
        f"{name} differs from what pandas reads."
        for name, (unit, _) in _CHANNELS.items()
        if not (
            np.allclose(columns[name].values, expected[f"{name} [{unit}]"], rtol=1e-12, atol=0)
            and np.allclose(columns[name].times(), expected["Time [s]"], rtol=0, atol=1e-6)
        )
    ]


def main() -> None:
    parser = parser_for(__doc__, repeats=5)
    parser.add_argument("--rows", type=positive, default=5_000_000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        figures = measure(arguments.rows, arguments.repeats, Path(scratch))
    finish(figures, arguments.json)


if __name__ == "__main__":
    main()
