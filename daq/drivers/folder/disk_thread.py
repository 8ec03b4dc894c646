"""Disk calls that the process can leave behind.

A call to a share that has gone away has no time-out, and Python would wait at exit for the thread
of a DeviceThread.
"""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

T = TypeVar("T")


class DiskThread:
    """One call at a time, so that a share that hangs holds only one thread."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._free = asyncio.Lock()

    async def call(self, work: Callable[[], T]) -> T:
        outcome: Future[T] = Future()

        def perform() -> None:
            try:
                outcome.set_result(work())
            except Exception as error:
                outcome.set_exception(error)

        def release(done: asyncio.Future[T]) -> None:
            done.exception()  # a caller that has given up will not collect it
            self._free.release()

        await self._free.acquire()
        awaited = asyncio.wrap_future(outcome)
        awaited.add_done_callback(release)
        threading.Thread(target=perform, name=self._name, daemon=True).start()
        return await asyncio.shield(awaited)
