"""One channel of a session, read from the file only as far as it is asked for."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import h5py
import numpy as np
from numpy.typing import DTypeLike, NDArray

from daq.errors import InputError
from daq.recording.envelope import raw_envelope
from daq.recording.time_axis import TimeAxis
from daq.streams import ChannelSpec, Floats

if TYPE_CHECKING:
    import pandas as pd


class Channel:
    """Calibrated samples. A span of time includes `start_s` and excludes `end_s`."""

    def __init__(
        self,
        spec: ChannelSpec,
        stream: str,
        path: Path,
        dataset: h5py.Dataset,
        axis: TimeAxis,
        samples: range,
    ) -> None:
        self.spec = spec
        self.stream = stream
        self._path = path
        self._dataset = dataset
        self._axis = axis
        self._samples = samples

    @property
    def name(self) -> str:
        return self.spec.name

    @property
    def unit(self) -> str | None:
        return self.spec.unit

    @property
    def rate_hz(self) -> float | None:
        """The sample clock's rate at the first sample, or None where samples are timestamped."""
        return self._axis.rate_hz(self._samples.start)

    def __len__(self) -> int:
        return len(self._samples)

    def __repr__(self) -> str:
        return f"<Channel {self.name!r}: {len(self)} samples, unit {self.unit!r}>"

    @overload
    def __getitem__(self, index: int) -> float: ...
    @overload
    def __getitem__(self, index: slice) -> Floats: ...
    def __getitem__(self, index: int | slice) -> float | Floats:
        if isinstance(index, slice):
            return self._calibrated(self._samples[index])
        if not -len(self) <= index < len(self):
            raise IndexError(f'"{self.name}" has {len(self)} samples, so none is number {index}')
        sample = self._samples[index]
        return float(self._calibrated(range(sample, sample + 1))[0])

    def read(self, start_s: float | None = None, end_s: float | None = None) -> Floats:
        return self._calibrated(self._span(start_s, end_s))

    def raw(self, start_s: float | None = None, end_s: float | None = None) -> NDArray[Any]:
        """The samples as the device gave them, in their own type."""
        return self._stored(self._span(start_s, end_s))

    def times(self, start_s: float | None = None, end_s: float | None = None) -> Floats:
        """Seconds since the session's `started_utc`."""
        return self._times(self._span(start_s, end_s))

    def envelope(
        self, start_s: float | None = None, end_s: float | None = None, points: int = 2000
    ) -> tuple[Floats, Floats]:
        """Times and values to plot: every sample if they fit in `points`, else about that many.

        The lowest and highest value of each stretch are kept, and a NaN stands in each gap.
        """
        if points < 2:
            raise ValueError(f"an envelope has at least two points, not {points}")
        samples = self._span(start_s, end_s)
        with reading(self._path, self._dataset):
            times, raw = raw_envelope(self._dataset, self._axis, samples, points)
        return times, raw * self.spec.scale + self.spec.offset

    def between(self, start_s: float | None = None, end_s: float | None = None) -> "Channel":
        return self._view(self.spec, self._span(start_s, end_s))

    def to(self, unit: str) -> "Channel":
        """The same samples in another unit."""
        from daq.units import conversion

        if self.unit is None:
            raise InputError(
                f'{self._path}: the unit of "{self.name}" is unknown, so it cannot be given in '
                f"{unit}. Import the file again and state the unit."
            )
        try:
            scale, offset = conversion(self.unit, unit)
        except InputError as error:
            raise InputError(f'{self._path}: channel "{self.name}": {error}') from None
        spec = replace(
            self.spec,
            unit=unit,
            scale=self.spec.scale * scale,
            offset=self.spec.offset * scale + offset,
        )
        return self._view(spec, self._samples)

    def chunks(self, samples: int = 1 << 20) -> Iterator[tuple[Floats, Floats]]:
        """The whole channel as (times, values), at most `samples` at a time."""
        if samples < 1:
            raise ValueError(f"a chunk holds at least one sample, not {samples}")
        for first in range(0, len(self), samples):
            part = self._samples[first : first + samples]
            yield self._times(part), self._calibrated(part)

    def to_numpy(self) -> Floats:
        return self.read()

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ValueError("a channel is read from its file, which makes a copy")
        return np.asarray(self.read(), dtype=dtype)

    def to_pandas(self) -> "pd.Series[float]":
        import pandas as pd

        return pd.Series(self.read(), index=pd.Index(self.times(), name="time_s"), name=self.name)

    def _view(self, spec: ChannelSpec, samples: range) -> "Channel":
        return Channel(spec, self.stream, self._path, self._dataset, self._axis, samples)

    def _span(self, start_s: float | None, end_s: float | None) -> range:
        with reading(self._path, self._dataset):
            first, stop = (
                None if time_s is None else self._axis.first_from(time_s, self._samples)
                for time_s in (start_s, end_s)
            )
        return self._samples[first:stop]

    def _times(self, samples: range) -> Floats:
        with reading(self._path, self._dataset):
            return self._axis.at(samples)

    def _stored(self, samples: range) -> NDArray[Any]:
        if not samples:
            return np.empty(0, self._dataset.dtype)
        if samples.step < 0:  # HDF5 reads forwards only
            return self._stored(samples[::-1])[::-1]
        with reading(self._path, self._dataset):
            return np.asarray(self._dataset[samples.start : samples[-1] + 1 : samples.step])

    def _calibrated(self, samples: range) -> Floats:
        values = self._stored(samples).astype(np.float64, copy=False)
        values *= self.spec.scale
        values += self.spec.offset
        return values


@contextmanager
def reading(path: Path, node: h5py.HLObject) -> Iterator[None]:
    """Turn the many ways in which h5py reports a broken file into one message."""
    if not node:
        raise ValueError(f"{path} is closed. Read what you need before closing the session.")
    try:
        yield
    except (OSError, RuntimeError, KeyError, ValueError, TypeError) as error:
        raise damaged(path, error) from error


def damaged(path: Path, cause: object) -> InputError:
    return InputError(f"{path}: the session is damaged ({cause}). Restore it from a copy.")
