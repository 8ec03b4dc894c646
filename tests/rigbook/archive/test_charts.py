import json

import numpy as np
import pytest

from daq.streams import ChannelSpec, Event
from rigbook.archive.overlays import gather_overlay
from rigbook.archive.trends import gather_trend


def test_trend_of_passes_keeps_simulated_and_cut_ones_out(cli, tmp_path, record, a_pass):
    record("b.h5", 2, {"passes": [a_pass("2", 2, 200), a_pass("3", 2, 7, complete=False)]})
    record("c.h5", 1, {"passes": [a_pass("1", 1, 100)]})
    record("a.h5", 3, {"passes": [a_pass("4", 3, 900)]}, simulated=True)
    report = tmp_path / "trend.html"
    found = cli("trend", tmp_path, "--value", "passes.mean_force_n", "--report", report, "--json")
    real, simulated = found.json["charts"][0]["curves"]
    assert (real["y"], real["uncertainty"], real["simulated"]) == ([100, 200], [2, 4], False)
    assert [moment[:10] for moment in real["x"]] == ["2026-03-01", "2026-03-02"]
    assert (simulated["y"], simulated["simulated"]) == ([900], True)
    assert "not recorded whole: 1" in found.json["warnings"][0]
    assert "SIMULATED" in report.read_text(encoding="utf-8")
    refused = cli("trend", tmp_path, "--value", "mean_force")
    assert refused.code == 2 and "passes.mean_force_n" in refused.err


def test_trend_follows_a_mode_by_its_frequency(tmp_path, record):
    for day, modes in enumerate([{34: 1, 1060: 2, 1072: 3}, {1061: 4, 1074: 5}, {34.5: 6}], 1):
        listed = [{"frequency_hz": hertz, "loss_factor": eta} for hertz, eta in modes.items()]
        record(f"{day}.h5", day, {"modes": listed})
    curves = gather_trend(tmp_path, "modes.loss_factor").charts[0].curves
    assert [curve.y for curve in curves] == [[1, 6], [2, 4], [3, 5]]


@pytest.mark.parametrize(("rig", "procedure"), [("rolling", "passes"), ("plant", "shift")])
def test_passes_are_aligned_at_the_bite(cli, record, rig, procedure):
    times, noise = np.arange(3000) / 100, np.random.default_rng(0).normal(0, 0.3, (2, 3000))
    paths = [
        record(
            f"{bite_s}.h5",
            rig=rig,
            procedure=procedure,
            settings={rig: {"motor_constant": 2, "roll_radius": "100 mm"}},
            rate=100,
            channels={
                ChannelSpec("current", "A"): 20 + 100 * (abs(times - bite_s - 1) < 1) + noise[0],
                ChannelSpec("speed", "rad/s"): 50 + noise[1] / 30,
            },
        )
        for bite_s in (11, 17)
    ]
    found = cli("overlay", *paths, record("other.h5"), "--json").json
    curves = found["charts"][0]["curves"]
    assert [curve["name"].split(",")[0] for curve in curves] == ["11: pass 1", "17: pass 1"]
    for curve in curves:  # 2 N·m/A × 100 A on two rolls of 0.1 m
        force_kn = np.interp([-0.2, 0.2, 1.8, 2.2], curve["x"], curve["y"])
        assert force_kn == pytest.approx([0, 1, 1, 0], abs=0.03)
    assert "other.h5 is left out" in found["warnings"][0]
    assert cli("overlay", *paths, "--match", "pass 9").code == 2


def test_decay_falls_by_its_loss_factor(record):
    since_s = np.arange(8000) / 4000 - 0.1
    ring = np.exp(-np.pi * 0.01 * 100 * since_s) * np.sin(2 * np.pi * 100 * since_s) * (since_s > 0)
    ring += np.random.default_rng(0).normal(0, 1e-4, len(ring))
    path = record(
        "tap.h5",
        values={"modes": [{"frequency_hz": 100}]},
        rig="damping",
        settings={"damping": {"thickness": "10 mm"}},
        rate=4000,
        channels={ChannelSpec("acceleration", "m/s^2"): ring},
        events=[Event(2, "tap", "", {"start_s": 0, "hit_s": 0.1, "end_s": 2})],
    )
    (curve,) = gather_overlay([path]).charts[0].curves
    assert np.interp([0, 100], curve.x, curve.y) == pytest.approx([0, -27.3], abs=0.3)


def test_bearing_curve_is_the_mean_of_a_stages_traces(cli, record, tmp_path):
    x_um, traces, files = np.arange(4000), [], []
    for place, amplitude_um in (("A", 1), ("B", 3)):
        rows = (f"{x},{amplitude_um * np.cos(2 * np.pi * x / 100):.5f}" for x in x_um)
        files.append((f"{place}/trace.csv", "\n".join(["x [um],z [um]", *rows])))
        named = {"place": place, "folder": place, "fingerprint": place}
        traces.append(named | {"names": ["trace.csv"], "length_m": 0.004})
    stage = {"planned_cycles": 500, "cycles": 500, "traces": traces}
    files.append(("logbook.json", json.dumps({"places": ["A", "B"], "stages": [stage]})))
    path = record("wear.h5", rig="surface", settings={"surface": {"primary": True}}, files=files)
    found = cli("overlay", path, "--report", tmp_path / "overlay.html", "--json").json
    (curve,) = found["charts"][0]["curves"]
    assert curve["name"] == "wear: 500 cycles"
    expected_um = 2 * (1 - np.cos(np.pi * np.array(curve["x"]) / 100))
    assert curve["y"] == pytest.approx(expected_um, abs=0.1)


def test_dated_items_make_one_curve(tmp_path, record):
    track = [{"time_utc": f"2026-03-01T1{n}:00:00.000+00:00", "drift": n} for n in (3, 4)]
    record("a.h5", values={"idle_track": track})
    (curve,) = gather_trend(tmp_path, "idle_track.drift").charts[0].curves
    assert (curve.x, curve.y) == ([point["time_utc"] for point in track], [3, 4])
