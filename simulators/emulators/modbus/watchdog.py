"""A device's link watchdog, which the first feeding arms."""

from collections.abc import Callable
from typing import Any

from simulators.model import Model


class Watchdog:
    def __init__(self, model: Model[Any], on_silence: Callable[[], None]) -> None:
        self._model = model
        self._on_silence = on_silence
        self._deadline_s: float | None = None

    def feed(self) -> None:
        armed = self._deadline_s is not None
        self._deadline_s = self._model.time_s + self._model.settings.watchdog
        if not armed:
            self._check()

    def _check(self) -> None:
        if self._deadline_s is not None and self._model.time_s < self._deadline_s:
            self._model.at(self._deadline_s, self._check)
        else:
            self._deadline_s = None
            self._on_silence()
