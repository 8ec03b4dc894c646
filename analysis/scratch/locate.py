"""Finds the long marks in a reduced copy of the picture, and picks the scratch among them."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from analysis.arrays import Floats
from analysis.errors import UnsupportedByData
from analysis.scratch.views import (
    line_angle,
    smoothed_along_line,
    spread,
    standardised,
    views_of,
    wiped_view,
)

SEARCH_PIXELS = 160_000
SMOOTHING_CELLS = (0.7, 1.8, 4.0)
# In standard deviations of the ground: where a mark ends, and what it must reach on average.
OUTLINE_LEVEL = 2.5
LEAST_LEVEL = 3.6
LEAST_ELONGATION = 2.5
# Unless a mark is this plain, the slower search for faint lines is made too.
CLEAR_LEVEL = 6.0
CLEAR_SCORE = 100.0
# A second mark with this share of the first one's strength is another scratch.
RIVAL_SHARE = 0.3
# Scale bars and captions lie this close to a side of the frame.
MARGIN_SHARE = 0.22

NO_SCRATCH = (
    "No scratch was found: nothing long and narrow stands out from the ground. If it is faint "
    "or crossed by another, give a region around it or a manual outline."
)


@dataclass(frozen=True)
class Mark:
    centre: Floats  # x, y
    direction: Floats
    length: float
    width: float
    area: float
    level: float
    score: float

    @property
    def normal(self) -> Floats:
        return np.array([-self.direction[1], self.direction[0]])

    def scaled(self, factor: float) -> "Mark":
        return replace(
            self,
            centre=(self.centre + 0.5) * factor - 0.5,
            length=self.length * factor,
            width=self.width * factor,
            area=self.area * factor**2,
        )


def locate(image: Floats) -> tuple[Mark, list[Mark]]:
    """The strongest mark, and the others that look as much like a scratch."""
    factor = max(1, min(round(math.sqrt(image.size / SEARCH_PIXELS)), min(image.shape) // 16))
    views = views_of(image, factor)
    found = [
        (kind, mark)
        for kind, view in views.items()
        for blur in SMOOTHING_CELLS
        for mark in _marks_at_each_level(
            standardised(ndimage.gaussian_filter(view, blur)), blur, blur
        )
    ]
    if not any(mark.level > CLEAR_LEVEL and mark.score > CLEAR_SCORE for _, mark in found):
        if (wiped := wiped_view(image, factor)) is not None:
            views["wiped"] = wiped
        for kind, view in views.items():
            angle = line_angle(view)
            for blur, reach in ((1.2, max(view.shape) / 50), (2.0, max(view.shape) / 25)):
                along_line = smoothed_along_line(view, angle, blur, reach)
                found += [(kind, mark) for mark in _marks_at_each_level(along_line, blur, reach)]
    if not found:
        raise UnsupportedByData(NO_SCRATCH)
    found.sort(key=lambda pair: -pair[1].score)
    kind, best = found[0]
    opposite = {"dark": "light", "light": "dark"}.get(kind)
    others: list[Mark] = []
    for other_kind, mark in found[1:]:
        alike = other_kind == kind and _rivals(mark, best, 1.0)
        # The other way round in brightness, unless it is the raised rim of this one.
        reverse = other_kind == opposite and mark.score > 0.6 * best.score
        if (alike or (reverse and _rivals(mark, best, 2.5))) and not any(
            _overlaps(mark, other, 1.0) for other in others
        ):
            others.append(mark)
    return best.scaled(factor), [mark.scaled(factor) for mark in others]


def _overlaps(mark: Mark, other: Mark, widths_apart: float) -> bool:
    offset = mark.centre - other.centre
    beside = abs(offset @ other.normal) < widths_apart * other.width
    return bool(beside and abs(offset @ other.direction) < other.length / 2)


def _rivals(mark: Mark, best: Mark, widths_apart: float) -> bool:
    return not _overlaps(mark, best, widths_apart) and (
        mark.score > RIVAL_SHARE * best.score
        and mark.length > RIVAL_SHARE * best.length
        and mark.width > RIVAL_SHARE * best.width
    )


def _marks_at_each_level(view: Floats, blur: float, reach: float) -> list[Mark]:
    top = float(np.quantile(view[::2, ::2], 0.999))
    levels = [OUTLINE_LEVEL, *(level for level in (top / 5, top / 2) if level > LEAST_LEVEL)]
    # The cap keeps a faint halo from scoring by the strong mark within it.
    return [m for x in levels for m in _marks(np.minimum(view, 3 * x), x, blur, reach)]


def _marks(view: Floats, level: float, blur: float, reach: float) -> list[Mark]:
    labels, _ = ndimage.label(view > level, np.ones((3, 3)))
    shortest = max(12.0, 8 * reach, 0.04 * max(view.shape))
    marks = []
    for label, box in enumerate(ndimage.find_objects(labels), start=1):
        if math.hypot(*(side.stop - side.start for side in box)) < shortest:
            continue
        rows, columns = np.nonzero(labels[box] == label)
        rows, columns = rows + box[0].start, columns + box[1].start
        mark = _mark(np.column_stack([columns, rows]).astype(float), view, blur)
        if mark is not None and mark.length >= shortest:
            marks.append(mark)
    return sorted(marks, key=lambda mark: -mark.score)


def _mark(cells: Floats, view: Floats, blur: float) -> Mark | None:
    level = float(view[cells[:, 1].astype(int), cells[:, 0].astype(int)].mean())
    if level < LEAST_LEVEL:
        return None
    body = cells
    for _ in range(3):  # sheds the dust and grinding marks that touch it
        centre = body.mean(axis=0)
        normal, direction = np.linalg.eigh(np.cov(body.T))[1].T
        across = (cells - centre) @ normal
        body = cells[np.abs(across) <= 2.5 * spread(across) + abs(np.median(across)) + 0.5]
    along = (body - centre) @ direction
    length = float(np.ptp(along)) + 1
    width = max(4.2 * float(np.std((body - centre) @ normal)), 1.0)
    if length < LEAST_ELONGATION * width or len(body) < 0.35 * length * width:
        return None
    size = np.array(view.shape[::-1])
    low, high = body.min(axis=0), body.max(axis=0)
    in_margin = (high < MARGIN_SHARE * size) | (low > (1 - MARGIN_SHARE) * size)
    sixths = np.histogram(along, 6)[0]
    blunt = min(sixths[0], sixths[-1]) > 0.62 * np.median(sixths[1:-1])
    if blunt and np.abs(direction).min() < 0.05 and in_margin[np.argmin(np.abs(direction))]:
        return None  # a scale bar or a caption
    ends = body[[np.argmin(along), np.argmax(along)]]
    at_frame = (np.minimum(ends, size - 1 - ends) < 1 + blur).any(axis=1)
    # Grinding marks run from side to side; a scratch that does so wins only if nothing else can.
    score = (level - OUTLINE_LEVEL) * math.sqrt(len(body) / (1 + blur)) / (1 + 2 * at_frame.all())
    middle = centre + direction * (along.min() + along.max()) / 2
    return Mark(middle, direction, length, width, len(cells), level, score)
