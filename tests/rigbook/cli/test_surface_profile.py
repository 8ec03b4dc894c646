import csv
import re

import numpy as np
import pytest

from daq.importers.profiles.load import load_profile


@pytest.fixture
def samples(shared):
    return shared / "data" / "profiles"


@pytest.fixture
def profile(cli, samples):
    def run(file, *flags):
        finished = cli("surface", "profile", samples / file, *flags, "--json")
        assert finished.code == 0, finished.err
        return finished.json["profiles"][0]

    return run


def references(samples, origin):
    with (samples / "manifest.csv").open(encoding="utf-8") as manifest:
        rows = [row for row in csv.DictReader(manifest) if row["reference_origin"] == origin]
    assert rows
    for row in rows:
        others = re.findall(r"(\w+)=(-?[\d.]+)", row["other_reference_values"])
        yield row, {name: float(value) for name, value in others}


def test_the_mitutoyo_workbook_gives_the_instruments_figures(profile, samples):
    file = "mitutoyo_xlsx/surftest_real.xlsx"
    found = profile(file)
    ours, theirs = found["parameters"], found["instrument_results"]
    assert (found["points"], found["step_um"], theirs["Ra_um"]) == (6664, 1.5, 3.308)
    for key in ("Ra_um", "Rq_um", "Rz_um", "Rp_um", "Rv_um", "Rt_um", "Rsk", "Rku", "RDq", "Rc_um"):
        assert round(ours[key], 3) == theirs[key], key
    assert round(ours["RSm_um"], 1) == theirs["RSm_um"]
    for key, tolerance in (("Rk_um", 0.01), ("Rpk_um", 0.07), ("Rvk_um", 0.07)):
        assert ours[key] == pytest.approx(theirs[key], rel=tolerance), key
    curve = load_profile(samples / file).instrument_bearing_curve
    assert found["bearing_curve"]["material_ratio_percent"][:100] == pytest.approx(curve, abs=0.05)
    assert {"p", "l", "max_deviation"} <= set(found["fits"]["binomial"])


def test_nists_values(profile, samples):
    for row, values in references(samples, "NIST"):
        ours = profile(row["file"], "--primary")["parameters"]
        for key in (*(f"P{name}_um" for name in (*"aqztpvc", "Sm")), "Psk", "Pku"):
            expected = values[key.removesuffix("_um")]
            assert ours[key] == pytest.approx(expected, rel=1e-4, abs=1e-9), (row["file"], key)


def test_the_smd_files(profile, samples):
    for row, values in references(samples, "peer-computed"):
        flags = ("--cutoff-mm", 0.8, "--short-cutoff-um", 0, "--sampling-lengths", int(values["N"]))
        ours = profile(row["file"], *flags)["parameters"]
        for key in ("Ra_um", "Rz_um"):
            assert ours[key] == pytest.approx(float(row[key]), rel=0.005), (row["file"], key)


@pytest.mark.parametrize("name", ["I_EspeI_3", "II_EspeIII_3", "IV_EspeIII_1", "IV_EspeIV_4"])
def test_a_surfcom_primary_profile_matches_the_instruments_filter(profile, samples, name):
    found = profile(f"surfcom_tx/Grupo{name}.tx1")
    filtered = np.loadtxt(samples / f"surfcom_tx/Grupo{name}.tx2", skiprows=2)
    half_cutoff = round(1250 / found["step_um"])
    ra = np.abs(filtered[half_cutoff:-half_cutoff]).mean()
    assert found["parameters"]["Ra_um"] == pytest.approx(ra, rel=0.03)
    assert found["instrument_results"]["Ra_um"] == pytest.approx(ra, rel=1e-3)


def test_a_dektak_is_compared_between_its_cursors(profile):
    found = profile("dektak_csv/dektak-1.csv")
    for key in ("Ra_um", "Rq_um", "Rz_um", "Rsk"):
        theirs = found["instrument_results"][key]
        assert found["between_cursors"][key] == pytest.approx(theirs, rel=0.002), key


def test_a_file_of_results_alone_shows_them(cli, samples):
    finished = cli("surface", "profile", samples / "mitutoyo_sj410_txt/12A11003.TXT")
    assert finished.code == 0
    assert re.search(r"Rz, µm +32\.701", finished.out)


def test_a_report_of_a_pasted_column_and_a_flat_one(cli, tmp_path):
    np.savetxt(tmp_path / "sine.txt", np.sin(np.arange(2000) / 5), fmt="%.4f")
    np.savetxt(tmp_path / "flat.txt", np.full(2000, 0.5), fmt="%.4f")
    files, report = (tmp_path / "sine.txt", tmp_path / "flat.txt"), tmp_path / "report.html"
    flags = ("--step-um", 2, "--height-unit", "um", "--standard", 21920, "--report", report)
    sine, flat = cli("surface", "profile", *files, *flags, "--json").json["profiles"]
    assert sine["parameters"]["Ra_um"] == pytest.approx(2 / np.pi, rel=0.01)
    assert sine["convention"].startswith("ISO 21920")
    assert (flat["fits"], flat["reasons"]["Rsk"]) == (None, "the profile is flat")
    assert "Bearing curve of sine.txt" in report.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flag", "value"), [("--cutoff-mm", "0"), ("--short-cutoff-um", "nan"), ("--standard", "1")]
)
def test_a_wrong_flag_is_named(cli, flag, value):
    finished = cli("surface", "profile", "trace.txt", flag, value)
    assert finished.code == 2
    assert flag.lstrip("-") in finished.err
