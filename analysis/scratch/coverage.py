"""How much of each sample in a strip is track, by whichever cue tells it best."""

from typing import Literal, TypeAlias

import numpy as np
from scipy import ndimage

from analysis.arrays import Floats, Mask
from analysis.errors import UnsupportedByData
from analysis.scratch.locate import NO_SCRATCH
from analysis.scratch.views import spread

# The track's grey, the lack of straight grinding marks, or less scatter than the ground.
Cue: TypeAlias = Literal["brightness", "marks", "texture"]

# Slower changes along the track are shading, not texture.
SHADE_PX = 12.0


def by_station(values: Floats, step: int) -> Floats:
    return np.asarray(values.reshape(*values.shape[:-1], -1, step).mean(axis=-1))


def track_coverage(
    samples: Floats, marks: Floats | None, core: Mask, ground: Mask, seen: Mask, step: int
) -> tuple[Floats, Cue]:
    """By station: 1 on the track and 0 on the ground, on average."""
    contrast = float(np.median(samples[core]))
    floor = 0.02 * abs(contrast) + 1e-9
    inner, outer = (spread(samples[part]) + floor for part in (core, ground))
    slopes = np.gradient(samples, axis=1)
    grain = spread(slopes[core]) + floor / 4
    smoother = grain < 0.75 * spread(slopes[ground]) or inner < 0.6 * outer
    faint = abs(contrast) < 0.5 * outer
    # A groove with shaded flanks is wider than its bright floor, so its grey must be plainer.
    enough = 2.8 if inner > 3.5 * grain else 1.5 if marks is None else 0.5
    if not faint and (abs(contrast) > enough * outer or not smoother):
        if marks is None:
            return by_station(samples * seen / contrast, step), "brightness"
        return _share(samples - marks, (contrast - marks) * seen, core, step), "brightness"

    if marks is not None and faint:
        dust = _unlike_either(samples, marks)
        samples, seen = np.where(dust, marks / 2, samples), seen & ~dust
    # From here on only fine detail counts, since the flanks of a groove are shaded.
    shade = ndimage.gaussian_filter1d(samples, SHADE_PX)
    cue: Cue = "texture" if marks is None else "marks"
    if marks is not None:
        detail = marks - ndimage.gaussian_filter1d(marks, SHADE_PX)
        coverage = _share(detail - (samples - shade), detail * seen, core, step)
    else:
        odds = _log_odds(slopes, core, ground, floor)
        odds += _log_odds(samples if faint else samples - shade, core, ground, floor)
        low, high = odds[ground].mean(), odds[core].mean()
        if high - low < 0.05:
            raise UnsupportedByData(NO_SCRATCH)
        share = (odds - low) / (high - low)
        if not faint:  # ground that is merely out of focus is smooth, but keeps its grey
            share = 0.7 * share + 0.3 * np.clip(samples / contrast, 0, 1)
        # Light and focus change the ground's texture along the way.
        usual, known = (
            ndimage.uniform_filter1d((x * ground).sum(axis=0), share.shape[1] // 20 + 1)
            for x in (share, np.ones_like(share))
        )
        usual = np.minimum(usual / np.maximum(known, 1), 0.6)
        coverage = by_station((share - usual) * seen / (1 - usual), step)
    if not faint:  # spalled patches are smooth too, but lie on the far side of the ground's grey
        coverage[by_station(shade, step) * np.sign(contrast) < -0.8 * outer] = 0
    return coverage, cue


def _unlike_either(samples: Floats, marks: Floats) -> Mask:
    """Specks that are neither the ground's marks nor a track of the ground's mean grey."""
    grey, foretold = (ndimage.gaussian_filter(x, 1.0) for x in (samples, marks))
    beyond = np.minimum(np.abs(grey), np.abs(grey - foretold))
    limit = max(5 * spread(grey - foretold), float(np.std(foretold)))
    return np.asarray(ndimage.binary_dilation(beyond > limit, iterations=2))


def _share(change: Floats, whole: Floats, core: Mask, step: int) -> Floats:
    """`change` over `whole`. Where that is near zero, neighbours along the track stand in."""
    moved, full = by_station(whole * change, step), by_station(whole**2, step)
    usual = float(np.mean(whole[core] ** 2)) + 1e-18
    moved_nearby, full_nearby = (ndimage.gaussian_filter1d(x, 4) for x in (moved, full))
    lacking = np.maximum(0.7 * usual - full, 0)
    stand_in = lacking * moved_nearby / (full_nearby + usual / 1e3)
    return np.asarray((moved + stand_in) / (full + lacking))


def _log_odds(values: Floats, core: Mask, ground: Mask, floor: float) -> Floats:
    """Of track against ground, bounded so that no speck outvotes its neighbours."""

    def log_density(part: Mask) -> Floats:
        width = spread(values[part]) + floor
        return np.asarray(-0.5 * ((values - np.median(values[part])) / width) ** 2 - np.log(width))

    return np.clip(log_density(core) - log_density(ground), -2.5, 2.5)
