"""Puts the pages, the downloads and the gate together, and serves them."""

import importlib
import logging
import pkgutil
import socket
from contextlib import suppress
from pathlib import Path

import uvicorn
from fastapi import FastAPI
from nicegui import app, ui
from starlette.responses import Response

from rigbook.console import pages
from rigbook.console.access import Access
from rigbook.console.context import DOWNLOAD_ROUTE, Console
from rigbook.console.downloads import download
from rigbook.console.frame import EXPECTED_ERRORS, explain, frame
from rigbook.console.gate import Gate
from rigbook.console.widgets import notice

_STATIC = Path(__file__).with_name("static")
_SHUTDOWN_S = 2
_log = logging.getLogger(__name__)


def serve(console: Console, access: Access, listener: socket.socket) -> None:
    """Returns on Ctrl-C. NiceGUI's state is global, so a process can call this only once."""
    _register_pages(console)
    _explain_errors(console)
    ui.add_css((_STATIC / "console.css").read_text(encoding="utf-8"), shared=True)
    script = (_STATIC / "link.js").read_text(encoding="utf-8")
    ui.add_head_html(f"<script>{script}</script>", shared=True)
    app.colors(primary="#14558f", positive="#0b6b45", negative="#b3261e", warning="#8a5a00")

    site = FastAPI(openapi_url=None)

    @site.get(DOWNLOAD_ROUTE + "/{relative:path}")
    def data_file(relative: str) -> Response:
        return download(console, relative)

    def not_found() -> None:
        ui.context.client.status_code = 404
        with frame(console, "No such page"):
            notice("The console has no page at this address. Choose one from the menu.")

    ui.run_with(
        site,
        root=not_found,  # NiceGUI shows it wherever no page matches
        title="Rigbook",
        favicon=_STATIC / "icon.svg",
        language="en-US",
        reconnect_timeout=10,
        gzip_middleware_factory=None,  # compressing on the event loop would delay STOP
        show_welcome_message=False,
    )
    config = uvicorn.Config(
        Gate(site, access, listener.getsockname()[1]),
        loop="asyncio:SelectorEventLoop",  # the MQTT client needs it on Windows
        log_level="warning",
        proxy_headers=False,
        timeout_graceful_shutdown=_SHUTDOWN_S,
    )
    with suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])


def _register_pages(console: Console) -> None:
    for found in pkgutil.iter_modules(pages.__path__):
        try:
            module = importlib.import_module(f"{pages.__name__}.{found.name}")
            if hasattr(module, "register"):
                module.register(console)
        except Exception:  # the other pages still offer STOP
            _log.exception("The console's page %r could not be loaded", found.name)


def _explain_errors(console: Console) -> None:
    def error_page(error: Exception) -> None:
        with frame(console, "This page cannot be shown"):
            notice(explain(error), "fail")

    app.on_page_exception(error_page)
    logging.getLogger("nicegui").addFilter(lambda line: not isinstance(line.msg, EXPECTED_ERRORS))
