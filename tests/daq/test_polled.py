import subprocess
import sys
from contextlib import aclosing

import numpy as np
import pytest

from daq.device import DeviceContext
from daq.errors import LinkError
from daq.polled import Polled, PolledSettings
from daq.streams import Signal
from simulators.clock import FastClock


class Thermometer(Polled):
    offers = {"temperature": Signal("degC", 0.001)}  # noqa: RUF012

    def read(self):
        return {"temperature": float(self.path.read_text())}


async def test_offers_and_read_make_a_driver(tmp_path):
    settings = PolledSettings(driver="thermometer", address="probe.txt", rate=0.001)
    context = DeviceContext("probe", FastClock(), print, ("temperature",), tmp_path)
    probe = Thermometer(settings, context)
    with pytest.raises(LinkError, match=r"probe at probe\.txt failed: .*No such file"):
        await probe.connect()
    (tmp_path / "probe.txt").write_text("84500")
    assert await probe.connect() == "Thermometer at probe.txt"
    async with aclosing(probe.blocks()) as blocks:
        taken = [await anext(blocks) for _ in range(3)]
        assert [block.samples.tolist() for block in taken] == [[[84500]]] * 3
        assert np.diff([block.start_s for block in taken]) == pytest.approx(1000, rel=0.1)
        (tmp_path / "probe.txt").write_text("")
        with pytest.raises(LinkError):
            await anext(blocks)
    await probe.close()


HUNG = """
import asyncio, threading
from daq.clock import Clock
from daq.device import DeviceContext
from daq.errors import LinkError
from daq.polled import Polled, PolledSettings

class Hung(Polled):
    def read(self):
        threading.Event().wait()

async def main():
    settings = PolledSettings(driver="hung", address="nowhere", timeout=0.005)
    device = Hung(settings, DeviceContext("hung", Clock(), print))
    for _ in range(2):
        try:
            await device.connect()
        except LinkError as error:
            print(error, threading.active_count())
        await device.close()

asyncio.run(main())
"""


def test_a_hung_call_is_a_lost_link_holds_one_thread_and_lets_the_process_end():
    ended = subprocess.run([sys.executable, "-c", HUNG], capture_output=True, text=True, timeout=60)
    assert (ended.returncode, ended.stderr) == (0, "")
    assert ended.stdout.splitlines() == ["hung at nowhere failed: no reply within 0.05 s. 2"] * 2
