"""The one time base of a run."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime


class Clock:
    """Seconds since the start. The PC's calendar is read once, so changing it bends nothing."""

    def __init__(self) -> None:
        self.started_utc = datetime.now(UTC)
        # perf_counter is monotonic too, and on Windows far finer than time.monotonic.
        self._origin = time.perf_counter()

    def now(self) -> float:
        return time.perf_counter() - self._origin

    async def sleep(self, seconds: float) -> None:
        await self.sleep_until(self.now() + seconds)

    async def sleep_until(self, time_s: float) -> None:
        await asyncio.sleep(max(time_s - self.now(), 0.0))

    @contextmanager
    def real_time(self) -> Iterator[None]:
        """Wrap every wait on the outside world: a reply, a thread, a person.

        A simulation's clock skips idle time, but never inside this block.
        """
        yield
