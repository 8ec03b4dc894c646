"""Follows the two edges of a track through its strip, to a fraction of a pixel."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, optimize, special

from analysis.arrays import Floats
from analysis.errors import UnsupportedByData
from analysis.scratch.coverage import Cue, by_station
from analysis.scratch.dust import bridged, under_dust
from analysis.scratch.locate import NO_SCRATCH
from analysis.scratch.strip import Strip, running_median
from analysis.scratch.views import spread

SMOOTHING_STATIONS = (1, 2, 4, 8, 16, 32, 64)
FINEST_SMOOTHING = {"brightness": 0, "marks": 1, "texture": 2}
# A bump of this many standard deviations is a chip, and is not smoothed away.
CHIP_SIGNIFICANCE = {"brightness": 2.0, "marks": 2.5, "texture": 3.0}


@dataclass(frozen=True)
class Edge:
    """Distances from the axis, by station."""

    raw: Floats
    smooth: Floats
    uncertainty: Floats
    dust: Floats  # how far the specks that were left out reach beyond the edge


def rough_edges(strip: Strip) -> tuple[Floats, Floats]:
    """To the nearest pixel, on the side of the normal and opposite it; 0 beyond the tips."""
    coverage, middle = strip.coverage, strip.middle
    noise = spread(ndimage.uniform_filter(coverage, 3)[[1, 4, -5, -2]]) * 3
    votes = np.clip(coverage, -3 * noise, 1 + 3 * noise) - 0.5
    if strip.cue == "brightness":
        # Dust near an edge is no chip unless it touches.
        patches, _ = ndimage.label(ndimage.gaussian_filter(votes, min(2.0, 2 * noise)) > 0)
        apart = (patches > 0) & ~np.isin(patches, patches[middle - 1 : middle + 2])
        votes[ndimage.binary_dilation(apart)] = -0.5
    stiffness = 0.3 + (2.5 if strip.cue == "brightness" else 6.0) * noise
    one, other = (_best_path(side, stiffness) for side in (votes[middle:], votes[middle::-1]))
    # The longest run that is mostly track, so that a speck across it does not end it.
    present = ndimage.uniform_filter1d(np.where(one + other > 0, 1.0, -1.5), 3)
    gain = np.concatenate([[0], np.cumsum(present)])
    centre = int(np.argmin(np.abs(strip.along)))
    start, stop = np.argmin(gain[: centre + 1]), centre + np.argmax(gain[centre:])
    if stop - start < 8:
        raise UnsupportedByData(NO_SCRATCH)
    for side in (one, other):
        side[:start] = side[stop:] = 0
    return one, other


def _best_path(votes: Floats, stiffness: float) -> Floats:
    """The edge that encloses most votes, less `stiffness` for each pixel that it moves."""
    shares = np.vstack([np.zeros(votes.shape[1]), votes[0] / 2, votes[1:]])
    totals = np.cumsum(shares, axis=0).T.copy()
    cost = stiffness * np.arange(len(shares))
    # The edge starts and ends on the axis, or it would run on to the frame to save the cost.
    totals[[0, -1]] -= cost
    for station in range(1, len(totals)):
        before = totals[station - 1]
        outward = np.maximum.accumulate(before + cost) - cost
        inward = np.maximum.accumulate((before - cost)[::-1])[::-1] + cost
        totals[station] += np.maximum(outward, inward)
    path = [int(np.argmax(totals[-1]))]
    for before in totals[-2::-1]:
        path.append(int(np.argmax(before - np.abs(cost - cost[path[-1]]))))
    return np.asarray(np.maximum(np.array(path[::-1]) - 0.5, 0.0))


def fine_edges(strip: Strip, rough: tuple[Floats, Floats]) -> tuple[Edge, Edge, float]:
    """Both edges, and the blur of the picture in pixels."""
    middle = strip.middle
    sides = strip.coverage[middle:], strip.coverage[middle::-1]
    width = rough[0] + rough[1]
    wide = width >= 0.85 * np.quantile(width[width > 0], 0.8)
    blur = 1.5 if strip.cue == "texture" else _blur(sides, rough, wide)
    if strip.cue == "marks":
        blur = min(blur, 1.5)
    band = 2 * blur + 0.7
    dark = bool(np.median(by_station(strip.samples[middle], strip.step)[wide]) < 0)
    edges = []
    for side, edge, opposite in zip(sides, rough, rough[::-1], strict=True):
        level = np.ones_like(edge)
        dusty = np.zeros(len(edge), dtype=bool)
        with_dust = _refined(side, edge, band, level)
        if strip.cue == "brightness":
            dusty = under_dust(side, with_dust, blur, strip.step, dark=dark)
            edge = bridged(edge, dusty)
        for _ in range(2):
            if strip.cue == "brightness":
                level = _level_inside(side, edge, opposite, wide, blur)
            raw = bridged(_refined(side, edge, band, level), dusty)
            # The same sum over plain ground shows the noise, however it is correlated.
            far = np.full_like(edge, len(side) - 2.0)
            noise = _integral(side, far - 2 * band, far) / level
            if strip.cue == "brightness":  # dust out there is no noise, and would blunt the chips
                specks = np.abs(noise - np.median(noise)) > 3.5 * spread(noise)
                noise = bridged(noise, ndimage.binary_dilation(specks))
            smooth, uncertainty = _smoothed(raw, noise, strip.cue)
            edge = np.clip(smooth, 0, len(side) - 1)
        edges.append(Edge(raw, smooth, uncertainty, np.where(dusty, with_dust - smooth, 0)))
    if strip.cue == "texture":
        shift = _texture_shift(strip, edges, wide)
        edges = [
            replace(e, raw=e.raw + shift * np.clip(e.smooth, 0, 1), smooth=e.smooth + shift)
            for e in edges
        ]
    return edges[0], edges[1], blur


def _refined(side: Floats, edge: Floats, band: float, level: Floats) -> Floats:
    inner = np.maximum(edge - band, 0)
    return inner + _integral(side, inner, edge + band) / level


def _at(side: Floats, distance: Floats) -> Floats:
    stations = np.broadcast_to(np.arange(side.shape[1]), distance.shape)
    return np.asarray(ndimage.map_coordinates(side, [distance, stations], order=1, mode="nearest"))


def _integral(side: Floats, start: Floats, stop: Floats) -> Floats:
    totals = np.cumsum(side, axis=0) - side / 2
    return _at(totals, stop) - _at(totals, start)


def _blur(sides: tuple[Floats, Floats], rough: tuple[Floats, Floats], wide: np.ndarray) -> float:
    """Fits a blurred band to the mean profile across the edges."""
    half = float(np.median((rough[0] + rough[1])[wide])) / 2
    offsets = np.arange(-math.floor(min(half, 8)), 9.0)
    profiles = [_at(s, e + offsets[:, None])[:, wide] for s, e in zip(sides, rough, strict=True)]
    profile = np.median(np.hstack(profiles), axis=1)

    def misfit(guess: Floats) -> Floats:
        level, shift, blur = guess
        near, far = (shift - offsets) / blur, (2 * half + shift + offsets) / blur
        return np.asarray(level * (special.ndtr(near) + special.ndtr(far) - 1) - profile)

    return float(optimize.least_squares(misfit, [1, 0, 1], bounds=([0, -3, 0.4], [3, 3, 5])).x[2])


def _level_inside(
    side: Floats, edge: Floats, opposite: Floats, wide: np.ndarray, blur: float
) -> Floats:
    """The track's contrast just inside its edge, which follows the light and the groove's shade."""
    depth = np.minimum(2 * blur + 1.5, edge)
    unblurred = special.ndtr(depth / blur) + special.ndtr((edge + opposite - depth) / blur) - 1
    known = np.flatnonzero(wide | (edge > 3 * blur + 2))
    levels = (_at(side, edge - depth) / np.maximum(unblurred, 0.3))[known]
    levels = running_median(levels, len(known) / 3)
    return np.maximum(np.interp(np.arange(len(edge)), known, levels), 0.3)


def _smoothed(raw: Floats, noise: Floats, cue: Cue) -> tuple[Floats, Floats]:
    """At each station, the widest smoothing that agrees with all the narrower ones."""
    low, high = np.full_like(raw, -np.inf), np.full_like(raw, np.inf)
    best, uncertainty = raw, np.zeros_like(raw)
    detail = noise - np.median(noise)
    for size in SMOOTHING_STATIONS[FINEST_SMOOTHING[cue] :]:
        estimate = _low_pass(raw, size / 2)
        # One strip holds few long waves, so white noise sets a floor under their estimate.
        doubt = max(_scatter(_low_pass(detail, size / 2)), spread(detail) / math.sqrt(size), 0.01)
        low = np.maximum(low, estimate - CHIP_SIGNIFICANCE[cue] * doubt)
        high = np.minimum(high, estimate + CHIP_SIGNIFICANCE[cue] * doubt)
        agrees = low <= high
        best = np.where(agrees, np.clip(estimate, low, np.maximum(low, high)), best)
        uncertainty = np.where(agrees, doubt, uncertainty)
    return best, uncertainty


def _scatter(noise: Floats) -> float:
    """From the tails, which make false chips, but short of the few specks of dust."""
    return float(np.quantile(np.abs(noise - np.median(noise)), 0.9)) / 1.645


def _low_pass(values: Floats, sigma: float) -> Floats:
    """Adds back what a Gaussian takes off the crest of a parabola."""
    once = ndimage.gaussian_filter1d(values, sigma)
    return np.asarray(2 * once - ndimage.gaussian_filter1d(once, sigma))


def _texture_shift(strip: Strip, edges: list[Edge], wide: np.ndarray) -> float:
    """How far outside the edges found the ground's texture is at half its amplitude."""
    offsets = np.arange(-5, 7.01, 0.5)
    halves = strip.samples[strip.middle :], strip.samples[strip.middle :: -1]
    columns = np.repeat(wide, strip.step)
    profiles = []
    for half, edge in zip(halves, edges, strict=True):
        course = np.repeat(ndimage.gaussian_filter1d(edge.smooth, 8), strip.step)
        profiles.append(_at(half, np.maximum(course + offsets[:, None], 0))[:, columns])
    variance = np.var(np.hstack(profiles), axis=1)
    amplitude = np.sqrt(np.maximum(variance - variance[:4].mean(), 0))
    half_way = amplitude[-5:].mean() / 2
    shift = np.interp(half_way, np.maximum.accumulate(amplitude), offsets)
    return float(np.clip(shift, -2, 2)) if half_way > 0 else 0.0
