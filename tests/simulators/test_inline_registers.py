import math
import struct

import pytest

from daq.errors import SettingError


@pytest.fixture
def device(bench_of, connect):
    async def start(table, **document):
        table = {"driver": "modbus", "address": "tcp://127.0.0.1:0"} | table
        return await connect(await bench_of({"devices": {"plc": table}} | document))

    return start


async def test_a_logger_shows_waves_in_each_registers_format(device, clock):
    registers = {
        "current": {"address": 0, "unit": "A"},
        "flow": {"address": 2, "table": "input", "type": "float32", "word_order": "little"},
        "door": {"address": 0, "table": "coil"},
        "pump": {"address": 2, "table": "coil"},
    }
    client = await device({"registers": registers})
    clock.time_s = 2.5
    assert await client.read(0) == 600
    words = (await client.ask(bytes.fromhex("04 0002 0002")))[2:]
    assert struct.unpack(">f", words[2:] + words[:2])[0] == pytest.approx(50 + 10 * math.cos(2))
    assert await client.ask(bytes.fromhex("01 0000 0003")) == b"\1\1\1"
    assert await client.ask(bytes.fromhex("03 0002 0002")) == b"\x83\2"


async def test_a_register_named_after_a_quantity_shows_it(device, clock):
    registers = {
        "speed": {"address": 7, "type": "int16", "scale": 0.1, "unit": "rpm"},
        "current": {"address": 9, "type": "int16", "unit": "mA"},
    }
    simulation = {"local_speed": "-300 rpm", "noise": 0}
    client = await device({"registers": registers}, rig="rolling", simulation=simulation)
    clock.time_s = 3
    assert [await client.read(address) for address in (7, 8, 9)] == [-3000, 0, -32768]


async def test_a_loggers_drive_is_at_work(device, clock):
    client = await device({"map": "abb-dcs800"})
    clock.time_s = 5
    assert await client.read(4) == pytest.approx(8000, abs=50)
    assert await client.read(115) > 850


async def test_a_register_with_no_address(device):
    with pytest.raises(SettingError, match=r"devices\.plc\.registers\.flow\.address: .*missing"):
        await device({"registers": {"flow": {}}})
