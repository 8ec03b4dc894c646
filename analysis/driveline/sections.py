"""Cross-sections of shafts. The round ones have a radius of 1, and `e` is a share of it."""

import math
import re

import numpy as np
import shapely
from shapely import Point, Polygon, box

from analysis.arrays import Floats
from analysis.errors import UnsupportedByData

_SIDES_PER_QUARTER = 90
# From here on, a wobbler's flutes cut into each other.
_WIDEST_FLUTE = math.sqrt(0.5)


def circle(radius: float = 1.0, x: float = 0.0, y: float = 0.0) -> Polygon:
    return Point(x, y).buffer(radius, quad_segs=_SIDES_PER_QUARTER)


def wobbler(e: float) -> Polygon:
    """A circle less four flutes of radius e, centred on its rim."""
    _require(0 <= e < _WIDEST_FLUTE, "A wobbler's e/R must be from 0 to 0.707", e)
    flutes = [circle(e, x, y) for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1))]
    return circle().difference(shapely.union_all(flutes))


def flats(e: float) -> Polygon:
    """A circle with two flats, each at e from the centre."""
    _require(0 < e <= 1, "The e/R of two flats must be above 0 and at most 1", e)
    return circle().intersection(box(-2, -e, 2, e))


def segment(e: float) -> Polygon:
    """What lies beyond a chord at e. A negative e gives a shaft with one flat."""
    _require(-1 <= e < 1, "A segment's e/R must be at least -1 and below 1", e)
    # The arc gets all the points, so that a thin segment is as exact as a thick one.
    angles = np.linspace(-1, 1, 4 * _SIDES_PER_QUARTER + 1) * math.acos(e)
    arc = np.column_stack([np.sin(angles), np.cos(angles)])
    return Polygon(arc[:-1] if e == -1 else arc)


def keyway(width: float, depth: float) -> Polygon:
    """A circle with one square-cornered slot, whose depth is taken on its centre line."""
    _require(0 < width < 2, "A keyway's width must be above 0 and below 2 radii", width)
    deepest = 1 + math.sqrt(1 - width**2 / 4)
    rule = f"This keyway's depth must be above 0 and below {deepest:.3g} radii"
    _require(0 < depth < deepest - 1e-3, rule, depth)
    return circle().difference(box(-width / 2, 1 - depth, width / 2, 2))


def square() -> Polygon:
    """With a side of 1."""
    return box(-0.5, -0.5, 0.5, 0.5)


def outline(points: Floats) -> Polygon:
    """Rows of x and y in order round the section, either way, closed or not."""
    if not np.isfinite(points).all():
        number = int(np.argmin(np.isfinite(points).all(axis=1))) + 1
        raise UnsupportedByData(f"Point {number} of the outline lacks its x or its y.")
    if (count := len(np.unique(points, axis=0))) < 3:
        raise UnsupportedByData(f"An outline needs 3 different points or more, not {count}.")
    size = float(np.ptp(points, axis=0).max())
    # A computed outline returns to its start only to within rounding, and may overshoot it.
    if len(points) > 3 and math.dist(points[0], points[-1]) < 1e-9 * size:
        points = points[:-1]
    section = Polygon(points)
    if section.convex_hull.area <= 1e-12 * size**2:
        raise UnsupportedByData("The outline's points lie on one line, and enclose nothing.")
    if not section.is_valid:
        raise UnsupportedByData(
            f"The outline crosses or touches itself{_crossing(section, size)}. "
            "List the points in order, once round the section."
        )
    return section


def _crossing(section: Polygon, size: float) -> str:
    place = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(section))
    if place is None:
        return ""
    x, y = map(float, place.groups())
    corners = shapely.get_coordinates(section)
    edges = shapely.linestrings(np.stack([corners[:-1], corners[1:]], axis=1))
    starts = np.flatnonzero(shapely.distance(edges, Point(x, y)) < 1e-6 * size)[:6] + 1
    named = " and ".join(f"{start}–{start % len(edges) + 1}" for start in starts)
    return f" at x = {x:.6g}, y = {y:.6g}, on the edges between points {named}"


def _require(holds: bool, rule: str, value: float) -> None:
    if not holds:
        raise UnsupportedByData(f"{rule}, not {value:g}.")
