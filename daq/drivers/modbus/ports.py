"""Bytes to and from a socket or a serial port, without blocking the event loop."""

import asyncio
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Protocol, TypeVar
from urllib.parse import urlsplit

import serial

from daq.drivers.modbus.settings import ModbusSettings

T = TypeVar("T")


class Port(Protocol):
    """An open port. Every failure is an OSError."""

    async def send(self, data: bytes) -> None: ...

    async def receive(self, seconds: float) -> bytes:
        """What arrives first, or nothing after `seconds`."""

    async def close(self) -> None: ...


def frame_gap_s(baud: int) -> float:
    """The silence between RTU frames: 3.5 characters of 11 bits, and no less than 1.75 ms."""
    return max(3.5 * 11 / baud, 0.00175)


async def open_port(settings: ModbusSettings) -> Port:
    if "://" not in settings.address:
        return await SerialPort.open(settings)
    url = urlsplit(settings.address)
    async with asyncio.timeout(settings.timeout):
        _, port = await asyncio.get_running_loop().create_connection(
            SocketPort, url.hostname or "", url.port or 502
        )
    return port


class SocketPort(asyncio.Protocol):
    def __init__(self) -> None:
        self._received = b""
        self._changed = asyncio.Event()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        self._transport = transport

    def data_received(self, data: bytes) -> None:
        self._received += data
        self._changed.set()

    def connection_lost(self, exc: Exception | None) -> None:
        self._changed.set()

    async def send(self, data: bytes) -> None:
        self._check_open()
        self._transport.write(data)

    async def receive(self, seconds: float) -> bytes:
        if not self._received:
            self._check_open()
            self._changed.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await self._changed.wait()
        data, self._received = self._received, b""
        if not data:
            self._check_open()
        return data

    async def close(self) -> None:
        self._transport.abort()

    def _check_open(self) -> None:
        if self._transport.is_closing():
            raise ConnectionResetError("the device closed the connection")


class SerialPort:
    """pyserial blocks, so each port has a thread of its own."""

    _serial: serial.Serial

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "modbus-serial")

    @classmethod
    async def open(cls, settings: ModbusSettings) -> "SerialPort":
        def open_blocking() -> serial.Serial:
            # A pseudo-terminal, as socat makes, has no parity, and Linux may refuse to set one.
            is_pty = os.path.realpath(settings.address).startswith("/dev/pts/")
            return serial.Serial(
                settings.address,
                settings.baud,
                parity=serial.PARITY_NONE if is_pty else settings.parity[0].upper(),
                stopbits=settings.stop_bits,
                timeout=frame_gap_s(settings.baud),
                write_timeout=settings.timeout,
                exclusive=True,
            )

        port = cls()
        try:
            port._serial = await port._call(open_blocking)
        except OSError:
            port._thread.shutdown(wait=False)
            raise
        return port

    async def send(self, data: bytes) -> None:
        await self._call(lambda: self._serial.write(data))

    async def receive(self, seconds: float) -> bytes:
        def read_blocking() -> bytes:
            # Changing the port's own time-out would reconfigure the line on every read.
            deadline = serial.serialutil.Timeout(seconds)
            while not (data := self._serial.read(1)) and not deadline.expired():
                pass
            return data + self._serial.read(self._serial.in_waiting)

        return await self._call(read_blocking)

    async def close(self) -> None:
        with suppress(OSError):
            await self._call(self._serial.close)
        self._thread.shutdown(wait=False)

    async def _call(self, blocking: Callable[[], T]) -> T:
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, blocking)
        except Exception as error:  # pyserial also lets ValueError and termios.error through
            raise OSError(str(error)) from error
