import pytest

from daq.channels import ChannelSettings, describe_channel
from daq.errors import SettingError
from daq.streams import Signal

ADC = Signal("V", scale=10 / 32768)


def reading(signal, raw, **keys):
    spec = describe_channel("x", ChannelSettings(source="d.s", **keys), signal)
    return raw * spec.scale + spec.offset


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, 5.0),
        ({"unit": "mV"}, 5000.0),
        ({"unit": "A", "scale": 300}, 1500.0),
        ({"unit": "A", "scale": "0.3 kA/V", "offset": -20}, 1480.0),
        ({"unit": "A", "scale": "10 mV/A"}, 500.0),
        ({"unit": "m/s^2", "scale": "100 mV/g"}, 50 * 9.80665),
        ({"unit": "m/s^2", "scale": "10 mV/(m/s^2)"}, 500.0),
        ({"unit": "rad/s", "scale": "20 rad/s/V"}, 100.0),
        ({"unit": "degC", "scale": "10 mV/degC"}, 500.0),
        ({"unit": "degC", "scale": "20 K/V"}, 100.0),
    ],
)
def test_five_volts_become_the_sensors_quantity(keys, expected):
    assert reading(ADC, 16384, **keys) == pytest.approx(expected)


def test_a_temperature_is_converted_with_its_zero():
    assert reading(Signal("degC", scale=0.1), 250, unit="K") == pytest.approx(298.15)


@pytest.mark.parametrize(
    ("keys", "key", "words"),
    [
        ({"unit": "A"}, "unit", "Add the sensor's scale"),
        ({"unit": "furlongz"}, "unit", "not a known unit"),
        ({"unit": "A", "scale": 0}, "scale", "zero"),
        ({"unit": "A", "scale": "3 kg/V"}, "scale", "does not relate"),
    ],
)
def test_a_scaling_that_makes_no_sense_is_refused(keys, key, words):
    with pytest.raises(SettingError, match=words) as refused:
        reading(ADC, 0, **keys)
    assert refused.value.key == ("channels", "x", key)
