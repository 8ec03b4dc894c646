"""The archive in the browser: search, compare, and explore one recording."""

from nicegui import ui

from rigbook.console.context import Console
from rigbook.console.frame import frame
from rigbook.console.pages.sessions.detail import show_session
from rigbook.console.pages.sessions.listing import SessionList


def register(console: Console) -> None:
    @ui.page("/sessions")
    async def sessions() -> None:
        with frame(console, "Sessions"):
            listing = SessionList(console)
            await ui.context.client.connected()
            await listing.search()

    @ui.page("/session/{path:path}")
    async def session(path: str) -> None:
        with frame(console, path.rpartition("/")[2]) as viewer:
            await ui.context.client.connected()
            await show_session(console, viewer, console.resolve(path))
