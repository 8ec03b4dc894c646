"""What a diagnosis gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

from analysis.arrays import Floats

Part: TypeAlias = Literal["outer", "inner", "element", "cage"]
Defect: TypeAlias = Literal["none", "outer", "inner", "element", "cage", "unclear"]


@dataclass(frozen=True)
class Line:
    """A mark on the envelope spectrum."""

    kind: Part | Literal["sideband", "shaft"]
    frequency_hz: float
    label: str
    strength: float  # amplitude over the noise around it; 0 where a line was sought and not found


@dataclass(frozen=True, eq=False)
class Diagnosis:
    defect: Defect  # "unclear": something is wrong but cannot be named, which rejects too
    reason: str
    band_hz: tuple[float, float]  # the band whose envelope is shown
    frequencies_hz: Floats
    spectrum: Floats  # amplitude as a share of the mean envelope, so it has no unit
    lines: tuple[Line, ...]
    scores: Mapping[str, float]  # each part's evidence over its threshold: 1 or more is a finding
    warnings: tuple[str, ...]
    measured_shaft_hz: float | None = None  # None where the record shows no shaft lines
