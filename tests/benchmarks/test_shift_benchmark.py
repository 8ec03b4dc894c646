import os
import shutil

import pytest

from benchmarks.shift import run_shift


def test_a_short_shift_with_every_mishap_loses_nothing(tmp_path, tool):
    tool("mosquitto_sub")
    if not shutil.which("mosquitto", path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin"])):
        pytest.skip("mosquitto is not installed")
    figures = run_shift(0.25, tmp_path)
    assert figures["failures"] == []
    assert (figures["kills"], figures["broker_stops"]) == (2, 1)
    assert figures["gaps"] >= 3
    assert figures["passes_recorded_whole"] >= 5
