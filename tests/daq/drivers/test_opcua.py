import math
import socket
from contextlib import aclosing

import pytest
from asyncua import Server, ua
from asyncua.crypto.permission_rules import User, UserRole

from daq.clock import Clock
from daq.device import DeviceContext
from daq.drivers.opcua import OpcUaDevice, OpcUaSettings
from daq.errors import DeviceError, InputError, LinkError, SettingError
from daq.settings import validate


class Users:
    def get_user(self, iserver, username=None, password=None, certificate=None):
        return User(role=UserRole.User) if (username, password) == ("logger", "s3cret") else None


def device(address, events, node="ns=2;s=current", **keys):
    table = {
        "driver": "opcua",
        "address": address,
        "rate": 200,
        "timeout": 5,
        "username": "logger",
        "password_env": "PLC_PASSWORD",
        "nodes": {"current": {"id": node, "unit": "A"}, "guard": {"id": "ns=2;s=guard"}},
    }
    context = DeviceContext("plc", Clock(), lambda *e, **_: events.append(e), ("current", "guard"))
    return OpcUaDevice(validate(OpcUaSettings, table | keys), context)


# One test, as the server takes seconds to start.
async def test_against_asyncuas_server(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"opc.tcp://127.0.0.1:{probe.getsockname()[1]}"
    server = Server(user_manager=Users())
    await server.init()
    server.set_endpoint(address)
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    await server.register_namespace("urn:mill")
    current = await server.nodes.objects.add_variable("ns=2;s=current", "2:current", 431.5)
    await server.nodes.objects.add_variable("ns=2;s=guard", "2:guard", True)
    await server.nodes.objects.add_variable("ns=2;s=heat", "2:heat", "H-17")
    await server.start()

    async def refused(error, words, **keys):
        plc = device(address, [], **keys)
        with pytest.raises(error, match=words):
            await plc.connect()
        await plc.close()

    await refused(InputError, "PLC_PASSWORD")
    monkeypatch.setenv("PLC_PASSWORD", "wrong")
    await refused(LinkError, "BadUserAccessDenied")
    monkeypatch.setenv("PLC_PASSWORD", "s3cret")
    await refused(DeviceError, "no variable plc.current", node="ns=2;s=missing")
    await refused(DeviceError, "not a number", node="ns=2;s=heat")

    events = []
    plc = device(address, events)
    assert "FreeOpcUa" in await plc.connect()
    assert (plc._client.session_timeout, plc._client._watchdog_intervall) == (60_000, 5)
    async with aclosing(plc.blocks()) as blocks:
        assert (await anext(blocks)).samples.tolist() == [[431.5], [1.0]]
        broken = ua.DataValue(ua.Variant(9.0), ua.StatusCode(ua.StatusCodes.BadSensorFailure))
        await server.write_attribute_value(current.nodeid, broken)
        assert math.isnan((await anext(blocks)).samples[0, 0])
        assert math.isnan((await anext(blocks)).samples[0, 0])
        assert [kind for kind, _ in events] == ["warning"]

        await server.write_attribute_value(current.nodeid, ua.DataValue(ua.Variant(12.0)))
        await server.stop()
        with pytest.raises(LinkError):
            await anext(blocks)
    await plc.close()
    await server.start()
    await plc.connect()
    async with aclosing(plc.blocks()) as blocks:
        assert (await anext(blocks)).samples[0, 0] == 12.0
    await plc.close()
    await server.stop()


def test_a_password_in_the_address_is_refused_and_not_repeated():
    with pytest.raises(SettingError, match="password_env") as refused:
        device("opc.tcp://logger:s3cret@127.0.0.1:4840", [])
    assert "s3cret" not in str(refused.value)


@pytest.mark.parametrize("node", ["ns=2;i=Current", "ns=2;g=17", "Current"])
def test_a_malformed_node_id_is_a_mistake_in_the_rig_file(node):
    with pytest.raises(SettingError, match="is no node id"):
        device("opc.tcp://127.0.0.1:4840", [], node=node)
