"""One owner for a rig at a time. The system drops the locks of a killed process."""

import hashlib
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from daq.errors import DeviceError


@contextmanager
def owning(resources: Iterable[str]) -> Iterator[None]:
    """Hold each resource, a rig file or a device's address, against other runs on this PC."""
    folder = Path(tempfile.gettempdir()) / "rigbook-locks"
    folder.mkdir(exist_ok=True)
    with suppress(OSError):
        folder.chmod(0o777)  # other accounts on the PC must meet the same locks
    with ExitStack() as held:
        for resource in sorted(set(resources)):
            name = hashlib.sha256(resource.encode(errors="replace")).hexdigest()[:24]
            try:
                held.enter_context(FileLock(folder / f"{name}.lock", timeout=0, mode=0o666))
            except (Timeout, PermissionError):
                raise DeviceError(
                    f"{resource} is in use by another Rigbook run. Wait for it to end, or stop it."
                ) from None
        yield
