"""Follows every station that publishes under one prefix."""

import asyncio
import json
import time
from collections.abc import AsyncGenerator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from daq.errors import LinkError
from daq.mqtt.broker import Broker
from daq.mqtt.settings import MqttSettings
from daq.mqtt.subscription import Arrival, Subscription
from daq.mqtt.topics import safe_path

_CONNECT_S = 10.0
_RETRY_S = 1.0
_MISSED_BEATS = 3
_REMEMBERED_IDS = 10_000


@dataclass(frozen=True)
class StationNews:
    kind: str  # status, result, alarm, or broker for the reader's own link
    station: str
    payload: Mapping[str, Any]
    topic: str = ""  # of a result: "pass", "run"


def is_live(status: Mapping[str, Any], now: datetime | None = None) -> bool:
    """Whether a status says "running" and its heartbeat is recent."""
    try:
        age = (now or datetime.now(UTC)) - datetime.fromisoformat(status["heartbeat_utc"])
        recent = age.total_seconds() < _MISSED_BEATS * status["heartbeat_s"]
        return bool(recent and status["state"] == "running")
    except (KeyError, TypeError, ValueError):
        return False


async def watch_stations(
    settings: MqttSettings, folder: Path = Path()
) -> AsyncGenerator[StationNews, None]:
    """Reconnects until closed, and drops repeats. Certificates' paths start at `folder`."""
    broker, prefix = Broker(settings, folder), safe_path(settings.prefix)
    topics = [f"{prefix}/+/{tail}" for tail in ("status", "result/+", "alarm")]
    seen: dict[tuple[str, ...], None] = {}
    down = False
    while True:
        subscription = Subscription(broker, topics, time.monotonic)
        try:
            await subscription.established(_CONNECT_S)
            down = False
            yield StationNews("broker", "", {"connected": True, "message": ""})
            while True:
                news = _read(await subscription.next(), prefix)
                if news and _is_new(news, seen):
                    yield news
        except LinkError as error:
            if not down:
                yield StationNews("broker", "", {"connected": False, "message": str(error)})
            down = True
        finally:
            await subscription.close()
        await asyncio.sleep(_RETRY_S)


def _read(arrival: Arrival, prefix: str) -> StationNews | None:
    try:
        station, kind, *topic = arrival.topic.removeprefix(f"{prefix}/").split("/")
        payload = json.loads(arrival.payload)
    except (ValueError, RecursionError):
        return None  # not one of ours, or a cleared status
    return StationNews(kind, station, payload, "".join(topic)) if type(payload) is dict else None


def _is_new(news: StationNews, seen: dict[tuple[str, ...], None]) -> bool:
    if "id" not in news.payload:
        return True
    key = (news.station, news.kind, news.topic, str(news.payload["id"]))
    if key in seen:
        return False
    seen[key] = None
    if len(seen) > _REMEMBERED_IDS:
        del seen[next(iter(seen))]
    return True
