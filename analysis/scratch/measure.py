"""From a grey picture to the size of the one scratch in it."""

import math
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from analysis.arrays import Floats
from analysis.errors import UnsupportedByData
from analysis.scratch.edges import fine_edges, rough_edges
from analysis.scratch.locate import NO_SCRATCH, Mark, locate
from analysis.scratch.outline import Scratch
from analysis.scratch.strip import Strip, cut_strip
from analysis.scratch.tips import fit_tip
from analysis.scratch.views import reduced, spread

# Left, top, right and bottom, in pixels.
Region: TypeAlias = tuple[float, float, float, float]

SMALLEST_SIDE_PX = 24
LEAST_WIDTH_PX = 3.0
GOOD_WIDTH_PX = 10.0
SPECK_PX = 8.0
# A wider track is measured in a reduced picture, as its edges are no sharper than this.
WORKING_WIDTH_PX = 60
# What no averaging removes: where within a blurred edge the true one lies.
EDGE_DOUBT_PX = {"brightness": 0.1, "marks": 0.25, "texture": 0.35}


def measure_scratch(image: ArrayLike, m_per_px: float, region: Region | None = None) -> Scratch:
    """Raises UnsupportedByData unless the picture, or its region, holds one whole scratch."""
    if not 0 < m_per_px < math.inf:
        raise UnsupportedByData(f"The scale must be above zero, not {m_per_px:g} m a pixel.")
    view, corner = _cropped(np.asarray(image, dtype=np.float64), region)
    mark, others = locate(view)
    factor = max(1, round(mark.width / WORKING_WIDTH_PX))
    view = reduced(view, factor) if factor > 1 else view
    strip, rough = _aligned(view, mark.scaled(1 / factor))
    _refuse_others(strip, rough, [other.scaled(1 / factor) for other in others], factor, corner)
    scratch = _traced(strip, rough, m_per_px * factor, "frame" if region is None else "region")
    warnings = [*scratch.warnings, *_doubts(scratch, m_per_px, mark)]
    outline = (scratch.outline + 0.5) * factor - 0.5 + corner
    return replace(scratch, outline=outline, warnings=tuple(warnings))


def _cropped(image: Floats, region: Region | None) -> tuple[Floats, Floats]:
    if image.ndim != 2 or not np.isfinite(image).all():
        raise UnsupportedByData("The picture must be one plane of finite grey levels.")
    height, width = image.shape
    left, top, right, bottom = (max(0, round(x)) for x in region or (0, 0, width, height))
    view = image[top:bottom, left:right]
    if min(view.shape) < SMALLEST_SIDE_PX:
        what = "The picture is" if region is None else f"Of the {width} × {height} px picture, "
        raise UnsupportedByData(
            f"{what}{'' if region is None else 'the region holds'} only {view.shape[1]} × "
            f"{view.shape[0]} px. At least {SMALLEST_SIDE_PX} are needed each way."
        )
    return view, np.array([left, top], dtype=np.float64)


def _aligned(image: Floats, mark: Mark) -> tuple[Strip, tuple[Floats, Floats]]:
    """Moves the strip onto the track's own axis: the mark may be only a part of it."""
    for _ in range(2):
        strip = cut_strip(image, mark)
        one, other = rough_edges(strip)
        track = one + other > 0
        along, midline = strip.along[track], (one - other)[track] / 2
        weights = np.ones_like(along)
        for _ in range(8):  # least absolute error, as chips lie to one side
            slope, offset = np.polyfit(along, midline, 1, w=weights)
            weights = (np.abs(midline - offset - slope * along) + 0.3) ** -0.5
        middle = (along[0] + along[-1]) / 2
        mark = replace(
            mark,
            centre=mark.centre + middle * mark.direction + (offset + slope * middle) * mark.normal,
            direction=(mark.direction + slope * mark.normal) / math.hypot(1, slope),
            length=float(np.ptp(along)),
            width=float(np.quantile((one + other)[track], 0.85)),
        )
    strip = cut_strip(image, mark)
    return strip, rough_edges(strip)


def _refuse_others(
    strip: Strip, rough: tuple[Floats, Floats], others: list[Mark], factor: int, corner: Floats
) -> None:
    mark, track = strip.mark, strip.along[rough[0] + rough[1] > 0]
    apart = [
        other
        for other in others
        if abs((other.centre - mark.centre) @ mark.normal) > mark.width
        or not track[0] < (other.centre - mark.centre) @ mark.direction < track[-1]
    ]
    if _crossed(strip):
        raise UnsupportedByData(
            "Several scratches cross each other. Give a manual outline of the one to measure."
        )
    if apart:
        centres = sorted(tuple(m.centre * factor + corner) for m in (mark, *apart))
        places = ", ".join(f"({x:.0f}, {y:.0f})" for x, y in centres[:8])
        raise UnsupportedByData(
            f"There are several scratches, or pieces of one, near {places} px. "
            "Give a region around the one to measure, or a manual outline."
        )


def _crossed(strip: Strip) -> bool:
    """Whether a band as plain and as wide as the track runs out at both sides of the strip."""
    contrast = np.median(strip.samples[strip.middle, np.abs(strip.along).repeat(strip.step) < 20])
    sides = strip.samples[[0, -1]]
    if abs(contrast) <= 6 * spread(sides):
        return False
    run = max(5, round(0.6 * strip.mark.width))
    return bool((ndimage.minimum_filter1d(sides / contrast, run).max(axis=1) > 0.65).all())


def _traced(strip: Strip, rough: tuple[Floats, Floats], m_per_px: float, frame: str) -> Scratch:
    along = strip.along
    seen = np.flatnonzero(rough[0] + rough[1] > 0)
    first, last = along[seen[[0, -1]]]
    leaves = UnsupportedByData(
        f"The scratch leaves the {frame}, so its length is unknown. "
        "Take a wider view that shows both tips with some ground beyond them."
    )
    if seen[0] <= 1 or seen[-1] >= len(along) - 2:
        raise leaves
    one, other, blur = fine_edges(strip, rough)
    start = fit_tip(along, one.raw + other.raw, first, last - first)
    end = fit_tip(-along[::-1], (one.raw + other.raw)[::-1], -last, last - first)
    if start.position < along[0] - strip.step or -end.position > along[-1] + strip.step:
        raise leaves

    inside = (along > start.position) & (along < -end.position)
    taper = np.where(along < (first + last) / 2, start.width_at(along), end.width_at(-along))
    by_tip = np.minimum(along - first, last - along) < 0.1 * (last - first)
    unresolved = by_tip & (taper < 2 * blur)
    upper, lower = (np.where(unresolved, taper / 2, e.smooth)[inside] for e in (one, other))
    width = np.maximum(upper + lower, 0)
    if width.max() <= 0:
        raise UnsupportedByData(NO_SCRATCH)
    widest = int(np.argmax(width))
    length = -end.position - start.position
    stations = np.concatenate([[start.position], along[inside], [-end.position]])
    outline = np.vstack(
        [
            strip.points(stations, np.pad(upper, 1)),
            strip.points(along[inside], upper - width)[::-1],
        ]
    )
    bias = 2 * EDGE_DOUBT_PX[strip.cue] * max(blur, 1)
    noise = np.hypot(one.uncertainty, other.uncertainty)[inside]
    warnings = []
    if max(upper.max(), lower.max()) > strip.middle - 3:
        warnings.append("The outline reaches as far from the axis as is searched. Check it.")
    if strip.cue != "brightness":
        warnings.append(
            "The track is told from the ground by its texture, which hides small chips, so the "
            "width may read low. Light it so that it shows dark or bright."
        )
    with_dust = float(np.max(width + (one.dust + other.dust)[inside]))
    if with_dust > 1.03 * width[widest]:
        warnings.append(
            "A round speck on the edge was taken for dust and left out. If it is a chip, the "
            f"scratch is {with_dust / width[widest] - 1:.0%} wider. Check the outline."
        )
    around = width[np.abs(along[inside] - along[inside][widest]) <= SPECK_PX + strip.step]
    if np.median(around) < 0.95 * width[widest]:
        warnings.append(
            "The greatest width is that of one small bump, which may be dust on the edge: beside "
            f"it the scratch is {1 - np.median(around) / width[widest]:.0%} narrower. "
            "Check the outline."
        )
    return Scratch(
        length * m_per_px,
        float(width[widest]) * m_per_px,
        float(width.sum()) * strip.step * m_per_px**2,
        math.hypot(start.uncertainty, end.uncertainty) * m_per_px,
        math.hypot(noise[widest], bias) * m_per_px,
        math.hypot(noise.min(), bias) * length * m_per_px**2,
        outline,
        tuple(warnings),
    )


def _doubts(scratch: Scratch, m_per_px: float, mark: Mark) -> list[str]:
    across = scratch.max_width_m / m_per_px
    if across < LEAST_WIDTH_PX:
        raise UnsupportedByData(
            f"The scratch is under {LEAST_WIDTH_PX:g} px wide, too few for a width. "
            "Use a higher magnification."
        )
    doubts = []
    if across < GOOD_WIDTH_PX:
        doubts.append(
            f"The scratch is only {across:.1f} px wide, so its width and area are coarse. "
            "Use a higher magnification."
        )
    if scratch.k_uncertainty > 0.03 * scratch.k:
        doubts.append(
            f"The edges are indistinct: K is uncertain by {scratch.k_uncertainty / scratch.k:.0%}. "
            "Check the outline."
        )
    if scratch.k < 5:
        doubts.append(
            f"The mark is only {scratch.k:.1f} times as long as it is wide, which is short for "
            "a pendulum scratch. Check the outline."
        )
    elif scratch.area_m2 < 0.5 * scratch.length_m * scratch.max_width_m:
        doubts.append(
            "The greatest width is that of one large chip, or of dirt on the edge. "
            "Check the outline."
        )
    if scratch.length_m / m_per_px < 0.85 * mark.length:
        doubts.append("The outline covers only a part of the mark that was found. Check it.")
    return doubts
