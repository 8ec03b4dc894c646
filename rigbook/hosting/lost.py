"""What is done for a run whose process died without an ending."""

import threading
from contextlib import suppress

from rigbook.hosting.folder import RunFolder
from rigbook.hosting.state import RunState

_REASON = (
    "The run's process ended without stopping the rig. Only a link watchdog, if the device has "
    "one, has stopped it. Check the machine before going near it."
)
_recovering: set[RunFolder] = set()


def as_lost(folder: RunFolder, last: RunState) -> RunState:
    """Returns at once. The session joins the state when its journal has been recovered."""
    changes = {"status": "lost", "outcome": "error", "reason": _REASON, "prompt": None}
    lost = last.model_copy(update=changes)
    with suppress(OSError):
        # A process that is only very late must not begin after it has been given up.
        folder.permit.unlink(missing_ok=True)
    if folder not in _recovering:
        _recovering.add(folder)
        threading.Thread(target=_recover, args=[folder, lost], daemon=True).start()
    return lost


def _recover(folder: RunFolder, lost: RunState) -> None:
    from daq.recording.recovery import recover

    with suppress(OSError), folder.lock("recovery"):
        if folder.ending.exists() and folder.ending.stat().st_size:
            return
        changes: dict[str, object] = {}
        if folder.sessions.is_dir():
            changes["warnings"] = recover(folder.sessions, mention_live=False).warnings
        changes["session"] = folder.last_segment()
        with suppress(OSError, IndexError):
            last_words = folder.log.read_text(encoding="utf-8", errors="replace").splitlines()[-1]
            changes["error"] = f"Its last message, from {folder.log}: {last_words}"
        folder.write(lost.model_copy(update=changes))
