"""Real records, labelled by their publishers. Run with -s to print the confusion table."""

import csv
import math
from collections import Counter

import pytest

from analysis.bearing.diagnosis import diagnose
from analysis.bearing.geometry import Geometry
from daq.importers.load import load
from daq.importers.roles import pick_signal


@pytest.fixture(scope="module")
def records(shared):
    folder = shared / "data" / "bearings"
    with (folder / "manifest.csv").open(encoding="utf-8") as manifest:
        return [read(folder, row) for row in csv.DictReader(manifest)]


def read(folder, row):
    geometry = Geometry(
        int(row["elements"]),
        float(row["element_diameter_mm"]) / 1000,
        float(row["pitch_diameter_mm"]) / 1000,
        math.radians(float(row["contact_angle_deg"])),
    )
    samples = pick_signal(load(folder / row["file"]), row["variable"] or None).values
    return row["label"], samples, float(row["rate_hz"]), float(row["rpm"]) / 60, geometry


# How the record is changed, and how many of the 20 faulty ones must still be rejected.
CHANGES = {
    "as published": (lambda x, rate, shaft: (x, rate, shaft), 19),
    "first second, 2 % off": (lambda x, rate, shaft: (x[: int(rate)], rate, shaft * 1.02), 15),
}


@pytest.mark.parametrize("name", CHANGES)
def test_race_faults_are_named_and_no_healthy_bearing_is_rejected(records, name):
    change, fewest_rejected = CHANGES[name]
    table = Counter(
        (label, diagnose(*change(samples, rate_hz, shaft_hz), geometry).defect)
        for label, samples, rate_hz, shaft_hz, geometry in records
    )
    print(name, sorted(table.items()))
    assert table["healthy", "none"] == 6
    assert table["outer", "outer"] + table["inner", "inner"] >= 13
    assert table["outer", "inner"] + table["inner", "outer"] == 0
    missed = sum(table[label, "none"] for label in ("outer", "inner", "ball"))
    assert 20 - missed >= fewest_rejected
