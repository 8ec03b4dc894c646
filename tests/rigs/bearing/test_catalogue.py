import pytest

from daq.errors import InputError
from rigs.bearing.catalogue import Bearing, find_bearing

OWN = """[bearings."NU 205"]
kind = "roller"
elements = 13
element_diameter = "7.5 mm"
pitch_diameter = "39 mm"
clearances = { CN = ["20 um", "45 um"] }
"""


@pytest.mark.parametrize("name", ["6205", "SKF 6205", "6205-2RS", "skf 6205-2rsh/c3", "6205ZZ"])
def test_names_match_loosely(name):
    assert find_bearing(name).geometry.outer_hz(1) == pytest.approx(3.5848, abs=1e-4)


@pytest.mark.parametrize("name", ["62052", "620", "16205", "NU 6205", "6205/22", ""])
def test_another_bearing_is_never_taken_for_it(name):
    with pytest.raises(InputError, match="It holds 6203, 6205"):
        find_bearing(name)


def test_tables_by_size_and_the_json_form():
    bearing = find_bearing("6203")
    assert (bearing.clearance_range("c3"), bearing.axial_load_n) == ((11e-6, 25e-6), 70)
    roller = find_bearing("Rexnord ZA-2115")
    assert Bearing.model_validate(roller.model_dump(mode="json")) == roller
    with pytest.raises(InputError, match="No clearance"):
        roller.clearance_range("CN")


def test_a_users_catalogue_adds_and_overrides(tmp_path):
    path = tmp_path / "own.toml"
    path.write_text(OWN + OWN.replace("NU 205", "6205"))
    assert find_bearing("FAG NU205", path).clearance_range("CN") == pytest.approx((20e-6, 45e-6))
    assert [find_bearing(name, path).elements for name in ("6205-2Z", "6203")] == [13, 8]
    path.write_text(OWN.replace('"39 mm"', "39"))
    with pytest.raises(InputError, match=r"line 5.*pitch_diameter"):
        find_bearing("6203", path)
