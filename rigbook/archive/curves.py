"""Named curves, gathered once for any front end to draw."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Curve:
    """JSON values throughout. None in `y` is a gap."""

    name: str
    x: Sequence[float] | Sequence[str]  # ISO 8601 where the chart is dated
    y: Sequence[float | None]
    simulated: bool
    # For a line, the session that it comes from. For dated points, that of each point.
    sessions: Sequence[str]
    uncertainty: Sequence[float | None] | None = None


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    caption: str = ""
    dated: bool = False  # separate points against the date, rather than lines
    y_downwards: bool = False


@dataclass(frozen=True)
class Charts:
    charts: Sequence[Chart]
    warnings: Sequence[str]
