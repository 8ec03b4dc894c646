"""Turns a broker's comings and goings into a few events."""

from collections import deque

from daq.device import Notify

_MOST_IN_AN_HOUR = 5


class Outages:
    def __init__(self, notify: Notify) -> None:
        self._notify = notify
        self._told_at_s: deque[float] = deque(maxlen=_MOST_IN_AN_HOUR)
        self._down = self._told = False
        self._untold = 0

    def lost(self, cause: str, now_s: float) -> None:
        began, self._down = not self._down, True
        if self._told:
            return
        if len(self._told_at_s) == _MOST_IN_AN_HOUR and now_s - self._told_at_s[0] < 3600:
            self._untold += began
            return
        message = f"{cause} The recording goes on, and results wait in the outbox."
        if earlier := self._untold - (not began):
            message += f" The link dropped {earlier} more times since the last notice."
        self._told_at_s.append(now_s)
        self._told, self._untold = True, 0
        self._notify("note", message, broker="lost")

    def restored(self) -> None:
        if self._told:
            self._notify("note", "The broker answers again.", broker="restored")
        self._down = self._told = False
