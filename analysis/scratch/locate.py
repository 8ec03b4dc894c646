"""Finds the long marks in a reduced copy of the picture, and picks the scratch among them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from analysis.arrays import Floats
from analysis.errors import UnsupportedByData

SEARCH_PIXELS = 160_000
SMOOTHING_CELLS = (0.7, 1.8, 4.0)
# In standard deviations of the ground: where a mark ends, and what it must reach on average.
OUTLINE_LEVEL = 2.5
LEAST_LEVEL = 3.6
LEAST_ELONGATION = 2.5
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
    cut_by_frame: bool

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


def reduced(image: Floats, factor: int) -> Floats:
    rows, columns = (size // factor for size in image.shape)
    bands = image[: rows * factor, : columns * factor].reshape(rows, factor, -1).mean(axis=1)
    return np.asarray(bands.reshape(rows, columns, factor).mean(axis=2))


def spread(values: Floats) -> float:
    """A standard deviation that outliers do not inflate."""
    return 1.4826 * float(np.median(np.abs(values - np.median(values))))


def locate(image: Floats) -> tuple[Mark, list[Mark]]:
    """The strongest mark, and the others that look as much like a scratch."""
    factor = max(1, min(round(math.sqrt(image.size / SEARCH_PIXELS)), min(image.shape) // 16))
    views = [(kind, _marks(view, level, blur)) for kind, view, level, blur in _views(image, factor)]
    views = [(kind, marks) for kind, marks in views if marks]
    if not views:
        raise UnsupportedByData(NO_SCRATCH)
    kind, marks = max(views, key=lambda view: view[1][0].score)
    best = marks[0]
    others = [mark for mark in marks[1:] if _rivals(mark, best, 1.0)]
    # The other way round in brightness, unless it is the raised rim of this one.
    opposite = {"dark": "light", "light": "dark"}.get(kind)
    for other_kind, marks in views:
        if other_kind == opposite and not others:
            others = [m for m in marks if _rivals(m, best, 2.5) and m.score > 0.6 * best.score]
    return best.scaled(factor), [mark.scaled(factor) for mark in others]


def _rivals(mark: Mark, best: Mark, widths_apart: float) -> bool:
    offset = mark.centre - best.centre
    beside = abs(offset @ best.normal) < widths_apart * best.width
    if beside and abs(offset @ best.direction) < best.length / 2:
        return False
    return (
        mark.score > RIVAL_SHARE * best.score
        and mark.length > RIVAL_SHARE * best.length
        and mark.width > RIVAL_SHARE * best.width
    )


def _views(image: Floats, factor: int) -> Iterator[tuple[str, Floats, float, float]]:
    """Each way in which a track can stand out, at several sizes and thresholds."""
    brightness = _flattened(reduced(image, factor))
    steps = np.abs(np.diff(image, axis=0, append=image[-2:-1]))
    steps += np.abs(np.diff(image, axis=1, append=image[:, -2:-1]))
    roughness = reduced(steps, factor)
    textured = np.median(roughness) > 1e-3 * np.ptp(brightness)
    if textured:
        roughness = _flattened(np.log(roughness / np.median(roughness) + 0.2))
    for blur in SMOOTHING_CELLS:
        light = _standardised(ndimage.gaussian_filter(brightness, blur))
        views = {"light": light, "dark": -light}
        if textured:
            smooth = -_standardised(ndimage.gaussian_filter(roughness, blur))
            # Burnished metal is both; spalled patches are as smooth, but dark.
            views |= {"smooth": smooth, "burnished": _standardised(np.minimum(light, smooth))}
        for kind, view in views.items():
            top = float(np.quantile(view[::2, ::2], 0.999))
            for level in (OUTLINE_LEVEL, *(x for x in (top / 5, top / 2) if x > LEAST_LEVEL)):
                # Outlines far down the flanks of a strong mark take in its surroundings.
                yield kind, np.minimum(view, 3 * level), level, blur


def _standardised(view: Floats) -> Floats:
    sample = view[::2, ::2]
    return np.asarray((view - np.median(sample)) / max(spread(sample), np.ptp(view) / 200, 1e-12))


def _flattened(view: Floats) -> Floats:
    """Takes away uneven light, as a quartic surface that ignores whatever stands out."""
    down, across = (np.vander(np.linspace(-1, 1, size), 5, increasing=True) for size in view.shape)
    step = max(1, round(math.sqrt(view.size / 4000)))
    terms = np.einsum("yi,xj->yxij", down[::step], across[::step]).reshape(-1, 25)
    values = view[::step, ::step].ravel()
    orders = np.add.outer(range(5), range(5)).ravel()
    rest = values - np.median(values)
    for order in (1, 2, 2, 2, 4, 4):
        ground = np.abs(rest - np.median(rest)) <= 2.5 * spread(rest) + 1e-9
        used = terms * (orders <= order)
        weights = np.linalg.lstsq(used[ground], values[ground], rcond=None)[0]
        rest = values - used @ weights
    return np.asarray(view - down @ weights.reshape(5, 5) @ across.T)


def _marks(view: Floats, level: float, blur: float) -> list[Mark]:
    labels, _ = ndimage.label(view > level, np.ones((3, 3)))
    shortest = max(12.0, 8 * blur, 0.04 * max(view.shape))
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
    return Mark(middle, direction, length, width, len(cells), level, score, bool(at_frame.any()))
