"""Keeps samples flowing from a device, and reconnects when its link drops."""

import asyncio
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from daq.device import Device
from daq.errors import DeviceError, LinkError
from daq.live import Feed
from daq.stream_health import StreamHealth
from daq.streams import Block, StreamSpec

_FIRST_RETRY_S = 0.2
_LONGEST_RETRY_S = 5.0


async def connect_all(devices: Iterable[Device[Any]]) -> dict[str, str]:
    """Identities by device name. The caller closes the devices, whatever happens here."""
    by_name = {device.name: device for device in devices}
    replies = await asyncio.gather(
        *(device.connect() for device in by_name.values()), return_exceptions=True
    )
    failures = [reply for reply in replies if isinstance(reply, BaseException)]
    for failure in failures:
        if not isinstance(failure, DeviceError):
            raise failure
    if failures:
        raise DeviceError(" ".join(map(str, failures)))
    return dict(zip(by_name, map(str, replies), strict=True))


async def close_all(devices: Iterable[Device[Any]]) -> None:
    await asyncio.gather(*(device.close() for device in devices), return_exceptions=True)


class Acquisition:
    """One device's stream, from its driver to the live feeds and the store."""

    def __init__(
        self, device: Device[Any], stream: StreamSpec, store: Callable[[str, Block], None]
    ) -> None:
        self.device = device
        self.stream = stream
        self.feeds = {spec.name: Feed(spec, row) for row, spec in enumerate(stream.channels)}
        self._store = store
        self._notify = device.context.notify
        self._health = StreamHealth(stream, device.period_s, self._notify)

    async def pump(self, may_reconnect: Callable[[], bool]) -> None:
        """Runs until cancelled or out of data, or raises the fault that it cannot ride out."""
        try:
            while True:
                try:
                    async for block in self.device.blocks():
                        self._deliver(block)
                    return
                except LinkError as error:
                    self._health.interrupt()
                    self._notify("link lost", str(error), device=self.device.name)
                    if not may_reconnect():
                        raise
                await self._reconnect()
        finally:
            self._health.finish(self.device.clock.now())

    def _deliver(self, block: Block) -> None:
        if not self.feeds or not len(block):
            return
        self._store(self.stream.name, block)
        for feed in self.feeds.values():
            feed.publish(block)
        self._health.inspect(block)

    async def _reconnect(self) -> None:
        wait_s = _FIRST_RETRY_S
        while True:
            with suppress(DeviceError):
                await self.device.close()
            await self.device.clock.sleep(wait_s)
            with suppress(LinkError):
                identity = await self.device.connect()
                message = f"{self.device.name} answers again: {identity}"
                self._notify("link restored", message, device=self.device.name)
                return
            wait_s = min(2 * wait_s, _LONGEST_RETRY_S)
