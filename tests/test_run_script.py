import itertools
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
# Stands in for the environment's python, so that no test installs anything.
FAKE_PYTHON = """#!/bin/sh
case "$*" in
  "-m pip"*) echo "$*" >> installs; echo "pip speaks"; test ! -e offline;;
  "-m pytest"*) echo "$*";;
esac
"""
FAKE_RIGBOOK = '#!/bin/sh\necho "$$ $PWD $*"\nexit 3\n'

posix_only = pytest.mark.skipif(os.name == "nt", reason="the stand-ins are shell scripts")


@pytest.fixture
def checkout(tmp_path):
    folder = tmp_path / "a checkout"
    (folder / ".venv/bin").mkdir(parents=True)
    for name in ("run", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, folder)
    for name, script in (("python", FAKE_PYTHON), ("rigbook", FAKE_RIGBOOK)):
        (folder / ".venv/bin" / name).write_text(script)
        (folder / ".venv/bin" / name).chmod(0o755)
    return folder


def run(checkout, *arguments):
    command = [sys.executable, checkout / "run", *arguments]
    return subprocess.run(command, capture_output=True, text=True, cwd=checkout.parent)


def installs(checkout):
    return [line.split()[-1] for line in (checkout / "installs").read_text().splitlines()]


@posix_only
def test_becomes_rigbook_and_keeps_stdout_for_it(checkout):
    command = [sys.executable, checkout / "run", "show", "x.h5"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=checkout.parent) as child:
        assert child.stdout.read() == f"{child.pid} {checkout.parent} show x.h5\n"
    assert child.returncode == 3


@posix_only
def test_installs_once_and_the_dev_extra_only_for_tests(checkout):
    assert "pip speaks" in run(checkout).stderr
    assert run(checkout).stderr == ""
    assert run(checkout, "test", "-k", "x").stdout == "-m pytest -n 2 -k x\n"
    run(checkout, "test")
    run(checkout)
    assert installs(checkout) == [".", ".[dev]"]


@posix_only
@pytest.mark.parametrize("changed", ["pyproject.toml", "constraints.txt"])
def test_reinstalls_after_a_change(checkout, changed):
    run(checkout)
    (checkout / changed).write_text("# changed")
    run(checkout)
    assert len(installs(checkout)) == 2


@posix_only
def test_reinstalls_after_a_move(checkout):
    run(checkout)
    moved = checkout.rename(checkout.with_name("moved"))
    run(moved)
    assert len(installs(moved)) == 2


@posix_only
def test_a_failed_install_is_explained_and_redone(checkout):
    (checkout / "offline").touch()
    failed = run(checkout)
    assert (failed.returncode, failed.stdout) == (1, "")
    assert "The install failed" in failed.stderr
    (checkout / "offline").unlink()
    assert run(checkout).returncode == 3
    assert len(installs(checkout)) == 2


def test_an_old_python_is_told_what_is_needed(checkout):
    script = "import runpy, sys; sys.version_info = (3, 9); runpy.run_path('run', None, '__main__')"
    ran = subprocess.run([sys.executable, "-c", script], cwd=checkout, capture_output=True)
    assert b"needs Python 3.11" in ran.stderr


def test_every_dependency_is_pinned_with_no_url():
    lines = (ROOT / "constraints.txt").read_text().lower().replace("_", "-").splitlines()
    pins = [line for line in lines if not line.startswith("#")]
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+", pin) for pin in pins)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    needed = itertools.chain(project["dependencies"], *project["optional-dependencies"].values())
    names = {re.match(r"[\w.-]+", requirement)[0].lower() for requirement in needed}
    assert names - {"rigbook"} <= {pin.partition("==")[0] for pin in pins}
