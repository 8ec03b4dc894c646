"""A thread of its own for each device whose library blocks."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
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
