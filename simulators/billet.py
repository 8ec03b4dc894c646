"""One billet on its way through the rolls."""

import math

import numpy as np

_RISE_S = 0.04
# The tail has cooled and is harder than the head; the furnace's skids leave colder bands.
_COOLING = 0.04
_SKID_MARKS = 0.015


class Billet:
    """Its force follows the length rolled, so a stand that stops or backs off behaves rightly."""

    def __init__(
        self, rng: np.random.Generator, force_n: float, duration_s: float, strip_speed: float
    ) -> None:
        self._force_n = force_n
        self._direction = math.copysign(1.0, strip_speed)
        self._bite_m = abs(strip_speed) * _RISE_S
        self._length_m = abs(strip_speed) * duration_s
        self._bands = rng.uniform(2.0, 4.0)
        self._phase = rng.uniform(0.0, math.tau)
        self._rolled_m = 0.0
        self._edges_s: tuple[float, float] | None = None
        self._impulse_ns = self._peak_n = 0.0

    @property
    def gone(self) -> bool:
        return not 0 <= self._rolled_m <= self._length_m + self._bite_m

    def roll(self, time_s: float, step_s: float, strip_speed: float) -> float:
        """Move on by the step that begins at `time_s`, and return the friction force."""
        self._rolled_m += self._direction * strip_speed * step_s
        inside_m = min(self._rolled_m, self._length_m + self._bite_m - self._rolled_m)
        contact = max(0.0, min(inside_m / self._bite_m, 1.0))
        along = self._rolled_m / self._length_m
        bands = _SKID_MARKS * math.sin(math.tau * self._bands * along + self._phase)
        force_n = self._force_n * contact * (1 + _COOLING * (along - 0.5) + bands)
        if contact >= 0.5:
            self._edges_s = (self._edges_s[0] if self._edges_s else time_s, time_s + step_s)
            self._impulse_ns += force_n * step_s
            self._peak_n = max(self._peak_n, force_n)
        return force_n

    def truth(self) -> dict[str, float] | None:
        """The pass between its half-height edges, unless the billet never got that far in."""
        if self._edges_s is None:
            return None
        start_s, end_s = self._edges_s
        return {
            "start_s": start_s,
            "end_s": end_s,
            "mean_force_n": self._impulse_ns / (end_s - start_s),
            "peak_force_n": self._peak_n,
        }
