"""A profilometer's trace, with what the instrument said of it. Lengths are in metres."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from daq.streams import Floats


@dataclass(frozen=True, eq=False)
class Profile:
    name: str
    format: str
    # Equally spaced, NaN at dropouts. Empty in a file that holds results only.
    heights_m: Floats
    step_m: float | None
    # "roughness" has been through λc already. "unknown" is for files that do not say.
    kind: Literal["primary", "roughness", "unknown"]
    # The instrument's settings, where the file has them.
    cutoff_m: float | None = None
    short_cutoff_m: float | None = None
    short_cutoff_applied: bool = False
    sampling_lengths: int | None = None
    # Keyed and scaled as our own parameters are: "Ra_um", "Rsk". None where it gave an error.
    instrument_results: Mapping[str, float | None] = field(default_factory=dict)
    # Material ratios in %, at equal steps of depth from the highest peak.
    instrument_bearing_curve: Floats | None = None
    # The part of the trace that the instrument's results cover, where that is not all of it.
    instrument_span_m: tuple[float, float] | None = None
    warnings: tuple[str, ...] = ()
