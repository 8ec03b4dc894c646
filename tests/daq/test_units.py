import math
import subprocess
import sys

import pint
import pytest

from daq import units
from daq.errors import InputError
from daq.unit_names import COMMON


@pytest.mark.parametrize(
    ("written", "tidy"),
    {
        "об/мин": "rpm",
        "об/хв": "rpm",
        "RPM": "rpm",
        "кА": "kA",
        "rad.s": "rad/s",
        "N.mm": "N*mm",
        "Deg C": "degC",
        "°С": "degC",
        "sec": "s",
        "мкм": "um",
        "µm": "um",
        "Volts": "V",
        "m/s²": "m/s^2",
        "мин⁻¹": "1/min",
        "%": "%",
        "": "",
        "кН·м": "kN*m",
        "parrots": None,
        "9**9**9": None,
        "m^99": None,
        "__import__('os')": None,
    }.items(),
)
def test_spellings(written, tidy):
    assert units.canonical(written) == tidy


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("150 mm", "m", 0.15),
        ("9,5 N*m/A", "V*s/rad", 9.5),
        ("60 rpm/s", "rad/s^2", math.tau),
        ("1 Hz", "rad/s", math.tau),
        ("60 1/min", "rad/s", math.tau),
        ("1 rev/s", "rpm", 60),
        ("120 rpm", "Hz", 2),
        ("180°", "rad", math.pi),
        ("2 min", "s", 120),
        ("100 degC", "K", 373.15),
        ("212 °F", "degC", 100),
        ("6 degC/min", "K/s", 0.1),
        ("1 GB", "byte", 1e9),
        ("1 MiB", "byte", 2**20),
        ("100 mV/g", "V/(m/s^2)", 0.1 / 9.80665),
        ("500 g", "kg", 0.5),
        ("−5 %", "", -0.05),
    ],
)
def test_quantities(text, unit, value):
    assert units.parse_quantity(text, unit) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("150", 'needs its unit, such as "150 mm"'),
        ("3 A", '"A" to "m"'),
        ("9**9**9 m", "not a known unit"),
        ("1e999 m", "too large"),
        ("1,500 mm", "two ways"),
        ("nan m", "not a number"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        units.parse_quantity(text, "m")


def test_a_bare_number_is_taken_only_on_request():
    assert units.parse_quantity("2,5", "s", bare=True) == 2.5


def test_an_angle_is_not_a_plain_number():
    assert not units.convertible("%", "rad")


def test_the_common_units_agree_with_pint():
    registry = pint.UnitRegistry()
    for name, (scale, _, offset) in COMMON.items():
        assert registry.Quantity(1.0, name).to_base_units().m == pytest.approx(scale + offset)


def test_common_units_do_not_load_pint():
    script = (
        "import sys; from daq import units; units.conversion('rpm', 'rad/s'); "
        "units.parse_quantity('150 mm', 'm'); sys.exit('pint' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_a_bare_speed_is_answered_with_rpm():
    with pytest.raises(InputError, match='such as "1800 rpm"'):
        units.parse_quantity("1800", "rad/s")
