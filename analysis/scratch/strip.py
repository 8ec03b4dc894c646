"""The picture resampled along a mark, and the evidence that each sample is track."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import ndimage

from analysis.arrays import Floats
from analysis.errors import UnsupportedByData
from analysis.scratch.grinding import grinding_marks
from analysis.scratch.locate import NO_SCRATCH, Mark
from analysis.scratch.views import spread

STATIONS = 500
SHADE_PX = 12.0


@dataclass(frozen=True)
class Strip:
    """Rows run along the mark. The middle row is its axis; a station is `step` columns."""

    mark: Mark
    along: Floats  # of each station, from the mark's centre
    step: int
    # Grey levels less those of the ground on either side.
    samples: Floats
    # By station: 1 on the track and 0 on the ground, on average.
    coverage: Floats
    # What tells track from ground: its grey, the lack of grinding marks, or less scatter.
    cue: Literal["brightness", "marks", "texture"]

    @property
    def middle(self) -> int:
        return len(self.samples) // 2

    def points(self, along: Floats, across: Floats) -> Floats:
        mark = self.mark
        return mark.centre + np.outer(along, mark.direction) + np.outer(across, mark.normal)


def running_median(values: Floats, size: float) -> Floats:
    window = int(max(3, min(size, len(values)))) | 1
    medians = ndimage.median_filter(values, window, mode="reflect")
    return np.asarray(ndimage.uniform_filter1d(medians, window // 2 + 1))


def cut_strip(image: Floats, mark: Mark) -> Strip:
    step = max(1, round(mark.length / STATIONS))
    along = _within_frame(image, mark)
    along = along[: len(along) // step * step]
    reach = math.ceil(1.6 * mark.width + 12)
    across = np.arange(-reach, reach + 1.0)[:, None]
    x, y = (mark.centre[i] + along * mark.direction[i] + across * mark.normal[i] for i in (0, 1))
    samples = ndimage.map_coordinates(image, [y, x], order=1, mode="nearest")
    seen = (x >= 0) & (y >= 0) & (x <= image.shape[1] - 1) & (y <= image.shape[0] - 1)

    def by_station(values: Floats) -> Floats:
        return np.asarray(values.reshape(*values.shape[:-1], -1, step).mean(axis=-1))

    flank = max(6, reach * 2 // 5)
    one, other = (
        np.repeat(running_median(np.median(by_station(rows), axis=0), STATIONS / 6), step)
        for rows in (samples[:flank], samples[-flank:])
    )
    # Of a flank that lies outside the frame nothing is known.
    one, other = np.where(seen[flank], one, other), np.where(seen[-flank], other, one)
    samples -= (one + other) / 2 + (other - one) * across / (2 * reach - flank)

    core = (np.abs(across) <= max(0.5, 0.25 * mark.width)) & (np.abs(along) < 0.3 * mark.length)
    ground = (np.abs(across) > reach - flank) & seen
    if not ground.any() or not core.any():
        raise UnsupportedByData("Too little ground shows beside the scratch. Take a wider view.")
    contrast = float(np.median(samples[core]))
    floor = 0.02 * abs(contrast) + 1e-9
    inner, outer = (spread(samples[part]) + floor for part in (core, ground))
    marks = grinding_marks(samples, (np.abs(across) > 0.55 * reach) & seen)
    if marks is not None:
        marks_tell_more = float(np.std(marks[core])) > 1.2 * inner
        if abs(contrast) > (2.5 if marks_tell_more else 0.5) * outer:
            coverage = _share(by_station, samples - marks, (contrast - marks) * seen, core)
            return Strip(mark, by_station(along), step, samples, coverage, "brightness")
        # Fine detail alone, since the flanks of a groove are shaded.
        shade, marks_shade = (ndimage.gaussian_filter1d(x, SHADE_PX) for x in (samples, marks))
        detail = marks - marks_shade
        coverage = _share(by_station, detail - (samples - shade), detail * seen, core)
        if abs(contrast) > 0.5 * outer:  # spalled patches have lost their marks too
            coverage[by_station(shade) * np.sign(contrast) < -0.8 * outer] = 0
        return Strip(mark, by_station(along), step, samples, coverage, "marks")
    by_texture = abs(contrast) < 2.2 * outer and inner < 0.7 * outer * min(
        1.0, 1.4 * outer / (abs(contrast) + 1e-12)
    )
    if by_texture:
        evidence = _likelihood(samples, core, ground, floor)
        evidence += _likelihood(np.gradient(samples, axis=1), core, ground, floor / 2)
        low, high = evidence[ground].mean(), evidence[core].mean()
    else:
        evidence, low, high = samples, 0.0, contrast
    if abs(high - low) < 1e-9:
        raise UnsupportedByData(NO_SCRATCH)
    coverage = by_station(np.where(seen, (evidence - low) / (high - low), 0.0))
    return Strip(mark, by_station(along), step, samples, coverage, "texture" if by_texture else "brightness")


def _share(
    by_station: Callable[[Floats], Floats], change: Floats, whole: Floats, core: np.ndarray
) -> Floats:
    """`change` over `whole`. Where that is near zero, neighbours along the track stand in."""
    moved, full = by_station(whole * change), by_station(whole**2)
    weight = float(np.mean(whole[core] ** 2))
    nearby = ndimage.gaussian_filter1d(moved, 4) / (ndimage.gaussian_filter1d(full, 4) + weight / 1e3)
    lacking = np.maximum(0.7 * weight - full, 0)
    return np.asarray((moved + lacking * nearby) / (full + lacking))


def _within_frame(image: Floats, mark: Mark) -> Floats:
    limit = math.ceil(math.hypot(*image.shape))
    along = np.arange(-limit, limit + 1.0)
    points = mark.centre + np.outer(along, mark.direction)
    return along[((points >= 0) & (points <= np.array(image.shape[::-1]) - 1)).all(axis=1)]


def _likelihood(values: Floats, core: np.ndarray, ground: np.ndarray, floor: float) -> Floats:
    """The log odds of track against ground, bounded so that no speck outvotes its neighbours."""

    def log_density(part: np.ndarray) -> Floats:
        width = spread(values[part]) + floor
        return np.asarray(-0.5 * ((values - np.median(values[part])) / width) ** 2 - np.log(width))

    return np.clip(log_density(core) - log_density(ground), -2.5, 2.5)
