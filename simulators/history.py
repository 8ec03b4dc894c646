"""The recent past of a model that is integrated in fixed steps."""

from collections.abc import Sequence

import numpy as np

from simulators.model import Samples


class History:
    """A ring of states, one for each step, that can be read at any time in between."""

    def __init__(self, names: Sequence[str], start_s: float, step_s: float, keep_s: float) -> None:
        self._columns = {name: column for column, name in enumerate(names)}
        self._start_s = start_s
        self._step_s = step_s
        self._ring = np.zeros((round(keep_s / step_s), len(names)))
        self._newest = 0

    @property
    def end_s(self) -> float:
        return self._start_s + self._newest * self._step_s

    def append(self, state: tuple[float, ...]) -> None:
        self._newest += 1
        self._ring[self._newest % len(self._ring)] = state

    def at(self, name: str, times_s: Samples) -> Samples:
        """Before the start this is the state of rest, and after the end the newest state."""
        steps = np.minimum(np.maximum((times_s - self._start_s) / self._step_s, 0), self._newest)
        before = steps.astype(np.int64)
        if before.size and before.min() <= self._newest - len(self._ring):
            raise ValueError(f"{name} at {times_s.min():.3f} s is no longer kept")
        column = self._ring[:, self._columns[name]]
        first, second = column[before % len(column)], column[(before + 1) % len(column)]
        return first + (second - first) * (steps - before)
