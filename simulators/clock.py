"""A clock that lets a simulated run go faster than a real one."""

import asyncio
import heapq
import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from daq.clock import Clock

# Loop turns after which a woken task has reached its next sleep or exchange.
_TURNS_TO_SETTLE = 6


class FastClock(Clock):
    """Skips the time in which every task only sleeps, up to `speed` times real time.

    Exchanges still take their real time, so a busy PC slows the simulation down. A clock that
    simply ran N times faster would magnify each stall into a stale sensor.
    """

    def __init__(self, speed: float = math.inf) -> None:
        super().__init__()
        self._speed = speed
        self._skipped_s = 0.0
        self._exchanges = 0
        self._sleepers: list[tuple[float, int, asyncio.Future[None]]] = []
        self._order = itertools.count()
        self._changed = asyncio.Event()
        self._pacer: asyncio.Task[None] | None = None

    def now(self) -> float:
        return super().now() + self._skipped_s

    async def sleep_until(self, time_s: float) -> None:
        woken = asyncio.get_running_loop().create_future()
        heapq.heappush(self._sleepers, (time_s, next(self._order), woken))
        self._changed.set()
        if self._pacer is None or self._pacer.done():
            self._pacer = asyncio.create_task(self._pace())
        await woken

    @contextmanager
    def real_time(self) -> Iterator[None]:
        self._exchanges += 1
        try:
            yield
        finally:
            self._exchanges -= 1
            self._changed.set()

    async def _pace(self) -> None:
        while self._sleepers:
            for _ in range(_TURNS_TO_SETTLE):
                await asyncio.sleep(0)
            due_s, _, woken = self._sleepers[0]
            if not woken.done():
                self._skip_towards(due_s)
                if due_s - self.now() > 1e-9:
                    await self._wait_for_change(due_s - self.now())
                    continue
                woken.set_result(None)
            heapq.heappop(self._sleepers)

    def _skip_towards(self, due_s: float) -> None:
        if not self._exchanges:
            allowance_s = (self._speed - 1) * super().now() - self._skipped_s
            self._skipped_s += max(min(due_s - self.now(), allowance_s), 0.0)

    async def _wait_for_change(self, seconds: float) -> None:
        self._changed.clear()
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds if self._exchanges else seconds / self._speed):
                await self._changed.wait()
