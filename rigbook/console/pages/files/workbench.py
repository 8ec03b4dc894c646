"""One file on the page: how it was read, the analysis and its fields, and the result."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from nicegui import ui

from rigbook.console.context import in_background
from rigbook.console.frame import EXPECTED_ERRORS
from rigbook.console.pages.files.analyses import ANALYSES, analyse
from rigbook.console.pages.files.fields import Field
from rigbook.console.pages.files.picture import Picture
from rigbook.console.pages.files.reading import REREAD_FLAGS, Reading, read
from rigbook.console.pages.files.uploads import Uploads, details
from rigbook.console.widgets import notice, show_result, show_table, simulated_banner
from rigbook.report import write_report
from rigbook.report.provenance import is_simulated
from rigs.result import Result

_GRID = "grid gap-2 grid-cols-[repeat(auto-fill,minmax(11.5rem,1fr))]"


async def open_workbench(place: ui.element, path: Path, uploads: Uploads, preview: str) -> None:
    reading = await in_background(read, path)
    if not place.is_deleted:
        with place.clear():
            _Workbench(path, reading, uploads, preview)


class _Workbench:
    def __init__(self, path: Path, reading: Reading, uploads: Uploads, preview: str) -> None:
        self._path, self._reading, self._uploads = path, reading, uploads
        self._entered: dict[str, Any] = {}
        self._selects: dict[Field, ui.select] = {}
        self._picture: Picture | None = None
        # Counts changes, so that a result of earlier inputs is never shown beside later ones.
        self._edition = self._readings = 0
        with ui.card().classes("items-stretch gap-2"):
            ui.label(path.name).classes("rb-heading break-all")
            self._about = ui.column().classes("items-stretch gap-2 max-w-full")
            if reading.picture_px:
                self._picture = Picture(preview, reading.picture_px, self._outdate)
        with ui.card().classes("items-stretch gap-2"):
            offered = {
                name: analysis.title
                for name, analysis in ANALYSES.items()
                if (name == "scratch") == bool(reading.picture_px)
            }
            self._choice = ui.select(
                offered, label="Analysis", value=reading.likely, on_change=self._choose
            )
            self._choice.props("dense outlined options-dense").classes("max-w-sm")
            self._choice.visible = len(offered) > 1
            self._form = ui.column().classes("items-stretch gap-2")
            self._button = ui.button("Analyse", icon="play_arrow", on_click=self._analyse)
            self._button.props("no-caps unelevated").classes("self-start")
        self._outcome = ui.column().classes("items-stretch scroll-mt-40 max-w-full")
        self._show_reading()
        self._show_form()

    def _show_reading(self) -> None:
        reading = self._reading
        with self._about.clear():
            if reading.how:
                ui.label(f"Read as: {reading.how}").classes("rb-muted")
            if reading.error:
                notice(reading.error, "fail")
            for warning in reading.warnings:
                notice(warning, "warning")
            if reading.table:
                with ui.element().classes("max-h-64 overflow-auto max-w-full"):
                    show_table(reading.table)

    def _show_form(self) -> None:
        self._button.enabled = self._choice.value is not None
        self._selects = {}
        with self._form.clear():
            if self._choice.value is None:
                ui.label("The file does not show what it is for. Choose the analysis.")
                return
            fields = ANALYSES[self._choice.value].fields
            fields = tuple(f for f in fields if f.flag != "--sheet" or self._reading.sheets)
            about_file = "Scale" if self._picture else "Columns and units"
            settings = "Chipping and energy" if self._picture else "Constants and settings"
            for title, wanted in ((about_file, True), (settings, False)):
                if group := [field for field in fields if field.about_file == wanted]:
                    ui.label(title).classes("font-medium")
                    with ui.element().classes(_GRID):
                        for field in group:
                            self._input(field)

    def _input(self, field: Field) -> None:
        value = self._entered.get(field.flag)
        element: ui.number | ui.input | ui.select
        if field.kind == "number":
            element = ui.number(field.label, value=value, placeholder=field.empty or None)
            element.props("step=any")
        elif field.kind == "text":
            element = ui.input(field.label, value=value or "", placeholder=field.empty)
        else:
            several = field.kind == "uploads"
            value = value or ([] if several else "")
            options = self._options(field)
            element = ui.select(options, label=field.label, value=value, multiple=several)
            element.props("options-dense").classes("min-w-0")
            self._selects[field] = element
        element.props("dense outlined stack-label")
        element.on_value_change(lambda event: self._enter(field, event.value))

    def _options(self, field: Field) -> dict[str, str]:
        if field.kind in ("upload", "uploads"):
            listed = self._uploads.listed().items()
            options = {k: f"{p.name} ({details(p)})" for k, p in listed if p != self._path}
        else:
            own = self._reading.columns if field.kind == "column" else ()
            own = self._reading.sheets if field.flag == "--sheet" else own
            options = {name: name for name in (*own, *field.options)}
        return options if field.kind == "uploads" else {"": field.empty} | options

    async def _enter(self, field: Field, value: Any) -> None:
        self._entered[field.flag] = None if value == "" else value
        self._outdate()
        if field.flag in REREAD_FLAGS:
            await self._reread()

    async def _choose(self) -> None:
        # One flag can mean different things: --unit is of an angle, or of a vibration.
        fields = ANALYSES[self._choice.value].fields
        kept = {f.flag for f in fields if f.kind in ("number", "text") or f in self._selects}
        self._entered = {flag: value for flag, value in self._entered.items() if flag in kept}
        self._outdate()
        self._show_form()
        await self._reread()

    async def _reread(self) -> None:
        self._readings += 1
        number = self._readings
        reading = await in_background(read, self._path, self._choice.value, dict(self._entered))
        if number != self._readings or self._about.is_deleted:
            return
        # A wrong choice must not take away the columns to choose from.
        self._reading = replace(reading, columns=reading.columns or self._reading.columns)
        self._show_reading()
        for field, select in self._selects.items():
            if field.kind == "column" and (options := self._options(field)) != select.options:
                select.set_options(options, value=select.value if select.value in options else "")

    def _outdate(self) -> None:
        self._edition += 1
        self._outcome.clear()

    async def _analyse(self) -> None:
        self._outdate()
        edition, entered = self._edition, dict(self._entered)
        self._button.props("loading")
        try:
            if self._picture:
                entered["marks"] = self._picture.marks.corrections()
            result, sources = await in_background(
                analyse, self._choice.value, self._path, entered, self._uploads
            )
            simulated = await in_background(lambda: any(map(is_simulated, sources)))
        except EXPECTED_ERRORS as error:
            if self._is_current(edition):
                with self._outcome:
                    notice(str(error), "fail").props("role=alert")
                self._reveal("nearest")
            return
        finally:
            if not self._button.is_deleted:
                self._button.props(remove="loading")
        if not self._is_current(edition):
            return
        if self._picture:
            self._picture.show_found(result.values["outline_px"])
        with self._outcome:
            if simulated:
                simulated_banner()
            ui.button(
                "Download report", icon="download", on_click=lambda: self._report(result, sources)
            ).props("no-caps outline").classes("self-start")
            self._reveal("start")
            await show_result(result)

    def _is_current(self, edition: int) -> bool:
        return edition == self._edition and not self._outcome.is_deleted

    def _reveal(self, block: str) -> None:
        ui.run_javascript(
            f"setTimeout(() => getHtmlElement({self._outcome.id})"
            f"?.scrollIntoView({{block: '{block}', behavior: 'smooth'}}), 100)"
        )

    async def _report(self, result: Result, sources: Sequence[Path]) -> None:
        with self._outcome:  # the button may be gone by the time the report is ready
            content = await in_background(_report_bytes, result, sources)
            ui.download.content(content, f"{self._path.stem}-report.html", "text/html")


def _report_bytes(result: Result, sources: Sequence[Path]) -> bytes:
    """Nothing is left in the data folder, so a view-only browser may have a report too."""
    with tempfile.TemporaryDirectory() as folder:
        return write_report(result, Path(folder, "report.html"), sources).read_bytes()
