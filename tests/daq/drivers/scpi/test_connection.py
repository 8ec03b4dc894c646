import asyncio
from contextlib import suppress

import pytest
from pyvisa_py.protocols.rpc import RPCUnpackError

from daq.clock import Clock
from daq.device import DeviceContext, DeviceSettings
from daq.errors import LinkError
from daq.scpi.link import ScpiLink


@pytest.mark.parametrize("step", ["read", "write"])
@pytest.mark.parametrize("error", [RuntimeError("Connection was dropped"), RPCUnpackError()])
async def test_the_safe_stop_reconnects_after_an_error_of_hislip_or_vxi11(
    attach, monkeypatch, step, error
):
    rig = await attach("scpi-generator", max_amplitude="5 V")
    await rig.device.switch(True)
    resource = rig.device._link._connection._resource

    def broken(*_):
        raise error

    monkeypatch.setattr(resource.visalib.sessions[resource.session], step, broken)
    await rig.device.make_safe()
    assert rig.model.excitations[-1][1] == 0
    assert "repeated on a new connection" in rig.events[-1].message


@pytest.mark.parametrize(
    ("start", "ask", "cause"),
    [
        (b"", lambda link: link.ask("X?"), "has no end"),
        (b"", lambda link: link.ask_bytes(4, "X?"), "does not start a block"),
        (b"#9999999999", lambda link: link.ask_bytes(4, "X?"), "999999999 points came"),
        (b"#14", lambda link: link.ask_bytes(4, "X?"), "has no end"),
    ],
)
async def test_a_reply_that_never_ends_is_a_lost_link(start, ask, cause):
    async def babble(reader, writer):
        with suppress(ConnectionError):
            await reader.readline()
            writer.write(b"Maker,Model,1,1\n")
            await reader.readline()
            writer.write(start + b"x" * 100_000)
            await reader.read()
        writer.close()

    async with await asyncio.start_server(babble, "127.0.0.1", 0) as server:
        address = f"tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        context = DeviceContext("dev", Clock(), lambda *_, **__: None)
        link = ScpiLink(DeviceSettings(driver="", address=address, timeout=5), context)
        with pytest.raises(LinkError, match=cause):
            await link.run(ask)
