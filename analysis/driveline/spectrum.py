"""Rainflow counts of torque ranges, in bins that are the same for every log."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import rainflow

from analysis.arrays import Floats

BINS_PER_DECADE = 20
# Ripple below this share of a pass's peak does no damage, and would count the sensor's noise.
RIPPLE_SHARE = 0.05


@dataclass(frozen=True)
class LoadSpectrum:
    """`earlier + later` is exactly the spectrum of the two logs joined."""

    closed: Mapping[int, float] = field(default_factory=dict)  # cycles, by bin
    # The turning points of cycles still open, which a later log may close.
    residue_nm: tuple[float, ...] = ()

    def __add__(self, later: "LoadSpectrum") -> "LoadSpectrum":
        return joined([self, later])

    @property
    def bins(self) -> list[tuple[float, float, float]]:
        """The ranges from and to, in N·m, and their cycles. An open cycle counts as a half."""
        cycles = dict(self.closed)
        for swing in np.abs(np.diff(self.residue_nm)):
            if swing > 0:
                cycles[_bin(swing)] = cycles.get(_bin(swing), 0.0) + 0.5
        return [(_edge(index), _edge(index + 1), cycles[index]) for index in sorted(cycles)]


def count_cycles(torque_nm: Sequence[float], least_range_nm: float = 0.0) -> LoadSpectrum:
    if len(torque_nm) < 3:
        return LoadSpectrum({}, tuple(torque_nm))
    closed: Counter[int] = Counter()
    still_open = set()
    for swing, _, count, first, last in rainflow.extract_cycles(torque_nm):
        if count < 1:
            still_open |= {first, last}
        elif swing > least_range_nm:
            closed[_bin(swing)] += 1
    return LoadSpectrum(dict(closed), tuple(torque_nm[index] for index in sorted(still_open)))


def joined(spectra: Iterable[LoadSpectrum]) -> LoadSpectrum:
    """The spectra must be in order of time."""
    closed: Counter[int] = Counter()
    residue: list[float] = []
    for spectrum in spectra:
        closed.update(spectrum.closed)
        residue += spectrum.residue_nm
    across = count_cycles(residue)
    closed.update(across.closed)
    return LoadSpectrum(dict(closed), across.residue_nm)


def turning_points(torque_nm: Floats, least_range_nm: float) -> list[float]:
    """The ends and the extremes between them, or one level where all else is ripple."""
    if len(torque_nm) < 3 or np.ptp(torque_nm) <= least_range_nm:
        return [float(np.median(torque_nm))] if len(torque_nm) else []
    rises = np.diff(torque_nm)
    turns = np.r_[True, rises[1:] * rises[:-1] <= 0, True]
    points: list[float] = torque_nm[turns].tolist()
    return points


def _bin(swing: float) -> int:
    return math.floor(BINS_PER_DECADE * math.log10(swing))


def _edge(index: int) -> float:
    return math.pow(10, index / BINS_PER_DECADE)
