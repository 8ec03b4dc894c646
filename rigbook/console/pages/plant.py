"""The stations seen on the MQTT broker, with their status, last passes and alarms."""

from collections.abc import Sequence
from contextlib import aclosing
from datetime import UTC, datetime

from nicegui import app, background_tasks, ui

from daq.mqtt.settings import MqttSettings
from daq.mqtt.stations import StationNews, watch_stations
from rigbook.console.context import Console
from rigbook.console.frame import explain, frame
from rigbook.console.plant_board import MOST_STATIONS, Message, PlantBoard, StationView
from rigbook.console.widgets import notice, status_badge

_REFRESH_S = 0.5


def register(console: Console) -> None:
    board = PlantBoard()

    async def follow(broker: MqttSettings) -> None:
        try:
            async with aclosing(watch_stations(broker, console.broker_folder)) as arriving:
                async for news in arriving:
                    board.take(news)
        except Exception as error:  # the page must not go on looking live
            board.take(StationNews("broker", "", {"connected": False, "message": explain(error)}))
            raise

    if broker := console.broker:
        app.on_startup(lambda: background_tasks.create(follow(broker), name="plant"))

    @ui.page("/plant")
    def plant() -> None:
        with frame(console, "Plant"):
            if console.broker is None:
                notice(
                    "No MQTT broker is set. Start the console with --broker mqtt://HOST:PORT, "
                    "or with a rig file that has an [mqtt] table."
                )
            else:
                _live_board(board, console.broker)


def _live_board(board: PlantBoard, broker: MqttSettings) -> None:
    link, grid = ui.column().classes("w-full"), ui.element().classes("rb-grid")
    cards: dict[str, ui.card] = {}
    shown: dict[ui.element, object] = {}

    def outdated(place: ui.element, content: object) -> bool:
        before, shown[place] = shown.get(place), content
        return before != content

    def refresh() -> None:
        views = board.views(datetime.now(UTC))
        if outdated(link, (board.connected, board.problem, board.overflowed, bool(views))):
            with link.clear():
                _link(board, broker, bool(views))
        for place, view in enumerate(views):
            if view.name not in cards:
                with grid:
                    cards[view.name] = ui.card().classes("rb-station")
                cards[view.name].move(target_index=place)
            if outdated(cards[view.name], view):
                with cards[view.name].clear():
                    _station(view)

    refresh()
    ui.timer(_REFRESH_S, refresh)


def _link(board: PlantBoard, broker: MqttSettings, has_stations: bool) -> None:
    with ui.row().classes("items-center gap-x-3 gap-y-1"):
        if board.connected:
            status_badge("Broker connected", "ok")
        elif board.problem:
            status_badge("No broker", "error")
        else:
            status_badge("Connecting", "idle")
        ui.label(
            f"{broker.address}, under {broker.prefix}/. "
            "Passes and alarms are those heard while this console was connected."
        ).classes("rb-muted")
    if board.problem:
        notice(board.problem, "error")
    elif board.connected and not has_stations:
        notice("No station has published yet. A rig appears once it runs with an [mqtt] table.")
    if board.overflowed:
        notice(f"Only the first {MOST_STATIONS} stations are shown.", "warning")


def _station(view: StationView) -> None:
    with ui.row().classes("w-full items-center gap-2"):
        ui.label(view.name).classes("rb-heading text-lg")
        ui.space()
        if view.simulated:
            status_badge("Simulated", "simulated")
        status_badge(view.state, view.kind)
    with ui.element().classes("rb-pairs").classes("rb-stale" if view.kind == "stale" else ""):
        for name, value in view.facts:
            ui.label(name).classes("rb-muted")
            ui.label(value)
    _messages("Alarms", view.alarms, alarming=True)
    for stand, passes in view.stands:
        _messages(f"Last passes of stand {stand}", passes, alarming=False)
    if view.results or not view.stands:
        _messages("Last passes and results", view.results, alarming=False)


def _messages(title: str, messages: Sequence[Message], alarming: bool) -> None:
    with ui.column().classes("rb-messages"):
        ui.label(title if messages else f"{title}: none heard").classes(
            "font-medium" if messages else "rb-muted"
        )
        for message in messages:
            with ui.element().classes("rb-message"):
                ui.label(message.time or "Time unknown").classes("rb-muted")
                if alarming:
                    notice(message.text, "warning")
                else:
                    ui.label(message.text)
