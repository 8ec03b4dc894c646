"""What surrounds every page: the menu, the active runs with STOP, and the state of the link."""

from collections.abc import Iterator
from contextlib import contextmanager

from nicegui import ui

from analysis.errors import UnsupportedByData
from daq.errors import RigbookError
from rigbook.console.context import Console
from rigbook.console.gate import ROLE_KEY
from rigbook.console.run_bar import run_bar
from rigbook.console.viewer import Viewer as Viewer
from rigbook.console.widgets import notice, status_badge

EXPECTED_ERRORS = (RigbookError, UnsupportedByData, OSError)
MENU = {"Rigs": "/", "Sessions": "/sessions", "Own files": "/files", "Plant": "/plant"}
_HEARTBEAT_S = 0.5  # static/link.js takes a longer silence for a lost connection


@contextmanager
def frame(console: Console, title: str) -> Iterator[Viewer]:
    """An expected error in the block, or later in a handler, is shown as a plain message."""
    client = ui.context.client
    viewer = Viewer(client.request.scope.get(ROLE_KEY) == "operator")
    ui.page_title(f"{title} · Rigbook")
    ui.on_exception(_notify)
    with ui.header().classes("rb-header"):
        _menu(viewer, client.request.url.path)
        with ui.element().classes("rb-offline").props("role=alert"):
            ui.icon("link_off")
            ui.label("Connection lost. Nothing here is live, and STOP cannot reach the rig.")
        run_bar(console.data, viewer)
        ui.timer(_HEARTBEAT_S, _beat)
    with ui.column().classes("rb-page"):
        ui.label(title).classes("rb-title").props("role=heading aria-level=1")
        try:
            yield viewer
        except EXPECTED_ERRORS as error:
            notice(explain(error), "fail")


def explain(error: Exception) -> str:
    if isinstance(error, EXPECTED_ERRORS):
        return str(error)
    return f"A fault in Rigbook ({type(error).__name__}). The console's terminal has the details."


def _notify(error: Exception) -> None:
    ui.notify(explain(error), type="negative", multi_line=True, close_button="Close", timeout=15000)


def _menu(viewer: Viewer, path: str) -> None:
    # /session/NAME belongs to /sessions.
    section = "/" + path.split("/")[1]
    current = next((target for target in MENU.values() if target.startswith(section)), "/")
    with ui.element("nav").classes("rb-menu"):
        ui.label("Rigbook").classes("rb-brand")
        for name, target in MENU.items():
            link = ui.link(name, target)
            if target == current:
                link.props("aria-current=page")
        ui.space()
        if not viewer.can_change:
            status_badge("View only", "locked")


def _beat() -> None:
    if ui.context.client.has_socket_connection:
        ui.run_javascript("")
