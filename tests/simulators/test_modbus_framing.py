import pytest
from hypothesis import given
from hypothesis import strategies as st

from simulators.emulators.modbus.framing import Frame, RtuFraming, TcpFraming
from simulators.emulators.modbus.functions import Registers, answer

# The exchange printed in Delta's VFD manual.
REQUEST = bytes.fromhex("01 03 21 02 00 02 6F F7")
REPLY = bytes.fromhex("01 03 04 17 70 00 00 FE 5C")


def test_documented_rtu_exchange():
    framing = RtuFraming()
    registers = Registers("VFD", {0x2102: lambda: 6000, 0x2103: lambda: 0})
    (request,) = framing.receive(REQUEST)
    assert framing.encode(Frame(request.unit, answer(request.pdu, registers))) == REPLY


@pytest.mark.parametrize("kind", [RtuFraming, TcpFraming])
@given(size=st.integers(1, 60))
def test_frames_survive_any_split(kind, size):
    pdus = ["0300030003", "10000000020404761f40", "170003000100000001020476", "2b0e0100"]
    frames = [Frame(1, bytes.fromhex(pdu)) for pdu in pdus]
    framing = kind()
    stream = b"".join(map(framing.encode, frames))
    chunks = [stream[start : start + size] for start in range(0, len(stream), size)]
    assert [frame for chunk in chunks for frame in framing.receive(chunk)] == frames


@pytest.mark.parametrize("noise", [REQUEST[:-1] + b"\0", REQUEST[:5], b"\1\x10\0\0\0\x70\xe0"])
def test_rtu_ignores_a_broken_frame_and_finds_the_next(noise):
    framing = RtuFraming()
    assert framing.receive(noise) == []
    assert framing.receive(REQUEST) == [Frame(1, REQUEST[1:-2])]


def test_tcp_ignores_another_protocol():
    framing = TcpFraming()
    assert framing.receive(b"*IDN?;*OPC?\n") == []
    assert framing.receive(bytes.fromhex("1234 0000 0002 05 11")) == [Frame(5, b"\x11", 0x1234)]


@pytest.fixture
def words():
    return {0: 0, 1: 0}


@pytest.fixture
def registers(words):
    readers = {0: lambda: words[0], 1: lambda: words[1], 2: lambda: 0xBEEF}
    writers = {address: lambda word, a=address: words.update({a: word}) for address in words}
    return Registers("PLC", readers, writers)


@pytest.mark.parametrize(
    ("asked", "reply", "written"),
    [
        ("03 0001 0002", "03 04 0000 beef", [0, 0]),
        ("04 0002 0001", "04 02 beef", [0, 0]),
        ("06 0001 0009", "06 0001 0009", [0, 9]),
        ("10 0000 0002 04 0005 0006", "10 0000 0002", [5, 6]),
        ("17 0001 0002 0001 0001 02 0008", "17 04 0008 beef", [0, 8]),
        ("2b 0e 04 01", "2b 0e 04 81 00 00 01 01 03 504c43", [0, 0]),
        ("05 0000 ff00", "85 01", [0, 0]),
        ("03 0002 0002", "83 02", [0, 0]),
        ("03 0000 0000", "83 03", [0, 0]),
        ("03 0000 007e", "83 03", [0, 0]),
        ("03 0000", "83 03", [0, 0]),
        ("06 0002 0001", "86 02", [0, 0]),
        ("10 0001 0002 04 0005 0006", "90 02", [0, 0]),
        ("10 0000 0002 02 0005", "90 03", [0, 0]),
        ("17 0009 0001 0001 0001 02 0008", "97 02", [0, 0]),
        ("2b 0e 04 09", "ab 02", [0, 0]),
    ],
)
def test_functions(registers, words, asked, reply, written):
    assert answer(bytes.fromhex(asked), registers) == bytes.fromhex(reply)
    assert list(words.values()) == written
