import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from rigbook.archive import entries
from rigbook.archive.index import INDEX_NAME, search


def names(rows):
    return "".join(Path(row["session"]).stem for row in rows)


@pytest.fixture
def folder(tmp_path, record, a_pass):
    cut = a_pass("p2", 1, 5, "H7", complete=False)
    record("a.h5", 1, {"passes": [a_pass("p1", 1, 10, "H6"), cut]}, rig="plant", rig_name="Mill")
    record("sub/b.h5", 2, {"passes": [a_pass("p2", 1, 20, "H7")]}, rig="plant", simulated=True)
    record("c.h5", 3, outcome="aborted", specimen="Сталь 45")
    return tmp_path


@pytest.fixture
def evaluated(monkeypatch):
    seen, real = [], entries.evaluate
    monkeypatch.setattr(entries, "evaluate", lambda s: seen.append(s.path.name) or real(s))
    return seen


def test_filters(cli, folder):
    for flags, expected in {
        (): "abc",
        ("--rig", "plant"): "ab",
        ("--rig", "mill"): "a",
        ("--procedure", "shift"): "",
        ("--since", "2026-03-02", "--until", "2026-03-02"): "b",
        ("--since", "2026-03-02T14:00:05+02:00"): "bc",
        ("--specimen", "сталь*"): "c",
        ("--outcome", "aborted"): "c",
        ("--billet", "H7"): "b",
    }.items():
        assert names(cli("list", folder, *flags, "--json").json["sessions"]) == expected, flags


def test_each_pass_is_listed_once_from_its_whole_sighting(cli, folder):
    shutil.copy(folder / "a.h5", folder / "copy.h5")
    passes = cli("list", folder, "--passes", "--json").json["passes"]
    found = [(one["id"], one["mean_force_n"], one["simulated"]) for one in passes]
    assert found == [("p1", 10, False), ("p2", 20, True)]
    assert "p2 (simulated)" in cli("list", folder, "--passes").out


def test_index_follows_the_files_and_evaluates_once(folder, record, evaluated):
    assert search(folder, values=True).sessions[2]["values"]["channels"][0]["max"] == 99
    (folder / "c.h5").rename(folder / "sub/d.h5")
    (folder / "sub/b.h5").unlink()
    (folder / "a.h5").unlink()
    record("a.h5", 9, {})
    listing = search(folder, passes=True)
    assert (names(listing.sessions), listing.passes, evaluated) == ("da", [], ["c.h5"])
    search(folder, rebuild=True)
    assert evaluated == ["c.h5", "d.h5"]


@pytest.mark.parametrize("kept_bytes", [0, 4096])
def test_damaged_index_is_rebuilt(folder, kept_bytes):
    search(folder)
    content = (folder / INDEX_NAME).read_bytes()
    (folder / INDEX_NAME).write_bytes(content[:kept_bytes].ljust(len(content), b"\xa5"))
    listing = search(folder)
    assert names(listing.sessions) == "abc"
    assert "rebuilt" in listing.warnings[0]
    assert search(folder).warnings == []


@pytest.mark.parametrize("indexed", [False, True])
def test_read_only_folder(folder, record, evaluated, monkeypatch, indexed):
    if indexed:
        search(folder)
    record("d.h5", 4, {})
    connect = sqlite3.connect

    def read_only(place, **options):  # permissions would not hold back root
        if isinstance(place, Path):
            return connect(f"{place.as_uri()}?mode=ro", uri=True)
        return connect(place, **options)

    monkeypatch.setattr(sqlite3, "connect", read_only)
    listing = search(folder)
    assert (names(listing.sessions), evaluated) == ("abcd", ["c.h5"])
    assert "cannot be written" in listing.warnings[0]


def test_bad_files_and_journals_are_warnings(folder, record):
    search(folder)
    (folder / "a.h5").write_bytes((folder / "a.h5").read_bytes()[:2000])
    (folder / "cut.h5.journal").touch()
    record("d.h5", 4, rig="unheard-of")
    for _ in range(2):
        listing = search(folder)
        assert names(listing.sessions) == "bcd"
        journal, damaged, unknown = listing.warnings
        assert "rigbook recover" in journal and "a.h5" in damaged and "unheard-of" in unknown


def test_searches_at_once_agree(folder):
    with ThreadPoolExecutor(4) as pool:
        listings = list(pool.map(lambda _: search(folder, passes=True), range(4)))
    found = [(names(each.sessions), len(each.passes), each.warnings) for each in listings]
    assert found == [("abc", 2, [])] * 4


def test_bad_input(cli, tmp_path):
    for arguments, cause in (
        ([tmp_path / "none"], "no such folder"),
        ([tmp_path, "--since", "1.3.26"], "not a date"),
        ([tmp_path, "--outcome", "good"], "aborted"),
        ([tmp_path, "--since", "2026-03-02", "--until", "2026-03-01"], "later than"),
    ):
        done = cli("list", *arguments)
        assert done.code == 2 and cause in done.err
