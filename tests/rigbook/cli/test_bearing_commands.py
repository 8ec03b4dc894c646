import numpy as np
import pytest
import soundfile

from simulators.bearing_vibration import Geometry, Vibration

RATE = 12_000
AS_6205 = ("--rpm", 1800, "--bearing", "SKF 6205")
SIZES = ("--rpm", 1800, "--elements", 9, "--element-mm", 7.94, "--pitch-mm", 39.04)


def wav(folder, condition="good", sensor="sound"):
    samples = Vibration(Geometry(), condition, RATE, 1, sensor).record(1800, 1)
    soundfile.write(folder / "record.wav", samples, RATE, "FLOAT")
    return folder / "record.wav"


@pytest.mark.parametrize(
    ("condition", "sensor", "expected"),
    [
        ("good", "sound", (0, "accept", "none")),
        ("inner", "sound", (1, "reject", "inner")),
        ("good", "clipping", (2, "invalid", "unclear")),
        ("good", "loose", (2, "invalid", "unclear")),
    ],
)
def test_verdicts_and_exit_codes(cli, tmp_path, condition, sensor, expected):
    ended = cli("bearing", "diagnose", wav(tmp_path, condition, sensor), *SIZES, "--json")
    assert (ended.code, ended.json["verdict"], ended.json["defect"]) == expected
    assert ended.json["bands"] == []
    assert any("diagnosis alone" in warning for warning in ended.json["warnings"])


def test_levels_of_a_table_in_g_against_limits(cli, tmp_path):
    times = np.arange(RATE) / RATE
    in_g = np.sqrt(2) * 200e-6 * 2 * np.pi * 123 * np.sin(2 * np.pi * 123 * times) / 9.80665
    table, limits, report = (tmp_path / name for name in ("a.csv", "l.toml", "r.html"))
    np.savetxt(table, np.c_[times, in_g], "%.5f", ",", header="time [s],a [g]", comments="")
    limits.write_text('[limits]\nlow = "0.15 mm/s"')
    ended = cli(
        "bearing", "diagnose", table, *AS_6205, "--limits", limits, "--json", "--report", report
    )
    low, _, high = ended.json["bands"]
    assert (low["rms_um_s"], low["level_db"]) == pytest.approx((200, 72.04), rel=1e-3)
    assert (high["measured"], high["rms_um_s"]) == (False, None)
    assert "Low band is 200 µm/s, over the limit of 150." in ended.json["reasons"]
    assert (ended.code, ended.json["report"]) == (1, str(report))
    assert ">FAIL<" in report.read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--rpm", 1800), "--bearing"),
        (SIZES[:-2], "--pitch-mm"),
        ((*SIZES, "--bearing", "6205"), "not both"),
        ((*SIZES, "--contact-angle", 120), "contact angle"),
        (("--rpm", 0, "--bearing", "6205"), "--rpm"),
        ((*AS_6205, "--unit", "V"), "no acceleration or velocity"),
        ((*AS_6205, "--rate", 48_000), "contradicts"),
    ],
)
def test_bad_flags_are_named(cli, tmp_path, flags, message):
    ended = cli("bearing", "diagnose", wav(tmp_path), *flags, "--json")
    assert (ended.code, ended.out) == (2, "")
    assert message in ended.err


def test_lot_and_learn_refuse_what_they_cannot_use(cli, tmp_path):
    assert "no inspected bearing" in cli("bearing", "lot", tmp_path).err
    kept = tmp_path / "limits.toml"
    kept.write_text("mine")
    assert "exists" in cli("bearing", "learn", tmp_path, "--out", kept).err
    assert kept.read_text() == "mine"
