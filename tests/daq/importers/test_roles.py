import math

import pytest

from daq.errors import InputError
from daq.importers.load import load
from daq.importers.roles import CURRENT, SPEED, VOLTAGE, pick, pick_optional


@pytest.mark.parametrize(
    ("role", "headings"),
    [
        (CURRENT, "Field current [A];Armature current [A]"),
        (CURRENT, "Ток возбуждения, А;Ток якоря, А"),
        (CURRENT, "CurrentCommand;CurrentFeedback"),
        (CURRENT, "Current [%];I (A)"),
        (SPEED, "Speed set-point [rad/s];Speed [rad/s]"),
        (SPEED, "Завдання швидкості, рад/с;Швидкість, рад/с"),
        (SPEED, "Strip speed [m/s];n [rad/s]"),
        (SPEED, "Mains [Hz];omega_rad_s"),
        (VOLTAGE, "v [m/s];U [V]"),
    ],
)
def test_the_measured_column_wins(table, role, headings):
    assert list(pick(table(f"{headings}\n1;2\n"), role).values) == [2]


@pytest.mark.parametrize("wanted", ["right", "RIGHT (kA)", "Right [kA]", "2"])
def test_a_flag_settles_an_ambiguous_file(table, wanted):
    dataset = table("Left [A],Right [kA]\n1,2\n")
    with pytest.raises(InputError, match=r"Left \[A\].*Right \[kA\].*--current"):
        pick(dataset, CURRENT)
    assert list(pick(dataset, CURRENT, wanted).values) == [2000]


def test_missing_units_and_columns(table):
    dataset = table("Current,Speed\n1,60\n")
    assert "taken to be in A" in pick(dataset, CURRENT).warnings[0]
    assert pick(dataset, SPEED, unit="об/мин").values == pytest.approx([math.tau])
    assert pick_optional(dataset, VOLTAGE) is None
    with pytest.raises(InputError, match="--speed-unit"):
        pick(dataset, SPEED)
    with pytest.raises(InputError, match=r'"U" matches no columns.*"Current"'):
        pick_optional(dataset, VOLTAGE, "U")


def test_a_real_dynamometer_map(shared):
    dataset = load(shared / "data/drives/odrive_data.csv")
    assert (pick(dataset, SPEED).name, len(dataset.columns)) == ("Output Speed", 19)
    assert dataset.columns[9].unit == "N*mm"
    with pytest.raises(InputError, match="q-axis current"):
        pick(dataset, CURRENT)
