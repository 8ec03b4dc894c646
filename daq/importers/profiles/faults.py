"""Checks that every trace gets, whatever its format."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from daq.errors import InputError
from daq.importers.profiles.profile import Profile
from daq.streams import Floats

_MIN_POINTS = 3
_MAX_HEIGHT_M = 1e3
_CLIPPED_RUN = 5
_CLIPPED_EXCESS = 5
_MIN_LEVELS = 20
_RESULT_FACTOR = 1.5


def checked(profile: Profile) -> Profile:
    """The profile with a warning for each fault. Raises InputError if nothing is left of it."""
    if not profile.heights_m.size and profile.instrument_results:
        note = "The file holds the instrument's results but no profile points."
        return replace(profile, warnings=(*profile.warnings, note))
    # Instruments mark a lost point with a huge number, such as 9.9e37.
    valid = np.abs(profile.heights_m) < _MAX_HEIGHT_M
    heights = profile.heights_m[valid]
    if len(heights) < _MIN_POINTS:
        raise InputError(
            f"it holds {len(heights)} usable heights, too few for a profile. "
            "Check the unit, or export it again with its points."
        )
    notes = (*_dropouts(valid), *_saturation(heights), *_foreign_results(profile, heights))
    return replace(
        profile,
        heights_m=np.where(valid, profile.heights_m, np.nan),
        warnings=(*profile.warnings, *notes),
    )


def count_warnings(found: int, declared: int | None) -> tuple[str, ...]:
    if declared is None or found == declared:
        return ()
    if found > declared:
        raise InputError(
            f"it declares {declared} points but holds {found}, so it was edited or joined to "
            "another. Export it again."
        )
    return (f"The trace is cut short: it holds {found} of the {declared} points it declares.",)


def _dropouts(valid: NDArray[np.bool_]) -> Iterator[str]:
    if (lost := np.flatnonzero(~valid)).size:
        yield f"Dropouts: no height at {lost.size} of {valid.size} points, first at {lost[0] + 1}."


def _saturation(heights: Floats) -> Iterator[str]:
    levels, counts = np.unique(heights, return_counts=True)
    if len(levels) == 1:
        yield "Every height is the same. Check that the stylus touched the surface."
    if len(levels) < _MIN_LEVELS:
        return
    for side, end, near in (("highest", -1, slice(-4, -1)), ("lowest", 0, slice(1, 4))):
        edges = np.diff(np.concatenate([[0], heights == levels[end], [0]]))
        run = (np.flatnonzero(edges < 0) - np.flatnonzero(edges > 0)).max()
        # A rounded crest dwells on the next levels nearly as long; a clipped one does not.
        if run >= _CLIPPED_RUN and counts[end] > _CLIPPED_EXCESS * max(counts[near].max(), 2):
            yield (
                f"Possible saturation: {counts[end]} points lie flat at the {side} height, "
                f"{levels[end] * 1e6:.6g} µm. Level the specimen or widen the range."
            )


def _foreign_results(profile: Profile, heights: Floats) -> Iterator[str]:
    """Filtering only takes roughness away, so Ra has an upper bound even in a primary profile."""
    own = float(np.abs(heights - heights.mean()).mean()) * 1e6
    for key in ("Ra_um", "Pa_um"):
        printed = profile.instrument_results.get(key)
        if printed is None or profile.instrument_span_m:
            continue
        same_kind = key == "Ra_um" and profile.kind == "roughness"
        if key == "Pa_um" and profile.kind != "primary":
            continue
        if printed > _RESULT_FACTOR * own or (same_kind and own > _RESULT_FACTOR * printed):
            yield (
                f"The file's results cannot belong to its heights: it says {key[:2]} is "
                f"{printed:.4g} µm, but the heights' mean deviation is {own:.4g} µm."
            )
