"""Each simulated condition, through the example rig file's ADC and against its limits."""

import numpy as np
import pytest

from daq.shipped import config_folder
from rigs.bearing.assessment import assess
from rigs.bearing.catalogue import find_bearing
from rigs.bearing.limits import read_limits
from simulators.bearing_vibration import Geometry, Vibration

RATE = 30_000
STEP = 2 / 32768 * 98.0665  # m/s² for one count
SEEDS = range(20)


def assessments(condition, sensor="sound", rpm=1788, seconds=1, seeds=SEEDS):
    bearing = find_bearing("6205")
    limits = read_limits(config_folder() / "bearings" / "example-limits.toml")
    for seed in seeds:
        samples = Vibration(Geometry(), condition, RATE, seed, sensor).record(rpm, seconds)
        samples = np.clip(np.rint(samples / STEP), -32768, 32767) * STEP
        yield assess(samples, RATE, "m/s^2", rpm / 60, bearing, limits, wanted_shaft_hz=30)


def test_good_bearings_are_accepted():
    assert [each.verdict for each in assessments("good")] == ["accept"] * len(SEEDS)


@pytest.mark.parametrize("defect", ["outer", "inner", "element", "cage"])
def test_local_defects_are_rejected_and_named(defect):
    found = [(each.verdict, each.defect) for each in assessments(defect)]
    assert found == [("reject", defect)] * len(SEEDS)


@pytest.mark.parametrize("condition", ["waviness", "dirt", "dry"])
def test_other_faults_are_rejected_with_no_part_blamed(condition):
    found = list(assessments(condition))
    assert [each.verdict for each in found] == ["reject"] * len(SEEDS)
    assert {each.defect for each in found} <= {"none", "unclear"}


@pytest.mark.parametrize(
    ("mishap", "named"),
    [
        ({"sensor": "loose"}, "loose"),
        ({"sensor": "dead"}, "cable"),
        ({"sensor": "clipping"}, "clipping"),
        ({"rpm": 1680}, "1680 rpm"),
    ],
)
def test_a_spoilt_measurement_is_invalid_and_says_why(mishap, named):
    found = [(each.verdict, named in each.reasons[0]) for each in assessments("good", **mishap)]
    assert found == [("invalid", True)] * len(SEEDS)
