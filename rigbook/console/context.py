"""What every page is given: the console's settings, and the only way to its files."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import ParamSpec, TypeVar
from urllib.parse import quote

from daq.errors import InputError
from daq.mqtt.settings import MqttSettings

MAX_UPLOAD_BYTES = 200 * 2**20
DOWNLOAD_ROUTE = "/download"

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")


@dataclass(frozen=True)
class Console:
    data: Path
    simulate: bool = False
    speed: float = 1.0
    rig_files: tuple[Path, ...] = ()
    broker: MqttSettings | None = None
    broker_folder: Path = Path()  # where the paths of its certificates start

    def resolve(self, relative: str) -> Path:
        """The real place of a name under the data folder. It need not exist."""
        # Windows would reach for another machine merely to resolve \\host\share.
        if PureWindowsPath(relative).anchor:
            raise _outside(relative)
        return self.data.resolve() / self._inside(self.data / relative, relative)

    def file_url(self, path: Path) -> str:
        return f"{DOWNLOAD_ROUTE}/{quote(self._inside(path, path.name).as_posix())}"

    def _inside(self, path: Path, name: str) -> Path:
        try:
            relative = path.resolve().relative_to(self.data.resolve())
        except (ValueError, OSError, RuntimeError):  # outside, a NUL byte or a loop of links
            raise _outside(name) from None
        if any(part.startswith(".") for part in relative.parts):
            raise _outside(name)
        return relative


def _outside(name: str) -> InputError:
    return InputError(f"{name!r} is outside the data folder, or hidden in it. Copy it there first.")


async def in_background(
    fn: Callable[_Arguments, _Returned], *args: _Arguments.args, **kwargs: _Arguments.kwargs
) -> _Returned:
    """Runs slow work on a worker thread, so that live pages and STOP keep answering."""
    return await asyncio.to_thread(fn, *args, **kwargs)
