"""One piece of a log too long to hold, and the little that is kept of it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import rainflow

from analysis.driveline.spectrum import RIPPLE_SHARE
from analysis.errors import UnsupportedByData
from analysis.rolling.curve import IdleCurve
from analysis.rolling.friction import Elsewhere, Friction, analyse_friction, gaps_of
from analysis.rolling.log import DriveLog
from analysis.rolling.motion import NotTurning
from analysis.rolling.overview import Overview
from analysis.rolling.passes import Pass
from analysis.rolling.stand import Stand

PIECE_S = 3600.0
MARGIN_S = 60.0
# Two pieces place the same edge a little differently, and a pass is measured with some run-in.
EDGE_S = 3.0
_LEAST_SAMPLES = 100


@dataclass(frozen=True)
class LongLog:
    start_s: float
    end_s: float
    top_speed: float
    read: Callable[[float, float], DriveLog]  # between two times


def needs_pieces(duration_s: float, samples: int) -> bool:
    """A log with next to no samples an hour has wrong times, which reading it whole reports."""
    return 2 < duration_s / PIECE_S <= samples / _LEAST_SAMPLES


@dataclass
class Piece:
    """It answers for the time from `start_s` to `end_s`, but is read with a margin."""

    start_s: float
    end_s: float
    calibrated: IdleCurve | None
    elsewhere: Elsewhere
    gaps_s: list[tuple[float, float]] = field(default_factory=list)
    failure: str = ""

    def analyse(self, source: LongLog, stand: Stand, overview: Overview | None) -> Friction | None:
        """With the passes that touch this piece's time. None at rest, in a gap or on failure."""
        margin_s, self.failure = MARGIN_S, ""
        while True:
            from_s, to_s = self.start_s - margin_s, self.end_s + margin_s
            try:
                log = source.read(from_s, to_s)
            except UnsupportedByData:
                self.gaps_s = [(self.start_s, self.end_s)]
                return None
            self._note_gaps(log)
            if overview:
                overview.add_log(log, self.start_s, self.end_s)
            try:
                found = analyse_friction(log, stand, self.calibrated, self.elsewhere)
            except UnsupportedByData as error:
                self.failure = "" if isinstance(error, NotTurning) else str(error)
                return None
            passes = tuple(
                one
                for one in found.passes
                if one.end_s > self.start_s - EDGE_S and one.start_s < self.end_s + EDGE_S
            )
            cut = passes and (
                passes[0].start_s < from_s + EDGE_S or passes[-1].end_s > to_s - EDGE_S
            )
            if not cut or margin_s >= PIECE_S:
                break
            margin_s = min(4 * margin_s, PIECE_S)
        if overview:
            overview.add_motion(found.motion, self.start_s, self.end_s)
        return replace(found, passes=passes)

    def _note_gaps(self, log: DriveLog) -> None:
        gaps_s, last_s = gaps_of(log), log.start_s + len(log) * log.step_s
        if log.start_s > self.start_s + 2 * log.step_s:
            gaps_s.insert(0, (self.start_s, log.start_s))
        if last_s < self.end_s - 2 * log.step_s:
            gaps_s.append((last_s, self.end_s))
        inside = ((max(start_s, self.start_s), min(end_s, self.end_s)) for start_s, end_s in gaps_s)
        self.gaps_s = [(start_s, end_s) for start_s, end_s in inside if end_s > start_s]


def each_once(pieces: Iterable[Iterable[Pass]]) -> Iterator[Pass]:
    """Of two views of one pass by neighbouring pieces, the whole one, or else the longer."""
    # Each pass of the piece before, and the time to which any piece has seen it last.
    held: list[tuple[Pass, float]] = []
    for passes in pieces:
        fresh: list[tuple[Pass, float]] = []
        for one in passes:
            if not one.whole and any(
                other.whole and one.start_s < other.start_s < other.end_s < one.end_s - EDGE_S
                for other, _ in held
            ):
                continue  # The piece before saw the stand run empty within it.
            seen_to_s = one.end_s
            for index in reversed(range(len(held))):
                other, other_to_s = held[index]
                if other_to_s <= one.start_s:
                    break
                shared_s = min(one.end_s, other_to_s) - max(one.start_s, other.start_s)
                if shared_s > min(_length_s(one), _length_s(other)) / 4:
                    del held[index]
                    one = max(other, one, key=lambda view: (view.whole, _length_s(view)))
                    seen_to_s = max(seen_to_s, other_to_s)
            # A pass of the piece before may cover what this piece took for two.
            if not (fresh and one.start_s + _length_s(one) / 2 < fresh[-1][1]):
                fresh.append((one, seen_to_s))
        everything = sorted([*held, *fresh], key=lambda entry: entry[0].start_s)
        done = sum(entry[0].start_s < fresh[0][0].start_s for entry in held) if fresh else 0
        yield from (one for one, _ in everything[:done])
        held = everything[done:]
    yield from (one for one, _ in held)


def _length_s(one: Pass) -> float:
    return one.end_s - one.start_s


def outline(one: Pass) -> Pass:
    """The pass with only those points of its F(t) that a load spectrum counts."""
    inside = np.flatnonzero(
        (one.times_s >= one.start_s) & (one.times_s <= one.end_s) & np.isfinite(one.torque_nm)
    )
    torque = [0.0, *np.minimum(one.torque_nm[inside], one.peak_torque_nm).tolist(), 0.0]
    ripple = RIPPLE_SHARE * abs(one.peak_torque_nm)
    turns = {
        index - 1
        for swing, _, count, *ends in rainflow.extract_cycles(torque)
        if count < 1 or swing > ripple
        for index in ends
    }
    kept = inside[sorted(turns - {-1, len(inside)})]
    traces = ("times_s", "force_n", "torque_nm", "power_w")
    return replace(one, **{name: getattr(one, name)[kept] for name in traces})
