from contextlib import aclosing
from datetime import UTC, datetime

from daq.mqtt.settings import MqttSettings
from daq.mqtt.stations import StationNews, is_live, watch_stations


async def test_every_station_is_followed_without_repeats_or_noise(broker):
    broker.publish("works/a/one/status", '{"state": "running"}', "-r")
    settings = MqttSettings(address=broker.address, prefix="works/a")
    async with aclosing(watch_stations(settings)) as news:
        assert (await anext(news)).payload["connected"]
        for payload in ('{"id": "1"}', '{"id": "1"}', "[]", "not JSON"):
            broker.publish("works/a/two/result/pass", payload)
        broker.publish("works/a/one/alarm", '{"id": "1"}')
        assert [await anext(news) for _ in range(3)] == [
            StationNews("status", "one", {"state": "running"}),
            StationNews("result", "two", {"id": "1"}, "pass"),
            StationNews("alarm", "one", {"id": "1"}),
        ]
        broker.stop()
        assert not (await anext(news)).payload["connected"]
        broker.start()
        assert (await anext(news)).payload["connected"]


def test_a_status_goes_stale_after_three_missed_beats():
    status = {"state": "running", "heartbeat_utc": "2030-01-01T00:00:00+00:00", "heartbeat_s": 5}
    soon, late = (datetime(2030, 1, 1, second=second, tzinfo=UTC) for second in (14, 16))
    assert is_live(status, soon) and not is_live(status, late)
    assert not is_live(status | {"state": "ended"}, soon)
    assert not is_live(status | {"heartbeat_utc": None}, soon)
