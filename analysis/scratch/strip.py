"""The picture resampled along a mark, and the evidence that each sample is track."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from analysis.arrays import Floats
from analysis.errors import UnsupportedByData
from analysis.scratch.locate import NO_SCRATCH, Mark, spread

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
    by_texture: bool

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
    return Strip(mark, by_station(along), step, samples, coverage, by_texture)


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
