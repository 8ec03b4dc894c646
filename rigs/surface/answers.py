"""Reads what the operator types during a wear test, and doubts what is implausible."""

import re
from collections.abc import Sequence
from itertools import pairwise

from daq import units
from rigs.surface.logbook import StageEntry

_STOP = ("stop", "стоп")
_LIGHTEST_KG, _HEAVIEST_KG = 1e-6, 1e3
# Wear slows down over a test, so a far faster stage is more often a slip of the finger.
_SUDDEN_RISE = 10


def read_cycles(last: int, following: int | None, answer: str) -> int | None:
    """The counter's reading, between those of the stages around it. None ends the sitting."""
    if answer.casefold() in _STOP:
        return None
    if not re.fullmatch(r"\d+|\d{1,3}([\s,]\d{3})+", answer):
        raise ValueError(f'"{answer}" is neither a whole number of cycles nor "stop".')
    cycles = int(re.sub(r"\D", "", answer))
    if cycles <= last:
        raise ValueError(f"The specimen had already run {last} cycles.")
    if following is not None and cycles >= following:
        raise ValueError(
            f"That reaches the stage after this one, at {following} cycles. "
            "If it is right, stop and change `cycles` in the plan."
        )
    return cycles


def read_keep(answer: str) -> bool:
    if answer.casefold() not in ("keep", "again"):
        raise ValueError('Answer "keep" or "again".')
    return answer.casefold() == "keep"


class MassReader:
    """Refuses an implausible mass once. Typed again it stands, since wear can surprise."""

    def __init__(
        self, stages: Sequence[StageEntry], cycles: int, tolerance_kg: float, largest_share: float
    ) -> None:
        self._earlier = [(s.cycles, s.mass_kg) for s in stages if s.mass_kg is not None]
        self._cycles = cycles
        self._tolerance_kg, self._largest_share = tolerance_kg, largest_share
        self._refused_kg: float | None = None

    def read(self, answer: str) -> float | None:
        if answer.casefold() == "skip":
            return None
        mass_kg = units.parse_quantity(answer, "kg")
        if not _LIGHTEST_KG <= mass_kg <= _HEAVIEST_KG:
            raise ValueError("A specimen weighs between 1 mg and 1000 kg.")
        if (doubt := self.doubt(mass_kg)) and mass_kg != self._refused_kg:
            self._refused_kg = mass_kg
            raise ValueError(f"{doubt} Weigh it again; the same value a second time is kept.")
        return mass_kg

    def doubt(self, mass_kg: float) -> str:
        if not self._earlier:
            return ""
        last_cycles, last_kg = self._earlier[-1]
        loss_kg = last_kg - mass_kg
        change = f"{mass_kg * 1e3:.8g} g is {abs(loss_kg) * 1e6:.6g} mg"
        before = f"than the {last_kg * 1e3:.8g} g at {last_cycles} cycles"
        if -loss_kg > self._tolerance_kg:
            return f"{change} more {before}."
        if loss_kg > self._largest_share * last_kg:
            return f"{change} less {before}, a loss of over {self._largest_share * 100:g} %."
        rates = [(m0 - m1) / (n1 - n0) for (n0, m0), (n1, m1) in pairwise(self._earlier)]
        if rates:
            expected_kg = max(max(rates) * (self._cycles - last_cycles), self._tolerance_kg)
            if loss_kg > _SUDDEN_RISE * expected_kg:
                return f"{change} less {before}, over {_SUDDEN_RISE} times the fastest wear so far."
        return ""
