"""A Logix controller that holds the tags which the rig file lists: CIP reads over EtherNet/IP."""

import asyncio
import re
import struct
from collections.abc import Callable, Mapping
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

from pydantic import BaseModel

from daq.settings import validate
from simulators.emulators.controller import NAME, Controller, Entry
from simulators.model import Model

_REGISTER, _UNCONNECTED, _CONNECTED = 0x65, 0x6F, 0x70
_GET_ALL, _MULTIPLE, _READ_TAG, _CLOSE, _OPEN, _LARGE_OPEN = 0x01, 0x0A, 0x4C, 0x4E, 0x54, 0x5B
_NO_CONNECTION, _BAD_PATH, _UNSUPPORTED, _SOME_FAILED = 0x01, 0x04, 0x08, 0x1E
_DINT, _REAL, _STRING = b"\xc4\0", b"\xca\0", b"\xa0\x02\xce\x0f"
_REMOTE_RUN, _REMOTE_PROGRAM = 0x3060, 0x3070


class _Entry(Entry):
    tag: str


class _Listing(BaseModel):
    slot: int = 0
    route: str | None = None
    signals: dict[str, _Entry]


class LogixController(Controller):
    usual_port = 44818

    def __init__(self, name: str, table: Mapping[str, Any], model: Model[Any]) -> None:
        super().__init__(name, table, model)
        listing = validate(_Listing, table)
        self._slot = None if listing.route else listing.slot
        # By the parts of its name, each tag's type code and bytes.
        self.tags: dict[tuple[str, ...], Callable[[], bytes]] = {}
        words: dict[tuple[str, ...], dict[int, Callable[[], float]]] = {}
        for signal, entry in listing.signals.items():
            tag = entry.tag.lower().strip().replace("\\", "program:")
            word, _, bit = tag.rpartition(".")
            parts = tuple(re.findall(r"[\w:]+", word if bit.isdigit() else tag))
            if entry.text:
                self.tags[parts] = self._string
            elif bit.isdigit():
                words.setdefault(parts, {})[int(bit) % 32] = self.counts(signal, entry)
                self.tags[parts] = partial(_flags, words[parts])
            else:
                self.tags.setdefault(parts, partial(_real, self.counts(signal, entry)))
        # A client learns an array's type from its first element.
        for parts, content in list(self.tags.items()):
            self.tags.setdefault(tuple("0" if p.isdigit() else p for p in parts), content)
            while parts and parts[-1].isdigit():
                parts = parts[:-1]
            self.tags.setdefault(tuple("0" if p.isdigit() else p for p in parts), content)

    async def receive(self, reader: asyncio.StreamReader) -> bytes:
        head = await reader.readexactly(24)
        return head + await reader.readexactly(int.from_bytes(head[2:4], "little"))

    def answer(self, request: bytes) -> bytes | None:
        command = int.from_bytes(request[:2], "little")
        if command == _REGISTER:
            body = request[24:]
        elif command == _UNCONNECTED and len(request) > 41:
            reply = self._manage_connection(request[40:])
            body = request[24:38] + struct.pack("<H", len(reply)) + reply
        elif command == _CONNECTED and len(request) > 47:
            reply = request[44:46] + self._serve(request[46:])
            body = request[24:42] + struct.pack("<H", len(reply)) + reply
        else:
            return None
        return struct.pack("<HHII", command, len(body), 1, 0) + request[12:24] + body

    def _manage_connection(self, message: bytes) -> bytes:
        service = message[0]
        if service == _CLOSE:
            return _reply(service, message[8:16] + bytes(2))
        if service not in (_OPEN, _LARGE_OPEN):
            return self._serve(message)
        # The path ends with the backplane's port, the slot and the message router.
        if self._slot is not None and tuple(message[-6:-4]) != (1, self._slot):
            return _reply(service, status=_NO_CONNECTION)
        return _reply(service, b"\1\0\0\0" + message[12:24] + bytes(10))

    def _serve(self, message: bytes) -> bytes:
        service, end = message[0], 2 + 2 * message[1]
        path, data = message[2:end], message[end:]
        if service == _GET_ALL:
            status = _REMOTE_PROGRAM if self.stopped else _REMOTE_RUN
            identity = struct.pack("<HHHBBHIB", 1, 0x0E, 0, 1, 1, status, 1, len(NAME))
            return _reply(service, identity + NAME)
        if service == _MULTIPLE:
            starts = struct.unpack_from(f"<{int.from_bytes(data[:2], 'little')}H", data, 2)
            replies = [self._serve(data[a:b]) for a, b in pairwise([*starts, len(data)])]
            offsets = accumulate(map(len, replies[:-1]), initial=2 + 2 * len(replies))
            head = struct.pack(f"<{len(replies) + 1}H", len(replies), *offsets)
            failed = any(reply[2] for reply in replies)
            return _reply(service, head + b"".join(replies), _SOME_FAILED if failed else 0)
        if service != _READ_TAG:
            self.writes += 1
            return _reply(service, status=_UNSUPPORTED)
        if (content := self.tags.get(_name_parts(path))) is None:
            return _reply(service, status=_BAD_PATH)
        if data != b"\1\0":
            return bytes([service | 0x80, 0, 0xFF, 1, 0x05, 0x21])  # beyond the end of the tag
        return _reply(service, content())

    def _string(self) -> bytes:
        text = self.heat().encode()
        return _STRING + struct.pack("<I84s", len(text), text)


def _reply(service: int, data: bytes = b"", status: int = 0) -> bytes:
    return bytes([service | 0x80, 0, status, 0]) + data


def _real(counts: Callable[[], float]) -> bytes:
    return _REAL + struct.pack("<f", counts())


def _flags(bits: Mapping[int, Callable[[], float]]) -> bytes:
    return _DINT + struct.pack("<I", sum((on() > 0.5) << bit for bit, on in bits.items()))


def _name_parts(path: bytes) -> tuple[str, ...]:
    parts = []
    while len(path) > 1:
        if path[0] == 0x91:
            parts.append(path[2 : 2 + path[1]].decode("latin-1").lower())
            path = path[2 + path[1] + path[1] % 2 :]
        else:
            start, end = {0x28: (1, 2), 0x29: (2, 4)}.get(path[0], (2, 6))
            parts.append(str(int.from_bytes(path[start:end], "little")))
            path = path[end:]
    return tuple(parts)


EMULATOR = LogixController
