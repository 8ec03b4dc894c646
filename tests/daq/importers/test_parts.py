from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from daq.errors import InputError
from daq.importers.load import load, load_in_parts
from daq.importers.table import body, reader, source

ROWS = 3000


@pytest.fixture
def saved(tmp_path, monkeypatch):
    """Saves a table that counts as large."""
    monkeypatch.setattr(reader, "ONE_PART_BYTES", 0)
    monkeypatch.setattr(source, "_CHUNK_BYTES", 1001)
    for name, size in (("BLOCK_BYTES", 2000), ("_LOOKAHEAD_BYTES", 2000), ("BATCH_CELLS", 900)):
        monkeypatch.setattr(body, name, size)

    def save(heading, row, encoding="utf-8", end="\n"):
        path = tmp_path / "log.csv"
        path.write_bytes(end.join([heading, *map(row, range(ROWS)), ""]).encode(encoding))
        return path

    return save


def stamp(start, seconds, form="%Y-%m-%d %H:%M:%S"):
    moment = datetime.fromisoformat(start).replace(tzinfo=UTC) + timedelta(seconds=seconds)
    return f"{moment.astimezone(ZoneInfo('Europe/Berlin')):{form}}"


LOGS = {
    "elapsed": ("t [ms],I [A]", lambda n: f"{n + 70},{n}"),
    "no time": ("I [A],U [V]", lambda n: f"{n},1"),
    "coarse": ("Time,I [A]", lambda n: f"{stamp('2026-01-01', n // 10)},{n}"),
    "midnights": ("Time,I", lambda n: f"{stamp('2026-01-01', n * 100, '%H:%M:%S')},{n}"),
    "month first": ("Time,I", lambda n: f"{stamp('2026-01-02', n * 99, '%m/%d/%Y %H:%M:%S')},1"),
    "autumn": ("Time,I", lambda n: f"{stamp('2026-10-25 00:10', n * 3)},{n}"),
    "starts in the second hour": ("Time,I", lambda n: f"{stamp('2026-10-25 01:10', n * 2)},{n}"),
    "cp1251": ("Время, с;Ток, А;Режим", lambda n: f"{n},5;1,25;ход", "cp1251", "\r\n"),
    "utf-16": ("Время, с\tТок, А", lambda n: f"{n}\t1,25", "utf-16", "\r\n"),
    "damaged": ("t_s,I,U", lambda n: {5: "5,,1", 1500: "ERR,1,1", 2900: "oops"}.get(n, f"{n},1,2")),
    "sparse": ("t_s,I,U", lambda n: f"{n},{n}," if n % 7 else f"{n},,{n}"),
    "quoted": ("t_s,I,Note", lambda n: f'{n},1,"two\nlines"'),
}


@pytest.mark.parametrize("name", LOGS)
def test_the_parts_are_the_whole(saved, name):
    path = saved(*LOGS[name])
    whole = load(path, timezone="Europe/Berlin")
    parts = list(load_in_parts(path, timezone="Europe/Berlin"))
    rate_hz = 10 if name in ("no time", "coarse") else None
    assert len(parts) > 3
    assert parts[-1].warnings == whole.warnings
    assert {part.started_utc for part in parts} == {whole.started_utc}
    for column, *pieces in zip(whole.columns, *(part.columns for part in parts), strict=True):
        assert {(piece.name, piece.unit) for piece in pieces} == {(column.name, column.unit)}
        np.testing.assert_array_equal(np.concatenate([p.values for p in pieces]), column.values)
        times = np.concatenate([piece.times(rate_hz) for piece in pieces])
        assert times == pytest.approx(column.times(rate_hz), abs=1e-9)


def test_time_may_not_run_backwards_at_a_seam(saved):
    first = next(load_in_parts(saved("t_s,I", lambda n: f"{n + 5000},1")))
    seam = len(first.columns[0].values)
    first, *later = load_in_parts(saved("t_s,I", lambda n: f"{n + 5000 - 9 * (n >= seam)},1"))
    assert len(first.columns[1].times()) == seam
    for part in later:
        with pytest.raises(InputError, match=f"line {seam + 2}.*backwards by 8 s"):
            part.columns[1].times()


def test_tags_come_in_one_part(saved):
    (part,) = load_in_parts(saved("Tag,t_s,Value", lambda n: f"T{n // 1500},{n % 1500},1"))
    assert [len(column.values) for column in part.columns] == [1500, 1500]
