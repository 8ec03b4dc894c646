"""One stream's samples and times on their way into the HDF5 file."""

import h5py
import numpy as np

from daq.recording import layout
from daq.recording.columns import Columns
from daq.recording.overview import OverviewWriter, TimeOverviewWriter
from daq.streams import Block, StreamSpec

# A block that starts within this share of a sample period of its place continues the clock.
_CLOCK_TOLERANCE = 1e-3


class StreamWriter:
    def __init__(self, file: h5py.File, spec: StreamSpec) -> None:
        self._spec = spec
        self._link = layout.link_name(spec.name)
        self._times = file["times"]
        self._group = file["streams"].create_group(self._link, track_order=True)
        links = [layout.link_name(channel.name) for channel in spec.channels]
        self._overview = OverviewWriter(file, self._group.name, links)
        self._samples = Columns(self._group, links, spec.dtype, self._overview.add)
        self._time_overview = TimeOverviewWriter(file, self._link)
        self._stamps = (
            None
            if spec.regular
            else Columns(self._times, [self._link], "<f8", self._time_overview.add)
        )
        self._clock: list[tuple[int, float, float]] = []

    def append(self, block: Block) -> None:
        if self._stamps is not None:
            self._stamps.append(block.times_s()[np.newaxis])
        elif not self._continues_clock(block):
            assert block.rate_hz is not None
            self._clock.append((len(self._samples), block.start_s, block.rate_hz))
        self._samples.append(block.samples)

    def close(self) -> None:
        self._overview.close()
        self._time_overview.close()
        self._group.attrs.update(regular=np.uint8(self._spec.regular), samples=len(self._samples))
        if self._stamps is not None:
            self._stamps.close()
        else:
            self._times[self._link] = np.array(self._clock, layout.CLOCK_ROW)
        for channel, dataset in zip(self._spec.channels, self._samples.close(), strict=True):
            dataset.attrs.update(scale=float(channel.scale), offset=float(channel.offset))
            for key in ("name", "unit", *layout.CHANNEL_TEXTS):
                if (text := getattr(channel, key)) is not None:
                    dataset.attrs[key] = layout.storable(text)
            if channel.raw_limits is not None:
                dataset.attrs["raw_limits"] = np.array(channel.raw_limits, np.float64)

    def _continues_clock(self, block: Block) -> bool:
        if not self._clock:
            return False
        first_sample, time_s, rate_hz = self._clock[-1]
        slip = (block.start_s - time_s) * rate_hz - (len(self._samples) - first_sample)
        return block.rate_hz == rate_hz and abs(slip) <= _CLOCK_TOLERANCE
