"""A Mosquitto on a free loopback port, with a `mosquitto_sub` that outlasts its restarts."""

import getpass
import json
import shutil
import socket
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

_PATIENCE_S = 30.0
_MARKER = "benchmark/marker"


class Broker:
    def __init__(self, folder: Path) -> None:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self._port = probe.getsockname()[1]
        self.address = f"mqtt://127.0.0.1:{self._port}"
        self.stops = 0
        self._settings, self._heard = folder / "mosquitto.conf", folder / "heard.txt"
        self._settings.write_text(
            f"user {getpass.getuser()}\nlistener {self._port} 127.0.0.1\nallow_anonymous true\n"
            f"persistence true\npersistence_location {folder}/\nmax_queued_messages 100000\n"
            "log_dest none\n"
        )
        topics = ["-t", "rigbook/+/result/pass", "-t", _MARKER]
        subscribe = self._client("mosquitto_sub", "-v", "-c", "-i", "audit", *topics)
        self._processes: list[subprocess.Popen[bytes]] = []
        try:
            self.start()
            with self._heard.open("wb") as heard:
                self._processes.append(subprocess.Popen(subscribe, stdout=heard))
            self._await_marker("first")
        except BaseException:
            self.close()
            raise

    def start(self) -> None:
        self._server = subprocess.Popen([_program("mosquitto"), "-c", self._settings])
        self._processes.append(self._server)
        _wait_until(self._listens, "Mosquitto does not listen.")

    def stop(self) -> None:
        self._server.terminate()
        self._server.wait()
        self.stops += 1

    def received(self) -> list[dict[str, Any]]:
        """Every pass that the subscriber got, repeats included."""
        self._await_marker("last")
        lines = (line.split(" ", 1) for line in self._heard.read_text("utf-8").splitlines())
        return [json.loads(payload) for topic, payload in lines if topic != _MARKER]

    def close(self) -> None:
        for process in self._processes:
            process.kill()
            process.wait()

    def _await_marker(self, word: str) -> None:
        """The broker keeps the order, so all that it had before has then arrived."""
        subprocess.run(self._client("mosquitto_pub", "-r", "-t", _MARKER, "-m", word), check=True)
        line = f"{_MARKER} {word}".encode()
        _wait_until(lambda: line in self._heard.read_bytes(), "mosquitto_sub hears nothing.")

    def _listens(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self._port)) == 0

    def _client(self, name: str, *options: str) -> list[str]:
        return [_program(name), "-h", "127.0.0.1", "-p", str(self._port), "-q", "1", *options]


def _program(name: str) -> str:
    if path := shutil.which(name) or shutil.which(name, path="/usr/sbin"):
        return path
    raise SystemExit(f"{name} is missing. Install the packages mosquitto and mosquitto-clients.")


def _wait_until(condition: Callable[[], bool], complaint: str) -> None:
    give_up = time.monotonic() + _PATIENCE_S
    while not condition():
        if time.monotonic() > give_up:
            raise SystemExit(complaint)
        time.sleep(0.02)
