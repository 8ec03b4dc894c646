from math import pi, sqrt

import pytest
from pytest import approx

from daq.errors import InputError
from daq.shipped import config_folder
from rigs.damping.structure import read_structure
from rigs.damping.structure_result import prediction_result

PAIR = """bands = [1000]
[elements.a]
area = "2 m^2"
thickness = "10 mm"
loss_factor = 0.01
power = "1 W"
[elements.b]
area = "1 m^2"
thickness = "2.5 mm"
loss_factor = 0.02
[[joints]]
between = ["a", "b"]
length = "3 m"
transmission = 0.2
"""


def predict(tmp_path, text):
    (tmp_path / "frame.toml").write_text(text)
    return prediction_result(read_structure(tmp_path / "frame.toml")).values["elements"]


def test_two_plates_match_the_solution_by_hand(tmp_path):
    omega = 2 * pi * 1000
    speed_a = sqrt(omega * 0.01 * sqrt(210e9 / (12 * 0.91 * 7850)))
    speed_b = speed_a / 2
    loss_a, loss_b = 0.01 * omega / (2 * speed_a) * 2, 0.02 * omega / (2 * speed_b)
    ratio = (0.2 * 3 / pi) / (0.1 * 3 / pi + loss_b)
    flow = 1 / (loss_a + loss_b * ratio)
    expected = [sqrt(flow / (2 * speed_a * 78.5)), sqrt(flow * ratio / (2 * speed_b * 19.625))]
    assert [each["overall_velocity_m_s"] for each in predict(tmp_path, PAIR)] == approx(expected)


def test_the_example_dissipates_the_power_put_in(cli):
    example = config_folder() / "structures/machine-frame.toml"
    elements = cli("damping", "predict", example, "--json").json["elements"]
    masses = [2.4 * 0.016 * 7850, 1.8 * 0.01 * 7850, 1.2 * 0.003 * 2700]
    for index, milliwatts in enumerate([2, 5, 12, 8, 3, 1]):
        bands = [element["bands"][index] for element in elements]
        lost = sum(
            band["loss_factor"] * 2 * pi * band["frequency_hz"] * mass * band["velocity_m_s"] ** 2
            for band, mass in zip(bands, masses, strict=True)
        )
        assert lost == approx(milliwatts / 1000)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"10 mm"', "10", "line 4: elements.a.thickness: .*needs its unit"),
        ("0.02", "[0.02, 0.03]", "line 10: elements.b.loss_factor: has 2 values"),
        ("loss_factor = 0.02", "", "line 7: elements.b.loss_factor: this key is missing"),
        ('"b"]', '"bb"]', 'line 12: joints.0.between: .*Did you mean "b"'),
        ("0.2\n", "1.2\n", "line 14: joints.0.transmission"),
        ('power = "1 W"', "", "none takes in power"),
    ],
)
def test_mistakes_name_key_and_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        predict(tmp_path, PAIR.replace(old, new))
