"""How near each pass comes to the limits of the drive line, and the load over many passes."""

from collections.abc import Mapping
from typing import Any, TypedDict

import numpy as np

from analysis.driveline.light_load import LightLoad, light_load
from analysis.driveline.spectrum import LoadSpectrum, joined, load_spectrum
from analysis.rolling.curve import IdleCurve
from analysis.rolling.passes import Pass
from analysis.rolling.stand import Stand
from rigs.rolling.drive_line_parts import Part, limit_torque_nm
from rigs.rolling.drive_line_views import spectrum_plot, spectrum_table
from rigs.rolling.settings import StandSettings

__all__ = [
    "LightLoad",
    "LoadShare",
    "LoadSpectrum",
    "joined",
    "light_load",
    "load_shares",
    "load_spectrum",
    "shares_of",
    "spectrum_from_values",
    "spectrum_plot",
    "spectrum_table",
    "spectrum_values",
]


class LoadShare(TypedDict):
    part: str
    share: float  # the pass's peak torque in this part, over the part's limit
    alarm: bool


def load_shares(one: Pass, stand: StandSettings, curve: IdleCurve | None) -> list[LoadShare]:
    """In the rig file's order. Parts at the motor carry the idle torque of `curve` too."""
    return shares_of(one, stand.drive_line, stand, curve)


def shares_of(
    one: Pass, parts: Mapping[str, Part], stand: Stand | StandSettings, curve: IdleCurve | None
) -> list[LoadShare]:
    peak = abs(one.peak_torque_nm)
    idle_a = curve.current(np.abs([one.speed_rad_s]))[0] if curve else 0.0
    shares: list[LoadShare] = []
    for name, part in parts.items():
        carried = {
            "motor": peak / (stand.gear_ratio * stand.efficiency) + idle_a * stand.motor_constant,
            "rolls": peak,
            "spindle": peak * (part.torque_split or 0.5),
        }[part.place]
        share = float(carried / limit_torque_nm(part))
        shares.append({"part": name, "share": share, "alarm": share >= part.alarm})
    return shares


def spectrum_values(spectrum: LoadSpectrum) -> dict[str, Any]:
    """`bins` is for readers. The rest lets `spectrum_from_values` go on counting."""
    return {
        "bins": [
            {"range_from_nm": low, "range_to_nm": high, "cycles": cycles}
            for low, high, cycles in spectrum.bins
        ],
        "closed_cycles": [list(pair) for pair in sorted(spectrum.closed.items())],
        "residue_nm": list(spectrum.residue_nm),
    }


def spectrum_from_values(values: Mapping[str, Any]) -> LoadSpectrum:
    return LoadSpectrum(dict(values["closed_cycles"]), tuple(values["residue_nm"]))
