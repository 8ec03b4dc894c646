import numpy as np
import pytest

pytest.importorskip("resource")

from benchmarks import faults_recording as recording
from benchmarks.faults_storage import full_disk_campaign, journal_campaign, kill_campaign
from daq.recording.info import SessionInfo
from daq.recording.recorder import Recorder


def test_kills_cost_nothing_that_was_synced(tmp_path):
    figures = kill_campaign(8, 1, tmp_path)
    assert figures["failures"] == []
    assert sum(figures["kills"].values()) == 8


def test_a_spoilt_journal_costs_only_the_records_that_were_hit(tmp_path):
    assert journal_campaign(16, 1, tmp_path)["failures"] == []


def test_a_full_disk_is_reported_and_costs_nothing_that_was_synced(tmp_path):
    figures = full_disk_campaign(5, 1, tmp_path)
    assert figures["failures"] == []
    assert figures["full_disks_reported"] >= 3


@pytest.mark.parametrize(
    ("blocks", "words"),
    [([0, 1], "lost 500"), ([0, 1, 1, 2], "doubled"), ([0, 1, 2, 4], "hole"), ([0, 1, 2], "wrong")],
)
def test_the_audit_notices(tmp_path, monkeypatch, blocks, words):
    recorder = Recorder(tmp_path / "run.h5", SessionInfo())
    recording.declare_streams(recorder)
    with monkeypatch.context() as patch:
        if words == "wrong":
            patch.setattr(recording, "value_of", lambda _, index: np.zeros_like(index))
        for number in blocks:
            recording.append_block(recorder, number)
    recorder.finish("done")
    failures = recording.audit(tmp_path, range(3))
    assert len(failures) == 3 and all(words in failure for failure in failures)
