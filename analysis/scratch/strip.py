"""The picture resampled along a mark."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from analysis.arrays import Floats
from analysis.errors import UnsupportedByData
from analysis.scratch.coverage import Cue, by_station, track_coverage
from analysis.scratch.grinding import grinding_marks
from analysis.scratch.locate import Mark

STATIONS = 500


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
    cue: Cue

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

    flank = max(6, reach * 2 // 5)
    one, other = (
        np.repeat(running_median(np.median(by_station(rows, step), axis=0), STATIONS / 6), step)
        for rows in (samples[:flank], samples[-flank:])
    )
    # Of a flank that lies outside the frame nothing is known.
    one, other = np.where(seen[flank], one, other), np.where(seen[-flank], other, one)
    samples -= (one + other) / 2 + (other - one) * across / (2 * reach - flank)

    core = (np.abs(across) <= max(0.5, 0.25 * mark.width)) & (np.abs(along) < 0.3 * mark.length)
    ground = (np.abs(across) > reach - flank) & seen
    if not ground.any() or not core.any():
        raise UnsupportedByData("Too little ground shows beside the scratch. Take a wider view.")
    marks = grinding_marks(samples, (np.abs(across) > 0.55 * reach) & seen)
    coverage, cue = track_coverage(samples, marks, core, ground, seen, step)
    return Strip(mark, by_station(along, step), step, samples, coverage, cue)


def _within_frame(image: Floats, mark: Mark) -> Floats:
    limit = math.ceil(math.hypot(*image.shape))
    along = np.arange(-limit, limit + 1.0)
    points = mark.centre + np.outer(along, mark.direction)
    within = (points >= 0) & (points <= np.array(image.shape[::-1]) - 1)
    return np.asarray(along[within.all(axis=1)])
