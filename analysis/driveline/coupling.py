"""A sleeve over a two-flat shaft end, sized to yield before the shaft does."""

import math
from dataclasses import dataclass

from analysis.driveline import sections
from analysis.driveline.sand_heap import ROUND_MODULUS, plastic_modulus
from analysis.errors import UnsupportedByData


@dataclass(frozen=True)
class Fuse:
    outer_radius_ratio: float
    # Over the cube of the shaft's radius.
    shaft_modulus: float
    coupling_modulus: float


def coupling_modulus(e: float, outer_radius_ratio: float) -> float:
    """W/R³ of the ring, and of the two segments that fill its bore up to the flats."""
    if not 0 < e <= 1:
        raise UnsupportedByData(f"A coupling's e/R must be above 0 and at most 1, not {e:g}.")
    segments = 2 * plastic_modulus(sections.segment(e)) if e < 1 else 0.0
    return ROUND_MODULUS * (outer_radius_ratio**3 - 1) + segments


def size_fuse(e: float, material_ratio: float, strength_ratio: float) -> Fuse:
    """Both ratios are the shaft's over the coupling's: of yield stress, and of limit torque."""
    shaft = plastic_modulus(sections.flats(e))
    wanted = shaft * material_ratio / strength_ratio
    segments = coupling_modulus(e, 1.0)
    if wanted <= segments:
        raise UnsupportedByData(
            "No coupling is weak enough: with no wall at all, the shaft would be only "
            f"{shaft * material_ratio / segments:.3g} times as strong, not {strength_ratio:g}. "
            "Set the flats further apart, or choose a weaker material for the coupling."
        )
    return Fuse(math.cbrt(1 + (wanted - segments) / ROUND_MODULUS), shaft, wanted)
