"""An accelerated shift in which the broker is stopped, the link drops and the logger is killed.

    python -m benchmarks.shift [--hours 8] [--json]

It needs `mosquitto` and `mosquitto_sub`, uses only loopback, and exits with 1 if a check fails.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

if not __package__:  # started as a file
    sys.path.insert(0, str(Path(__file__).parents[1]))

from benchmarks.shift_audit import Life, audit
from benchmarks.shift_broker import Broker

RATE_HZ = 2
_DOWNTIME_S = 60.0
# When each mishap comes, as a share of the shift. The first kill finds the outbox full.
_KILLS = (0.3, 0.75)
_BROKER_AWAY = (0.2, 0.4)
_LINK_DROPS = (0.1, 0.55)
_LINK_AWAY = 0.015


def run_shift(hours: float, folder: Path) -> dict[str, Any]:
    total_s, began = 3600 * hours, time.perf_counter()
    lives: list[Life] = []
    with closing(Broker(folder)) as broker:
        agenda: list[tuple[float, Callable[[], None]]] = [
            (_BROKER_AWAY[0] * total_s, broker.stop),
            (_BROKER_AWAY[1] * total_s, broker.start),
        ]
        zero_utc, from_s = datetime.now(UTC), 0.0
        for until in (*_KILLS, None):
            life = Life(zero_utc + timedelta(seconds=from_s))
            lives.append(life)
            settings = _settings(broker, total_s, from_s, seed=len(lives))
            command = [sys.executable, "-m", "benchmarks.shift_logger", str(folder)]
            with subprocess.Popen(
                [*command, life.started_utc.isoformat(), *settings],
                stdout=subprocess.PIPE,
                cwd=Path(__file__).parents[1],
            ) as logger:
                try:
                    for line in logger.stdout or ():
                        life.hear(json.loads(line))
                        while agenda and from_s + life.time_s >= agenda[0][0]:
                            agenda.pop(0)[1]()
                        if until and from_s + life.time_s >= until * total_s and not life.killed:
                            logger.kill()
                            life.killed = True
                except BaseException:
                    logger.kill()
                    raise
            if logger.returncode and not life.killed:
                raise SystemExit(f"The logger ended by itself, with code {logger.returncode}.")
            from_s += life.time_s + _DOWNTIME_S
        messages = broker.received()
    figures = {"hours": hours, "rate_hz": RATE_HZ, "broker_stops": broker.stops}
    figures |= audit(folder / "sessions", lives, messages, 1 / RATE_HZ)
    return figures | {"wall_s": round(time.perf_counter() - began, 1)}


def _settings(broker: Broker, total_s: float, from_s: float, seed: int) -> list[str]:
    drops = [
        f'{{kind="drop-link", at={at_s}, duration={max(_LINK_AWAY * total_s, 20)}}}'
        for share in _LINK_DROPS
        if (at_s := share * total_s - from_s) > 0
    ]
    return [
        f"seconds={max(total_s - from_s, _DOWNTIME_S)}",
        f"devices.drive.rate={RATE_HZ} Hz",
        f"recording.segment_duration={total_s / 16} s",
        f"mqtt.address={broker.address}",
        f"simulation.seed={seed}",
        f"simulation.faults=[{', '.join(drops)}]",
        "simulation.feed_after=35 s",
        "simulation.min_duration=8 s",
        "simulation.max_duration=12 s",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=float, default=8.0, help="of simulated time")
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="a new folder for the files")
    arguments = parser.parse_args()
    if not 0.25 <= arguments.hours <= 1000:
        parser.error("--hours must be from 0.25 to 1000, to leave room for every mishap.")
    if arguments.keep and arguments.keep.exists():
        parser.error(f"{arguments.keep} exists already. Name a new folder.")
    with tempfile.TemporaryDirectory() as scratch:
        folder = (arguments.keep or Path(scratch)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        figures = run_shift(arguments.hours, folder)
    lines = (f"{name:28} {value}" for name, value in figures.items())
    print(json.dumps(figures, indent=2) if arguments.json else "\n".join(lines))
    sys.exit(1 if figures["failures"] else 0)


if __name__ == "__main__":
    main()
