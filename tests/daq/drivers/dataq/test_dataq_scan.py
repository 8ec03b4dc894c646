import pytest

from daq.drivers.dataq.scan import plan_scan
from daq.drivers.dataq.settings import DataqSettings
from daq.errors import SettingError
from daq.settings import validate


def plan(*sources, **keys):
    table = {"driver": "dataq", "address": "COM3", **keys}
    return plan_scan(validate(DataqSettings, table), sources)


@pytest.mark.parametrize(
    ("rate", "srate", "dec", "achieved"),
    [
        ("160 kHz", 375, 1, 160_000),
        ("44.1 kHz", 1361, 1, 44085.231),
        (1000, 60000, 1, 1000),
        (100, 60000, 10, 100),
        (2, 62500, 480, 2),
    ],
)
def test_the_nearest_rate(rate, srate, dec, achieved):
    scan = plan("ai0", rate=rate)
    assert (scan.srate, scan.dec, scan.rate_hz) == (srate, dec, pytest.approx(achieved))
    assert f"filter 0 {int(dec > 1)}" in scan.commands()


def test_a_slow_scan_fills_a_packet_with_each_sample():
    assert plan("ai5", rate=10).packet_s == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rate": "200 kHz"}, "rate: .*1.79 to 160000 Hz"),
        ({"rate": 1}, "rate: .*1.79 to 160000 Hz"),
        ({"range": 5}, "range: a DI-2108 has no 5 V range"),
        ({"model": "DI-4108", "ranges": {"ai1": 3}}, "ranges.ai1: .*10, 5, 2, 1, 0.5, 0.2 V"),
        ({"ranges": {"ai8": 10}}, "ranges.ai8: is no analog input"),
        ({"rate_range": 300}, "rate_range: .*no 300 Hz range"),
        ({"address": "tcp://127.0.0.1:5"}, "address: .*not a serial port"),
    ],
)
def test_what_the_device_cannot_do_is_refused(keys, message):
    with pytest.raises(SettingError, match=message):
        plan("ai0", **keys)
