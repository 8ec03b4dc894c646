"""The passes of a log of any length. A long one goes through in overlapping pieces."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from analysis.errors import UnsupportedByData
from analysis.rolling import pieces
from analysis.rolling.curve import IdleCurve, InertiaTerm
from analysis.rolling.field import Field
from analysis.rolling.friction import (
    Elsewhere,
    Friction,
    InertiaSource,
    analyse_friction,
    gap_warning,
    no_pass_warning,
)
from analysis.rolling.log import DriveLog
from analysis.rolling.overview import Overview
from analysis.rolling.passes import Pass
from analysis.rolling.pieces import LongLog, Piece, each_once, outline
from analysis.rolling.stand import Stand
from analysis.rolling.unloaded import MAX_DRIFT

# Twice what a report draws, as two pieces may hold the same pass.
TRACES_KEPT = 24
_NUMBER = re.compile(r"[-+]?\d[\d.]*(e[-+]\d+)?")


@dataclass(frozen=True)
class LongFriction(Friction):
    """Its motion is thinned, and only the heaviest passes hold the whole of their F(t)."""

    retrace: Callable[[], Iterator[Pass]]

    def traced_passes(self) -> Iterator[Pass]:
        return self.retrace()


@dataclass
class _Kept:
    """A piece's findings, without its samples."""

    passes: list[Pass]
    curve: IdleCurve
    inertia: InertiaTerm | None
    inertia_kg_m2: float | None
    inertia_source: InertiaSource
    detection_limit_n: float
    field: Field | None
    warnings: tuple[str, ...]


def find_friction(
    log: DriveLog | LongLog, stand: Stand, calibrated: IdleCurve | None = None
) -> Friction:
    if isinstance(log, DriveLog):
        return analyse_friction(log, stand, calibrated)
    walk = _Walk(log, stand, calibrated)
    for index in range(len(walk.pieces)):
        walk.analyse(index)
    if not walk.kept:
        causes = (piece.failure for piece in walk.pieces if piece.failure)
        raise UnsupportedByData(
            next(causes, "The drive does not turn for long enough in this log. Check the speed.")
        )
    walk.fill_in()
    return walk.joined()


class _Walk:
    def __init__(self, log: LongLog, stand: Stand, calibrated: IdleCurve | None) -> None:
        self._log, self._stand, self._calibrated = log, stand, calibrated
        count = math.ceil((log.end_s - log.start_s) / pieces.PIECE_S)
        borders = np.linspace(log.start_s, log.end_s, count + 1).tolist()
        self.pieces = [
            Piece(*span, calibrated, Elsewhere(log.top_speed)) for span in pairwise(borders)
        ]
        self.kept: dict[int, _Kept] = {}
        self._overview = Overview(log.start_s, log.end_s)
        # The passes that keep their F(t), each with its piece and its place there.
        self._heaviest: list[tuple[Pass, int, int]] = []

    def analyse(self, index: int) -> None:
        self.kept.pop(index, None)
        self._heaviest = [entry for entry in self._heaviest if entry[1] != index]
        found = self.pieces[index].analyse(self._log, self._stand, self._overview)
        if found is None:
            return
        self._heaviest += [(one, index, place) for place, one in enumerate(found.passes)]
        self._heaviest.sort(key=lambda entry: -entry[0].peak_force_n)
        del self._heaviest[TRACES_KEPT:]
        self.kept[index] = _Kept(
            [outline(one) for one in found.passes],
            found.curve,
            found.inertia,
            found.inertia_kg_m2,
            found.inertia_source,
            found.detection_limit_n,
            found.motion.field,
            found.warnings,
        )

    def fill_in(self) -> None:
        """Goes again through each piece that lacks something which others show."""
        curve, full = self._idle_curve(), self._full_field()
        rolled = any(kept.passes for kept in self.kept.values())
        terms = [kept.inertia for kept in self.kept.values() if kept.inertia]
        inertia = min(terms, key=lambda term: term.uncertainty, default=None)
        for index, piece in enumerate(self.pieces):
            kept = self.kept.get(index)
            loaded = kept and rolled and not kept.passes and _reads_load(kept.curve, curve)
            no_idle = loaded or piece.failure
            no_ramps = kept and inertia and kept.inertia_source == "unknown"
            weakened = kept and kept.field and full and kept.field.is_weaker_than(full)
            if no_idle or no_ramps or weakened:
                piece.calibrated = curve if no_idle else piece.calibrated
                piece.elsewhere = Elsewhere(self._log.top_speed, inertia, full)
                self.analyse(index)

    def joined(self) -> LongFriction:
        for one, index, place in self._heaviest:
            self.kept[index].passes[place] = one
        kept = [self.kept[index] for index in sorted(self.kept)]
        passes = tuple(each_once(each.passes for each in kept))
        curve, limit_n = self._idle_curve(), max(each.detection_limit_n for each in kept)
        knowing = [each for each in kept if each.inertia] or kept
        typical = sorted(knowing, key=lambda each: each.inertia_kg_m2 or 0.0)[len(knowing) // 2]
        warnings = self._warnings()
        if gaps_s := _joined_gaps(self.pieces):
            warnings.append(gap_warning(gaps_s))
        if not passes:
            warnings.append(no_pass_warning(limit_n, self._stand, curve, bool(self._calibrated)))
        fields = [each.field for each in kept if each.field]
        weakest = min(fields, key=lambda field: field.shares.min(), default=None)
        motion = self._overview.motion(weakest)
        return LongFriction(
            passes,
            curve,
            typical.inertia,
            typical.inertia_kg_m2,
            typical.inertia_source,
            limit_n,
            motion,
            tuple(warnings),
            self._retrace,
        )

    def _retrace(self) -> Iterator[Pass]:
        again = (self.pieces[i].analyse(self._log, self._stand, None) for i in sorted(self.kept))
        return each_once(found.passes for found in again if found)

    def _idle_curve(self) -> IdleCurve:
        """The one that spans the most speeds, at the level from which most passes rise."""
        # A piece may show a lasting load, or a dead sensor, as its idle current.
        kept = list(self.kept.values())
        levels = []
        for each in kept:
            speed = np.median(each.curve.point_speeds, keepdims=True)
            levels.append((len(each.passes), speed, each.curve.current(speed)[0]))

        def rank(curve: IdleCurve) -> tuple[int, float]:
            passes = 0
            for count, speed, idle_a in levels:
                if idle_a / MAX_DRIFT <= curve.current(speed)[0] <= idle_a * MAX_DRIFT:
                    passes += count
            return passes, curve.speed_range[1] - curve.speed_range[0]

        if self._calibrated:
            return self._calibrated
        return max((each.curve for each in kept), key=rank)

    def _full_field(self) -> Field | None:
        fields = [kept.field for kept in self.kept.values() if kept.field]
        return min(fields, key=lambda field: field.speeds_rad_s[0], default=None)

    def _warnings(self) -> list[str]:
        """Each kind once, with the figures of the first piece that has it."""
        kinds: dict[str, list[tuple[Piece, str]]] = defaultdict(list)
        for index, piece in enumerate(self.pieces):
            texts = self.kept[index].warnings if index in self.kept else ()
            for text in (f"No pass was sought. {piece.failure}",) if piece.failure else texts:
                kinds[_NUMBER.sub("", text)].append((piece, text))
        warnings = []
        for found in kinds.values():
            first, text = found[0]
            if len(found) < len(self.kept) or any(other != text for _, other in found):
                more = f", and in {len(found) - 1} more piece(s)" * (len(found) > 1)
                text = f"From {first.start_s:.0f} to {first.end_s:.0f} s{more}: {text}"
            warnings.append(text)
        return warnings


def _reads_load(curve: IdleCurve, other: IdleCurve) -> bool:
    """Whether `curve` lies further above `other` than idle current drifts."""
    if curve is other:
        return False
    speeds = np.linspace(*curve.speed_range, 5)
    # Idle current grows about with speed at most, and hardly falls.
    nearest = np.clip(speeds, *other.speed_range)
    ceiling = MAX_DRIFT * other.current(nearest) * np.maximum(speeds / nearest, 1)
    return bool(np.all(curve.current(speeds) > ceiling + 3 * other.point_rmse_a))


def _joined_gaps(all_pieces: Sequence[Piece]) -> list[tuple[float, float]]:
    gaps_s: list[tuple[float, float]] = []
    for piece in all_pieces:
        for start_s, end_s in piece.gaps_s:
            goes_on = gaps_s and start_s <= gaps_s[-1][1]
            gaps_s.append((gaps_s.pop()[0] if goes_on else start_s, end_s))
    return gaps_s
