"""A thread of its own for each device whose library blocks."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import ParamSpec, TypeVar

from daq.clock import Clock

P = ParamSpec("P")
T = TypeVar("T")


class DeviceThread:
    """Calls run one at a time and in order, so the library need not be thread-safe.

    A call that has begun runs to its end even if its caller is cancelled: give each a time-out.
    """

    def __init__(self, name: str, clock: Clock) -> None:
        self._clock = clock
        self._executor = ThreadPoolExecutor(max_workers=1, thread_name_prefix=name)

    async def call(self, function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        with self._clock.real_time():
            work = partial(function, *args, **kwargs)
            return await asyncio.get_running_loop().run_in_executor(self._executor, work)


class DiskThread:
    """Calls that the process can leave behind, one at a time, so that a hang holds one thread.

    A call to a share that has gone away has no time-out, and Python would wait at exit for the
    thread of a DeviceThread.
    """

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
