"""Relays between the simulator and a run: an account of the wire that owes nothing to a driver."""

import socket
import struct
import threading
import time
import zlib
from collections.abc import Callable
from contextlib import suppress

LOOPBACK = "127.0.0.1"
INPUTS = 8
PIECE_SCANS = 1000
_SCAN_BYTES = 2 * INPUTS
_NINE_VOLTS = struct.pack("<h", round(0.9 * 32768))
# Function 6, the control word's address, and OFF1 of the ABB Drives profile.
_STOP_REQUEST = struct.pack(">BHH", 6, 0, 0x047E)


class Tap:
    """Passes bytes both ways, for one connection after another."""

    def __init__(self, device_port: int) -> None:
        self._device_port = device_port
        self._server = socket.create_server((LOOPBACK, 0))
        self.port: int = self._server.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self) -> None:
        with suppress(OSError):
            self._server.shutdown(socket.SHUT_RDWR)
        self._server.close()

    def _to_device(self, data: bytes) -> bytes:
        return data

    def _to_run(self, data: bytes) -> bytes:
        return data

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                with (
                    self._server.accept()[0] as run,
                    socket.create_connection((LOOPBACK, self._device_port)) as device,
                ):
                    for end in (run, device):
                        end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    back = threading.Thread(
                        target=_relay, args=(device, run, self._to_run), daemon=True
                    )
                    back.start()
                    _relay(run, device, self._to_device)
                    back.join()


def _relay(source: socket.socket, sink: socket.socket, see: Callable[[bytes], bytes]) -> None:
    with suppress(OSError):
        while data := source.recv(1 << 20):
            sink.sendall(see(data))
    with suppress(OSError):
        sink.shutdown(socket.SHUT_RDWR)


class AdcTap(Tap):
    """Keeps a checksum of each `PIECE_SCANS` scans since `start`, and can spoil one sample."""

    def __init__(self, device_port: int) -> None:
        self.checksums: list[int] = []
        self.offended_at: float | None = None
        self._scanning = self._offend = False
        self._partial = b""
        super().__init__(device_port)

    def offend(self) -> None:
        """Set ai0 to 9 V in one scan of the next bytes that pass."""
        self.offended_at, self._offend = None, True

    def _to_device(self, data: bytes) -> bytes:
        if b"start" in data:
            self.checksums, self._partial, self._scanning = [], b"", True
        elif b"stop" in data:
            self._scanning = False
        return data

    def _to_run(self, data: bytes) -> bytes:
        if not self._scanning:
            return data
        at = -len(self._partial) % _SCAN_BYTES
        offending = self._offend and at + _SCAN_BYTES <= len(data)
        if offending:
            data = data[:at] + _NINE_VOLTS + data[at + len(_NINE_VOLTS) :]
        pending, size = self._partial + data, PIECE_SCANS * _SCAN_BYTES
        whole = len(pending) // size * size
        self.checksums += [zlib.crc32(pending[i : i + size]) for i in range(0, whole, size)]
        self._partial = pending[whole:]
        if offending:
            self._offend, self.offended_at = False, time.perf_counter()
        return data


class DriveTap(Tap):
    """Notes when the first stop command after `await_stop` arrives."""

    def __init__(self, device_port: int) -> None:
        self.stopped_at: float | None = None
        super().__init__(device_port)

    def await_stop(self) -> None:
        self.stopped_at = None

    def _to_device(self, data: bytes) -> bytes:
        if self.stopped_at is None and data.endswith(_STOP_REQUEST):
            self.stopped_at = time.perf_counter()
        return data
