import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

from daq.errors import InputError
from daq.recording.recovery import Recovery, recover
from daq.recording.session import Session

CHILD = """
import pathlib, sys
import numpy as np
from daq.errors import RecordingError
from daq.recording.files import SessionFiles
from daq.recording.info import SessionInfo
from daq.recording.recorder import Recorder
from daq.recording.recovery import recover
from daq.streams import Block, ChannelSpec, StreamSpec

def wait_to_be_killed(*arguments):
    print("now", flush=True)
    sys.stdin.read()

def publish_and_wait(files, publish=SessionFiles.publish):
    publish(files)
    wait_to_be_killed()

def record(first, stop):
    for n in range(first, stop, 1000):
        recorder.append("adc", Block.clocked(np.arange(n, n + 1000.0)[None], n / 100, 100.0))

folder = pathlib.Path(sys.argv[1])
if not folder.exists():
    recorder = Recorder(folder / "run.h5", SessionInfo())
    recorder.add_stream(StreamSpec("adc", (ChannelSpec("count", ""),), regular=True))
    record(0, 100_000)
    recorder.sync()
exec(sys.argv[2])
"""


def run_and_kill(folder, code):
    command = [sys.executable, "-c", CHILD, str(folder), code]
    root = Path(__file__).parents[3]
    with subprocess.Popen(
        command, cwd=root, stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as child:
        said = child.stdout.readline()
        child.kill()
    assert said.strip() == b"now"


def assert_recovers(folder, outcome):
    assert recover(folder) == Recovery([folder / "run.h5"], [])
    with Session(folder / "run.h5") as session:
        count = session["count"].read()
        assert session.outcome == outcome
    assert len(count) >= 100_000
    assert_array_equal(count, range(len(count)))
    assert recover(folder) == Recovery([], [])
    assert list(folder.iterdir()) == [folder / "run.h5"]


@pytest.mark.parametrize(
    ("code", "outcome"),
    [
        ("record(100_000, 3_000_000); wait_to_be_killed()", "aborted"),
        ("recorder.finish('pass', '', wait_to_be_killed)", "pass"),
        ("SessionFiles.publish = publish_and_wait; recorder.finish('fail')", "fail"),
    ],
    ids=["recording", "evaluating", "after the rename"],
)
def test_a_killed_run(tmp_path, code, outcome):
    run_and_kill(tmp_path / "out", code)
    assert_recovers(tmp_path / "out", outcome)


def test_a_recovery_that_is_killed_itself(tmp_path):
    run_and_kill(tmp_path / "out", "wait_to_be_killed()")
    for moment in ("wait_to_be_killed", "publish_and_wait"):
        run_and_kill(tmp_path / "out", f"SessionFiles.publish = {moment}; recover(folder)")
    assert_recovers(tmp_path / "out", "aborted")


def test_a_disk_that_refuses_both_files_leaves_the_journal(tmp_path):
    pytest.importorskip("resource")
    code = """
import resource
resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))
record(100_000, 400_000)
try:
    recorder.finish("done")
except RecordingError:
    wait_to_be_killed()
"""
    run_and_kill(tmp_path / "out", code)
    assert_recovers(tmp_path / "out", "aborted")


def test_a_live_recording_is_left_alone(tmp_path, counting):
    recorder = counting(tmp_path / "run.h5").count(1)
    recovery = recover(tmp_path)
    assert not recovery.recovered and "still being recorded" in recovery.warnings[0]
    with Session(recorder.count(1).finish("done")) as session:
        assert (len(session["count"]), session.events) == (20, [])


def test_each_journal_gives_what_it_can(tmp_path, journal, info):
    damaged = bytearray(journal)
    damaged[-300] ^= 1
    (tmp_path / "deep").mkdir()
    (tmp_path / "a.h5.journal").write_bytes(b"noise" * 100)
    (tmp_path / "b.h5.journal").write_bytes(damaged)
    (tmp_path / "system.journal").write_bytes(b"another program's")
    (tmp_path / "deep" / "cut.h5.journal").write_bytes(journal[:-1])
    recovery = recover(tmp_path)
    assert recovery.recovered == [tmp_path / "b.h5", tmp_path / "deep" / "cut.h5"]
    assert (tmp_path / "b.h5.journal.damaged").read_bytes() == damaged
    assert (tmp_path / "a.h5.journal.damaged").exists() and (tmp_path / "system.journal").exists()
    with Session(tmp_path / "b.h5") as session:
        assert_array_equal(session["count"], [*range(170), *range(180, 200)])
        (gap,) = session.events_of("gap")
        assert (gap.details["start_s"], gap.details["end_s"]) == pytest.approx((1.69, 1.8))
    with Session(tmp_path / "deep" / "cut.h5") as session:
        assert session.info == info
        assert_array_equal(session["count"], range(190))
        assert [event.kind for event in session.events] == ["recovered"]
    assert recover(tmp_path) == Recovery([], [])


def test_another_session_of_the_same_name_costs_neither(tmp_path, journal, counting):
    other = counting(tmp_path / "run.h5").finish("done").read_bytes()
    (tmp_path / "run.h5.journal").write_bytes(journal)
    assert "Move it away" in recover(tmp_path / "run.h5.journal").warnings[0]
    assert (tmp_path / "run.h5").read_bytes() == other
    assert (tmp_path / "run.h5.journal").read_bytes() == journal


def test_a_missing_folder(tmp_path):
    with pytest.raises(InputError, match="no such folder"):
        recover(tmp_path / "missing")


@pytest.mark.parametrize("room", [3000, 20_000])
def test_a_disk_too_full_for_a_small_dataset_is_an_error_and_no_crash(tmp_path, room):
    pytest.importorskip("resource")
    code = f"""
import resource
from daq.recording.entries import Attachment
from daq.recording.writer import SessionWriter
resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room}))
writer = SessionWriter(folder / "run.h5.part", 1)
ignored = []
sys.unraisablehook = ignored.append
try:
    writer.write(SessionInfo())
    writer.write(Attachment("small", bytes(30_000)))
except (OSError, RuntimeError):
    writer.abandon()
    if not ignored:
        wait_to_be_killed()
"""
    run_and_kill(tmp_path, code)
