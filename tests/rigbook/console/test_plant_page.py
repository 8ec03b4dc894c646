"""The Plant page, and with it the frame that every page shares."""

import json
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from daq.mqtt.stations import StationNews
from rigbook.console.plant_board import KEPT_MESSAGES, MOST_STATIONS, PlantBoard
from rigbook.hosting.rigs import offered_rigs
from rigbook.hosting.runs import launch

NOW = datetime(2025, 3, 1, 12, tzinfo=UTC)
MARKUP = "<img src=x onerror=alert(1)> `${1}` </script>"


def running(heard, heartbeat_s=5, **more):
    beat = {"heartbeat_utc": heard.isoformat(), "heartbeat_s": heartbeat_s}
    return {"state": "running", **beat, **more}


def board_after(*news):
    board = PlantBoard()
    board.take(StationNews("broker", "", {"connected": True, "message": ""}))
    for item in news:
        board.take(item)
    return board


@pytest.mark.parametrize(
    ("status", "state"),
    [
        (running(NOW - timedelta(seconds=14)), "Running"),
        (running(NOW - timedelta(seconds=16)), "Stale: no heartbeat"),
        ({"state": "running", "heartbeat_utc": 7, "started_utc": []}, "Stale: no heartbeat"),
        ({"state": "lost"}, "Lost"),
        ({"state": "ended", "outcome": "aborted"}, "Ended: aborted"),
        ({"state": {}}, "No status"),
    ],
)
def test_a_stations_state(status, state):
    assert board_after(StationNews("status", "a", status)).views(NOW)[0].state == state


def test_a_flood_is_bounded_and_the_newest_message_comes_first():
    passes = [StationNews("result", "0", {"message": n + 1}, "pass") for n in range(50)]
    board = board_after(*passes, *(StationNews("status", str(n), {}) for n in range(500)))
    views = board.views(NOW)
    assert len(views) == MOST_STATIONS and board.overflowed
    assert [m.text for m in views[0].results] == [str(50 - n) for n in range(KEPT_MESSAGES)]


def test_a_busy_stand_does_not_push_out_a_quiet_ones_passes():
    def rolled(values, text):
        return StationNews("result", "mill", {"message": text, "values": values}, "pass")

    busy = [rolled({"stand": "F1"}, "often")] * 50
    [view] = board_after(rolled({"stand": "F2"}, "once"), *busy, rolled([], "odd")).views(NOW)
    assert [(stand, passes[0].text) for stand, passes in view.stands] == [
        ("F1", "often"),
        ("F2", "once"),
    ]
    assert [message.text for message in view.results] == ["odd"]


def test_a_simulated_alarm_stays_marked_after_a_real_run_starts():
    payload = {"message": "Hot\ud800", "simulated": True, "time_utc": "2025-03-01T14:00+02:00"}
    news = StationNews("alarm", "a", payload), StationNews("status", "a", running(NOW))
    [view] = board_after(*news).views(NOW)
    assert not view.simulated
    assert view.alarms[0].text == "Simulated: Hot?"
    assert view.alarms[0].time == "2025-03-01 12:00:00 UTC"


def test_the_page_follows_the_broker_and_never_looks_live_without_it(page, start_console, broker):
    def publish(topic, payload, *options):
        broker.publish(f"rigbook/{topic}", json.dumps(payload), *options)

    publish("stand-3/status", running(datetime.now(UTC), 600, specimen=MARKUP), "-r")
    publish("stand-1/status", running(NOW), "-r")
    console = start_console("--broker", broker.address)
    page.goto(f"{console.url}/plant")
    old, live = (page.locator(".rb-station").nth(n) for n in range(2))
    expect(old).to_contain_text("Stale: no heartbeat")
    expect(live).to_contain_text("Running")

    publish("stand-3/result/pass", {"id": "1", "message": "Pass of billet 7: 812 kN"})
    publish("stand-3/alarm", {"id": "2", "message": "The spindle is overloaded"})
    expect(live).to_contain_text("The spindle is overloaded")
    page.reload()
    expect(live).to_contain_text("Pass of billet 7: 812 kN")
    expect(live).to_contain_text(MARKUP)

    broker.stop()
    expect(live).to_contain_text("Stale: no broker")
    expect(page.get_by_text("No link to the broker")).to_be_visible()

    expect(page.get_by_text("Connection lost. Nothing")).to_be_hidden()
    console.process.terminate()
    expect(page.get_by_text("Connection lost. Nothing")).to_be_visible()
    expect(page.locator(".nicegui-content")).to_have_css("filter", "grayscale(1)")


def test_only_an_operator_can_stop_a_run_that_was_started_elsewhere(new_page, start_console):
    console = start_console("--tokens")
    [logger] = [rig for rig in offered_rigs(console.data, simulate=True) if rig.kind == "logger"]
    viewer, operator = new_page(), new_page()
    for page, role in ((viewer, "viewer"), (operator, "operator")):
        page.goto(console.links[role].replace("/?", "/plant?"))
        assert page.url == f"{console.url}/plant"
    expect(viewer.get_by_text("No MQTT broker is set")).to_be_visible()

    run = launch(console.data, logger, "record", specimen="S-17")
    expect(viewer.locator(".rb-run")).to_contain_text("S-17")
    expect(viewer.get_by_role("button", name="STOP")).to_be_disabled()
    expect(operator.locator(".rb-run")).to_contain_text("Running")
    assert run.active
    operator.get_by_role("button", name="STOP").click()
    expect(viewer.locator(".rb-run")).to_have_count(0)
    assert run.state().status == "finished"
