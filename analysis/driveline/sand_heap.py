"""The plastic torsion modulus W, as twice the volume of a sand heap of slope 1 on the section."""

import math

import numpy as np
import shapely
from scipy.integrate import simpson
from shapely import Polygon

from analysis.arrays import Floats

ROUND_MODULUS = 2 * math.pi / 3  # of a circle of radius 1
_STEPS = 40
# As a share of a step. Each offset adds corners, which would double in number without this.
_THINNING = 1e-4


def plastic_modulus(section: Polygon) -> float:
    """W = 2·∫A(z)dz, in the cube of the section's unit."""
    heights, layers = _heap(section)
    return 2 * float(simpson(shapely.area(layers), x=heights))


def contours(section: Polygon, count: int) -> list[Floats]:
    """Evenly spaced level lines of the heap, along which the shear stress runs."""
    heights, layers = _heap(section)
    levels = np.searchsorted(heights, np.linspace(0, heights[-1], count + 2)[1:-1])
    parts = shapely.get_parts([layers[level] for level in levels])
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(parts)]


def _heap(section: Polygon) -> tuple[list[float], list[Polygon]]:
    """Each layer is offset from the last, as one long offset of a rough outline is very slow."""
    heights, layers, step = [0.0], [section], 0.0
    while not layers[-1].is_empty:
        # Area over perimeter is the scale of the height that remains.
        step = max(step, layers[-1].area / layers[-1].length / _STEPS)
        for _ in range(2):  # Simpson's rule takes steps in equal pairs
            heights.append(heights[-1] + step)
            layers.append(layers[-1].buffer(-step, quad_segs=32).simplify(_THINNING * step))
    return heights, layers
