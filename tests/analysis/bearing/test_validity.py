import csv

import numpy as np
import pytest

from analysis.bearing.validity import record_flaw, speed_flaw, timing_flaw
from daq.importers.load import load
from daq.importers.roles import pick_signal
from simulators.bearing_vibration import CONDITIONS, SENSOR_FAULTS, Geometry, Vibration

RATE = 25_600
TIMES = np.arange(RATE) / RATE
NOISE = np.random.default_rng(0).normal(size=RATE)


@pytest.mark.parametrize("sensor", ["sound", *SENSOR_FAULTS])
def test_a_sensors_fault_is_named_whatever_the_bearing(sensor):
    for seed, condition in enumerate(CONDITIONS):
        samples = Vibration(Geometry(), condition, RATE, seed, sensor).record(1800, 1)
        flaw = record_flaw(samples, RATE, 30, "acceleration")
        assert (flaw.kind if flaw else "sound") == sensor, condition


def test_no_real_record_is_flawed(shared):
    folder = shared / "data" / "bearings"
    rows = list(csv.DictReader((folder / "manifest.csv").read_text().splitlines()))
    assert len(rows) == 26
    for row in rows:
        samples = 9.81 * pick_signal(load(folder / row["file"]), row["variable"] or None).values
        rate, shaft_hz = float(row["rate_hz"]), float(row["rpm"]) / 60
        assert record_flaw(samples, rate, shaft_hz, "acceleration") is None, row["file"]


@pytest.mark.parametrize(
    ("samples", "kind"),
    [
        (np.full(RATE, 2.5), "dead"),
        (np.round(0.5 * NOISE), "dead"),
        (np.where(TIMES < 0.8, NOISE, 0), "dead"),
        (np.where(TIMES < 0.5, NOISE, NOISE / 100), "unsteady"),
        (np.where(TIMES == 0.5, np.nan, NOISE), "gap"),
        (NOISE[:5000], "short"),
        (np.minimum(NOISE, 2.8), "clipping"),
        (np.clip(NOISE, -1.5, 1.5) + 0.003 * NOISE[::-1], "clipping"),
        (np.sign(NOISE), "clipping"),
    ],
)
def test_flaws_are_found_at_any_scale(samples, kind):
    assert [record_flaw(samples * scale, RATE, 30).kind for scale in (1e-6, 1e4)] == [kind] * 2


@pytest.mark.parametrize("hertz", [100, 317.3, 800, 1000, 3200, 6400])
def test_a_calibrators_tone_is_neither_clipped_nor_loose(hertz):
    tone = np.sin(2 * np.pi * hertz * TIMES)
    for samples in (tone, np.round(2000 * tone), tone + 1e-3 * NOISE):
        assert record_flaw(samples, RATE, 30) is None


def test_rounded_times_pass_and_one_lost_sample_does_not():
    assert timing_flaw(np.round(TIMES, 4)) is None
    assert "0.039 s" in timing_flaw(np.delete(TIMES, 1000)).message
    assert timing_flaw(np.delete(TIMES, slice(3, 300))).kind == "gap"


def test_speed_may_be_one_percent_high_or_two_low():
    flawed = [speed_flaw(rpm / 60, 30) is not None for rpm in (1763, 1764, 1818, 1819)]
    assert flawed == [True, False, False, True]
