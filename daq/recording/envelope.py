"""Thins any span of a recorded channel for plotting, reading as little as it can."""

from collections.abc import Iterator
from itertools import pairwise

import h5py
import numpy as np

from daq.recording.overview import BIN_SAMPLES, Overview
from daq.recording.time_axis import TimeAxis
from daq.streams import Floats

# Of more gaps than this in one view only the longest are drawn, as each costs a few reads.
_MOST_GAPS = 100


def raw_envelope(
    dataset: h5py.Dataset, axis: TimeAxis, samples: range, points: int
) -> tuple[Floats, Floats]:
    if not samples:
        return np.empty(0), np.empty(0)
    stream, _, link = dataset.name.rpartition("/")
    overview = Overview(dataset, stream, link)

    def cover(part: range, sizes: list[int]) -> Iterator[tuple[Floats, Floats]]:
        """The coarsest whole bins that fit, with finer ones and then samples at both ends."""
        if not part:
            return
        if not sizes:
            yield axis.at(part), dataset[part.start : part.stop].astype(np.float64)
            return
        *finer, size = sizes
        # The first and last sample stay out of the bins, so that a line ends where the data does.
        bins = range(part.start // size + 1, (part.stop - 1) // size)
        if not bins:
            yield from cover(part, finer)
            return
        yield from cover(range(part.start, bins.start * size), finer)
        yield axis.middles(size, bins).repeat(2), np.column_stack(overview.bins(size, bins)).ravel()
        yield from cover(range(bins.stop * size, part.stop), finer)

    sizes = [size for size in BIN_SAMPLES if size * points <= len(samples)]
    gaps = axis.gaps(samples, _MOST_GAPS if sizes else points)
    pieces: list[tuple[Floats, Floats]] = []
    for start, stop in pairwise([samples.start, *gaps, samples.stop]):
        pieces += [*cover(range(start, stop), sizes), (np.array([np.nan]), np.array([np.nan]))]
    times, values = (np.concatenate(column) for column in zip(*pieces, strict=True))
    return _thinned(times, values, points)


def _thinned(times: Floats, values: Floats, points: int) -> tuple[Floats, Floats]:
    """A value that is not finite marks a gap, and comes out as one NaN in its middle."""
    present = np.flatnonzero(np.isfinite(values))
    times, values = times[present], values[present]
    before_gaps = np.flatnonzero(np.diff(present) > 1)
    kept = np.arange(len(values))
    if len(values) > points:
        lengths = times[before_gaps + 1] - times[before_gaps]
        before_gaps = np.sort(before_gaps[np.argsort(-lengths, kind="stable")[: points // 2]])
        edges = np.linspace(times[0], times[-1], points // 2, endpoint=False)
        starts = np.union1d(np.searchsorted(times, edges), [0, *(before_gaps + 1)])
        starts = starts[starts < len(values)]
        counts = np.diff(starts, append=len(values))
        places = [np.array([0, len(values) - 1]), before_gaps, before_gaps + 1]
        for extreme in (np.minimum, np.maximum):
            hits = np.flatnonzero(values == extreme.reduceat(values, starts).repeat(counts))
            places.append(hits[np.searchsorted(hits, starts)])
        kept = np.unique(np.concatenate(places))
    breaks = np.searchsorted(kept, before_gaps + 1)
    middles = (times[before_gaps] + times[before_gaps + 1]) / 2
    return np.insert(times[kept], breaks, middles), np.insert(values[kept], breaks, np.nan)
