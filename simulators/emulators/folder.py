"""An instrument's software that saves its exports slowly, into a folder of the simulator's own."""

import asyncio
import tempfile
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

from pydantic import ConfigDict

from daq.settings import Seconds, Settings, validate
from simulators.emulator import Emulator
from simulators.faults import Fault
from simulators.model import Model
from simulators.ports import Link

_LONGEST_PAUSE_S = 0.7


class _Table(Settings):
    model_config = ConfigDict(extra="ignore")

    settle: Seconds = 2.0


class FolderEmulator(Emulator):
    fault_kinds = frozenset({"drop-link"})

    def __init__(self, name: str, table: Mapping[str, Any], model: Model[Any]) -> None:
        super().__init__(name, table, model)
        self._pause_s = min(validate(_Table, table).settle / 2, _LONGEST_PAUSE_S)
        self._outages = 0
        self._tasks: set[asyncio.Task[None]] = set()

    @asynccontextmanager
    async def stand_in(self, address: str, *, exact: bool) -> AsyncIterator[str]:
        """Never at `address`: made-up files must not get among real measurements."""
        with tempfile.TemporaryDirectory(prefix="rigbook-", ignore_cleanup_errors=True) as root:
            self._shared = self._folder = Path(root, "exports")
            self._folder.mkdir()
            # With several folders, the model saves into the first.
            self.model.export = self.model.export or self.export
            try:
                yield str(self._shared)
            finally:
                if self.model.export == self.export:
                    self.model.export = None
                for task in self._tasks:
                    task.cancel()
                await asyncio.gather(*self._tasks, return_exceptions=True)

    async def converse(self, link: Link) -> None:
        """A folder has no wire."""

    def export(self, name: str, content: bytes) -> None:
        name, half = Path(name).name, len(content) // 2
        (self._folder / name).write_bytes(content[:half])
        due_s = self.model.clock.now() + self._pause_s
        self._keep(asyncio.create_task(self._finish(name, content, due_s)))

    def inject(self, fault: Fault) -> None:
        """The share vanishes, while the software goes on saving into it."""
        self._outages += 1
        self._folder = self._folder.rename(self._shared.with_name("unreachable"))
        if fault.duration is not None:
            self._keep(asyncio.create_task(self._come_back(self.model.time_s + fault.duration)))

    async def _finish(self, name: str, content: bytes, due_s: float) -> None:
        await self.model.clock.sleep_until(due_s)
        (self._folder / name).write_bytes(content)

    async def _come_back(self, due_s: float) -> None:
        await self.model.clock.sleep_until(due_s)
        self._outages -= 1
        if not self._outages:
            self._folder = self._folder.rename(self._shared)

    def _keep(self, task: asyncio.Task[None]) -> None:
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)


EMULATOR = FolderEmulator
