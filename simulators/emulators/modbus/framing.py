"""Modbus TCP and RTU frames: bytes in, requests out, and no I/O."""

import struct
from dataclasses import dataclass

_MBAP = struct.Struct(">HHHB")
_LONGEST_PDU = 253
# A request's RTU length without its data, and where the count of data bytes stands.
_RTU_LENGTHS: dict[int, tuple[int, int | None]] = {
    **dict.fromkeys((1, 2, 3, 4, 5, 6), (8, None)),
    15: (9, 6),
    16: (9, 6),
    23: (13, 10),
    43: (7, None),
}


@dataclass(frozen=True)
class Frame:
    unit: int
    pdu: bytes
    transaction: int = 0


def crc16(data: bytes) -> bytes:
    """The RTU checksum, in the order in which it is sent."""
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ 0xA001 if crc & 1 else crc >> 1
    return crc.to_bytes(2, "little")


class TcpFraming:
    def __init__(self) -> None:
        self._pending = b""

    def receive(self, data: bytes) -> list[Frame]:
        self._pending += data
        frames = []
        while len(self._pending) >= _MBAP.size:
            transaction, protocol, length, unit = _MBAP.unpack_from(self._pending)
            if protocol != 0 or not 1 <= length - 1 <= _LONGEST_PDU:
                # Nothing marks the start of a frame, so wait for the client's next try.
                self._pending = b""
                break
            end = _MBAP.size + length - 1
            if len(self._pending) < end:
                break
            frames.append(Frame(unit, self._pending[_MBAP.size : end], transaction))
            self._pending = self._pending[end:]
        return frames

    def encode(self, frame: Frame) -> bytes:
        return _MBAP.pack(frame.transaction, 0, len(frame.pdu) + 1, frame.unit) + frame.pdu


class RtuFraming:
    """Finds frames by length and checksum, since sockets and ptys keep no silent intervals."""

    def __init__(self) -> None:
        self._pending = b""

    def receive(self, data: bytes) -> list[Frame]:
        self._pending += data
        frames = []
        start = 0
        while start + 4 <= len(self._pending):
            length = _rtu_length(self._pending[start:])
            frame = self._pending[start : start + length]
            if len(frame) == length and crc16(frame[:-2]) == frame[-2:]:
                frames.append(Frame(frame[0], frame[1:-2]))
                self._pending, start = self._pending[start + length :], 0
            else:
                start += 1
        self._pending = self._pending[-(_LONGEST_PDU + 3) :]
        return frames

    def encode(self, frame: Frame) -> bytes:
        body = bytes([frame.unit]) + frame.pdu
        return body + crc16(body)


def _rtu_length(data: bytes) -> int:
    # A function of unknown length is taken to fill what has arrived.
    length, count_at = _RTU_LENGTHS.get(data[1], (min(len(data), _LONGEST_PDU + 3), None))
    return length + (data[count_at] if count_at is not None and count_at < len(data) else 0)
