"""The plastic torsion modulus W, as twice the volume of a sand heap of slope 1 on the section."""

import math

import numpy as np
import shapely
from shapely import Polygon

from analysis.arrays import Floats

ROUND_MODULUS = 2 * math.pi / 3  # of a circle of radius 1
_LAYERS = 48
_HEIGHT_HALVINGS = 14


def plastic_modulus(section: Polygon) -> float:
    """W = 2·∫A(z)dz, in the cube of the section's unit."""
    nodes, weights = np.polynomial.legendre.leggauss(_LAYERS)
    top = heap_height(section)
    areas = [_layer(section, z).area for z in top * (nodes + 1) / 2]
    return float(top * (weights @ areas))


def heap_height(section: Polygon) -> float:
    """The radius of the largest circle inside the section."""
    low, high = section.area / section.length, math.sqrt(section.area / math.pi)
    for _ in range(_HEIGHT_HALVINGS):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if _layer(section, middle).is_empty else (middle, high)
    return high


def contours(section: Polygon, count: int) -> list[Floats]:
    """Evenly spaced level lines of the heap, along which the shear stress runs."""
    levels = np.linspace(0, heap_height(section), count + 2)[1:-1]
    parts = shapely.get_parts([_layer(section, z) for z in levels])
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(parts)]


def _layer(section: Polygon, z: float) -> Polygon:
    return section.buffer(-z, quad_segs=32)
