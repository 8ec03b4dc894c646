"""A procedure's form, and the run that it starts."""

from pathlib import Path

from nicegui import ui

from rigbook.console.context import Console
from rigbook.console.pages.run.setup import show_setup
from rigbook.console.pages.run.watching import show_run


def register(console: Console) -> None:
    style, keys = (Path(__file__).with_name(n).read_text("utf-8") for n in ("run.css", "keys.js"))

    @ui.page("/rig/{key}/{procedure}", response_timeout=60)
    async def setup_page(key: str, procedure: str) -> None:
        ui.add_css(style)
        await show_setup(console, key, procedure)

    @ui.page("/run/{run_id}")
    def run_page(run_id: str) -> None:
        ui.add_css(style)
        ui.add_head_html(f"<script>{keys}</script>")
        show_run(console, run_id)
