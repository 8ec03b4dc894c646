"""The even time steps on which a log is analysed."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from analysis.rolling.cadence import GAP_INTERVALS, Cadence
from analysis.rolling.signals import BIN_S, EFFORT, SPEED

_FINE_S = 0.06
BROAD = 4  # times the fine smoothing, for loads that hardly stand out of the noise


@dataclass(frozen=True)
class Grid:
    """The step, and two widths of Gaussian smoothing in steps, that suit a log's rate."""

    step_s: float
    sharp: float  # for the flanks and the peak of a heavy load
    fine: float  # for finding passes
    interval_s: float  # of the slower of effort and speed
    bridged_s: float  # a longer gap could hide the end of one pass and the start of the next
    frozen_s: float

    @classmethod
    def suiting(cls, cadences: Mapping[str, Cadence]) -> "Grid":
        effort = cadences[EFFORT]
        both = [cadences[role] for role in (EFFORT, SPEED) if role in cadences]
        step_s = BIN_S * max(1, round(effort.interval_s / 4 / BIN_S))
        least_s = effort.interval_s * (1.5 if effort.by_exception else 0.4)
        interval_s = max(each.interval_s for each in both)
        return cls(
            step_s,
            max(_FINE_S / 3, least_s) / step_s,
            max(_FINE_S, least_s) / step_s,
            interval_s,
            max(1.0, GAP_INTERVALS * interval_s),
            max((each.frozen_s for each in both if each.lively), default=0.0),
        )

    @property
    def reach(self) -> int:
        """Steps over which the fine smoothing spreads an edge, each way."""
        return int(np.ceil(2.5 * self.fine)) + 1

    @property
    def is_coarse(self) -> bool:
        """Between two samples a drive does so much that their difference is no measure of noise."""
        return self.interval_s > 0.15

    @property
    def memory_s(self) -> float:
        """No step depends on older samples than this."""
        return max(15.0, 60 * self.fine * self.step_s, 8 * self.bridged_s)

    def steps(self, seconds: float) -> int:
        return max(1, round(seconds / self.step_s))

    def step_at(self, time_s: float) -> int:
        return round(time_s / self.step_s)
