"""The length, width and area of one scratch in a micrograph."""

from analysis.scratch.geometry import (
    GeometricOutline,
    chipping_ratio,
    depth_from_length,
    geometric_outline,
    specific_energy,
)
from analysis.scratch.measure import Region, measure_scratch
from analysis.scratch.outline import Scratch, scratch_from_outline

__all__ = [
    "GeometricOutline",
    "Region",
    "Scratch",
    "chipping_ratio",
    "depth_from_length",
    "geometric_outline",
    "measure_scratch",
    "scratch_from_outline",
    "specific_energy",
]
