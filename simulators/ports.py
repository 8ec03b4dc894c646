"""Where an emulator listens: a loopback socket or a pseudo-terminal."""

import asyncio
import ipaddress
import os
import sys
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from daq.errors import SettingError

_LOOPBACK = "127.0.0.1"
_KEY = ("address",)


@dataclass(frozen=True, eq=False)
class Link:
    """The bytes to and from one client."""

    reader: asyncio.StreamReader
    send: Callable[[bytes], None]
    # None on a serial line, which has no connection to end.
    hang_up: Callable[[], None] | None = None


Converse = Callable[[Link], Coroutine[Any, Any, None]]


def listen(address: str, converse: Converse, *, exact: bool) -> AbstractAsyncContextManager[str]:
    """Stand in for the device at `address`, and yield the address that a client must use.

    With `exact`, a network address is taken as it is; otherwise a free port replaces it.
    """
    scheme, is_url, _ = address.lower().partition("://")
    if not is_url and "::" in address:
        return _visa(address, converse, exact)
    if not is_url:
        if sys.platform != "win32":
            return _terminal(converse)
        return _socket("socket", _LOOPBACK, 0, converse)
    if scheme not in ("tcp", "socket"):
        raise SettingError(_KEY, f'cannot simulate "{address}". Use tcp://, socket:// or a port.')
    host, port = _loopback_endpoint(address) if exact else (_LOOPBACK, 0)
    return _socket(scheme, host, port, converse)


def _visa(resource: str, converse: Converse, exact: bool) -> AbstractAsyncContextManager[str]:
    """A raw socket stands in for every bus: USB, GPIB and VXI-11 are not simulated."""
    match resource.split("::"):
        case [_, host, port, kind] if exact and kind.upper() == "SOCKET":
            return _socket("tcp", *_loopback_endpoint(f"tcp://{host}:{port}"), converse)
        case _:
            return _socket("tcp", _LOOPBACK, 0, converse)


def _loopback_endpoint(address: str) -> tuple[str, int]:
    try:
        parts = urlsplit(address)
        host, port = parts.hostname or "", parts.port
    except ValueError:
        host, port = "", None
    if port is None:
        raise SettingError(_KEY, f'"{address}" has no valid port. Write it as in {_LOOPBACK}:5020.')
    if host == "localhost":
        return _LOOPBACK, port
    with suppress(ValueError):
        if ipaddress.ip_address(host).is_loopback:
            return host, port
    raise SettingError(
        _KEY, f'a simulator listens on loopback only, not on "{host}". Use {_LOOPBACK}.'
    )


@asynccontextmanager
async def _socket(scheme: str, host: str, port: int, converse: Converse) -> AsyncIterator[str]:
    clients: dict[asyncio.Task[None], asyncio.StreamWriter] = {}

    async def serve_client(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        def send(data: bytes) -> None:
            if not writer.is_closing():
                writer.write(data)

        try:
            with suppress(ConnectionError):
                await converse(Link(reader, send, writer.close))
        finally:
            writer.close()

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        task = asyncio.create_task(serve_client(reader, writer))
        clients[task] = writer
        task.add_done_callback(clients.pop)

    try:
        server = await asyncio.start_server(accept, host, port)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise SettingError(
            _KEY,
            f"cannot listen on port {port} of {host}: {cause}. "
            "Stop the program that holds it, or choose another port.",
        ) from None
    try:
        shown_host = f"[{host}]" if ":" in host else host
        yield f"{scheme}://{shown_host}:{server.sockets[0].getsockname()[1]}"
    finally:
        server.close()
        for task, writer in clients.items():
            writer.close()
            task.cancel()
        await asyncio.gather(*clients, return_exceptions=True)


if sys.platform != "win32":
    import tty

    @asynccontextmanager
    async def _terminal(converse: Converse) -> AsyncIterator[str]:
        # The client's end stays open here too, or the line would die with the first client.
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        reader = asyncio.StreamReader()

        def receive() -> None:
            with suppress(BlockingIOError):
                reader.feed_data(os.read(ours, 4096))

        def send(data: bytes) -> None:
            # As on a wire, what nobody takes is lost.
            with suppress(BlockingIOError):
                os.write(ours, data)

        loop = asyncio.get_running_loop()
        loop.add_reader(ours, receive)
        task = asyncio.create_task(converse(Link(reader, send)))
        try:
            yield os.ttyname(theirs)
        finally:
            task.cancel()
            loop.remove_reader(ours)
            os.close(ours)
            os.close(theirs)
            await asyncio.wait([task])
