import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import typer

from rigbook.cli.output import present, print_json, print_result
from rigs.result import Result, Table


def test_json_is_strict_and_always_has_warnings(capsys):
    print_json({"a": np.array([1.5, np.nan]), "b": {"c": (np.int64(2), np.inf)}, "d": Path("ток")})
    out = capsys.readouterr().out
    assert out.isascii()
    assert json.loads(out) == {"a": [1.5, None], "b": {"c": [2, None]}, "d": "ток", "warnings": []}


def test_a_wide_table_fits_80_columns_with_every_number_whole(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    row = [f"{48210 + column}.5 ± 13.0" for column in range(12)]
    print_result(Result("T", "S", tables=[Table("Passes", ["Mean force, N"] * 12, [row])]))
    out = capsys.readouterr().out
    assert all(cell in out for cell in row)
    assert max(map(len, out.splitlines())) <= 80


def test_text_is_never_markup(capsys):
    text = "[/b] [red] :smile:"
    print_result(Result(text, text, {}, [text], [Table(text, [text], [[text]], text)]))
    assert capsys.readouterr().out.count(text) == 7


@pytest.mark.parametrize(("encoding", "shown"), [("cp1251", "ток ±"), ("ascii", "??? +/-")])
def test_a_legacy_console_gets_plain_spellings(monkeypatch, encoding, shown):
    stream = io.TextIOWrapper(io.BytesIO(), encoding=encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    print_result(Result("Ω²", "ток ±", tables=[Table("t", ["ζ"], [["1"]])]))
    out = stream.buffer.getvalue().decode(encoding)
    assert "Omega^2" in out
    assert shown in out


def test_a_failed_specimen_is_printed_and_reported_then_exits_with_1(capsys, tmp_path):
    result, report = Result("T", "Too rough.", {"ra_um": 3.0}, verdict="fail"), tmp_path / "r.html"
    with pytest.raises(typer.Exit) as ended:
        present(result, as_json=True, report=report, extra={"lot": 7})
    assert ended.value.exit_code == 1
    assert json.loads(capsys.readouterr().out) == {
        "ra_um": 3.0,
        "summary": "Too rough.",
        "warnings": [],
        "lot": 7,
        "verdict": "fail",
        "report": str(report),
    }
    assert ">FAIL<" in report.read_text(encoding="utf-8")


def test_the_commands_load_no_heavy_library():
    script = "import sys, rigbook.cli.sessions; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "scipy", "pandas", "h5py", "matplotlib"} & set(loaded)
