import numpy as np
import pytest

LISTED = [
    ("beam_steel.csv --channel accel_2 --start 1 --end 3", 7.84, 0.0179),
    ("cantilever_30cm.csv --start 1 --end 3", 16.32, 0.0075),
    ("cantilever_30cm.csv --start 10 --end 15", 16.37, 0.00435),
    ("cantilever_30cm_clipped.csv --start 1 --end 3", 16.32, 0.0083),
    ("cantilever_empty_box.csv --start 4 --end 19", 3.918, 0.0035),
    ("hammer_case1_time.csv --channel chan_2 --start 0.2 --end 2.5", 212.1, 0.00176),
    ("hammer_case1_frf.csv", 212.1, 0.0017),
]


@pytest.mark.parametrize(("command", "hertz", "loss_factor"), LISTED)
def test_real_records_give_their_listed_values(cli, shared, command, hertz, loss_factor):
    name, *flags = command.split()
    mode = cli("damping", "decay", shared / "data/decays" / name, *flags, "--json").json["modes"][0]
    assert mode["frequency_hz"] == pytest.approx(hertz, rel=0.005)
    assert mode["loss_factor"] == pytest.approx(loss_factor, rel=0.05)


@pytest.mark.parametrize(
    ("name", "clipped"), [("cantilever_30cm.csv", False), ("cantilever_30cm_clipped.csv", True)]
)
def test_whole_records_carry_their_warnings(cli, shared, name, clipped):
    found = cli("damping", "decay", shared / "data/decays" / name, "--json").json
    warnings = " ".join(found["warnings"])
    assert "amplitude-dependent" in warnings
    assert ("clipped" in warnings) == clipped
    assert set(found["modes"][0]["flags"]) - {"clipped"} == {"amplitude-dependent"}


TIMES = np.arange(0, 2, 0.001)
RING = np.exp(-np.pi * 40 * 0.02 * TIMES) * np.sin(2 * np.pi * 40 * TIMES)


def table(tmp_path, header, *columns):
    path = tmp_path / "record.csv"
    np.savetxt(path, np.column_stack(columns), "%.6f", ",", header=header, comments="")
    return path


@pytest.mark.parametrize(("header", "scale"), [("time_s,a", 1), ("Time [ms],a", 1000)])
def test_the_window_is_on_the_files_own_time_axis(cli, tmp_path, header, scale):
    path = table(tmp_path, header, (TIMES + 100) * scale, RING)
    found = cli("damping", "decay", path, "--start", 100.5, "--end", 101.5, "--json").json
    assert (found["start_s"], found["end_s"]) == pytest.approx((100.5, 101.5), abs=0.002)
    assert found["modes"][0]["amplitude"] == pytest.approx(np.exp(-np.pi * 0.4), rel=0.01)


def test_several_channels_are_listed(cli, tmp_path):
    ended = cli("damping", "decay", table(tmp_path, "time_s,left,right", TIMES, RING, RING))
    assert ended.code == 2
    assert '"left" (2), "right" (3). Choose one with --channel' in ended.err


def test_a_missing_rate_is_asked_for(cli, tmp_path):
    path = table(tmp_path, "accel", RING)
    assert "--rate" in cli("damping", "decay", path).err
    mode = cli("damping", "decay", path, "--rate", 1000, "--json").json["modes"][0]
    assert mode["loss_factor"] == pytest.approx(0.02, rel=0.001)


def test_a_steady_tone_ends_with_a_message(cli, tmp_path):
    ended = cli("damping", "decay", table(tmp_path, "time_s,a", TIMES, np.sin(200 * TIMES)))
    assert (ended.code, ended.out) == (2, "")
    assert "record.csv: No free decay" in ended.err


def test_a_response_in_decibels_and_degrees(cli, tmp_path):
    hertz = np.arange(1, 200, 0.2)
    response = 1e4 / (80**2 - hertz**2 + 0.01j * 80 * hertz)
    columns = hertz, 20 * np.log10(np.abs(response)), np.angle(response, deg=True)
    path = table(tmp_path, "Frequency [Hz],Magnitude [dB],Phase [deg]", *columns)
    mode = cli("damping", "decay", path, "--json").json["modes"][0]
    assert (mode["frequency_hz"], mode["loss_factor"]) == pytest.approx((80, 0.01), rel=0.002)


def test_the_report_holds_the_envelopes(cli, tmp_path):
    report = tmp_path / "decay.html"
    ended = cli("damping", "decay", table(tmp_path, "time_s,a", TIMES, RING), "--report", report)
    assert ended.code == 0
    assert "Envelopes" in report.read_text(encoding="utf-8")
