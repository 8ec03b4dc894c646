"""Which part of a trace is evaluated, and how it divides into sampling lengths."""

from dataclasses import dataclass

from analysis.errors import UnsupportedByData

USUAL_COUNT = 5
LEAST_POINTS = 10
# Instruments round a sampling length to whole steps, which leaves a trace slightly short.
_SHORTFALL = 0.005


@dataclass(frozen=True)
class Lengths:
    start: int
    points_each: int
    count: int

    @property
    def span(self) -> slice:
        return slice(self.start, self.start + self.count * self.points_each)


def lengths_that_fit(points: int, per_cutoff: float) -> int:
    return int(points / per_cutoff * (1 + _SHORTFALL))


def from_start(points: int, per_cutoff: float, count: int) -> Lengths:
    """The first `count` sampling lengths, or as many as there are."""
    if per_cutoff < LEAST_POINTS:
        raise UnsupportedByData(f"a sampling length holds fewer than {LEAST_POINTS} points")
    count = min(count, lengths_that_fit(points, per_cutoff))
    if count < 1:
        raise UnsupportedByData("the trace is too short for one sampling length")
    return Lengths(0, min(round(per_cutoff), points // count), count)


def filling(points: int, per_cutoff: float, margin: int = 0) -> Lengths:
    """All but `margin` points at each end, in equal parts no shorter than a cut-off."""
    points = max(0, points - 2 * margin)
    count = from_start(points, per_cutoff, points).count
    return Lengths(margin, points // count, count)


def within_unfiltered(
    points: int, per_cutoff: float, asked: int | None, instruments: int | None
) -> Lengths:
    """Leaves the filter a run-in and a run-out, unless the count wanted has no room for them."""
    room = lengths_that_fit(points, per_cutoff)
    if asked and asked < room:
        lengths = from_start(points, per_cutoff, asked + 1)
        return Lengths(lengths.points_each, lengths.points_each, asked)
    wanted = asked or instruments
    if wanted and wanted > room:
        wanted = None
    if not wanted and room < 2:
        raise UnsupportedByData(
            "the trace is shorter than one sampling length with its run-in and run-out, 2 λc"
        )
    count = wanted or (room - 2 if room - 2 >= USUAL_COUNT else room - 1)
    lengths = from_start(points, per_cutoff, count)
    return Lengths((points - lengths.span.stop) // 2, lengths.points_each, count)
