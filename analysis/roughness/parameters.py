"""The parameters of a profile whose mean line is at zero. Keys carry the unit: "Ra_um"."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from analysis.arrays import Floats
from analysis.roughness.elements import elements, local_peak_spacings
from analysis.roughness.material import MaterialCurve

Standard: TypeAlias = Literal["ISO 4287", "ISO 21920"]

UM_PER_M = 1e6
# Peaks and valleys below this share of the profile's height are not counted.
DISCRIMINATION = 0.1
TP_LEVELS_PERCENT = (5, 10, 15, 20, 25, 30, 40, 50, 60, 70, 80, 90)
# Far below any stylus's resolution: what is left of a straight line after rounding.
FLAT_UM = 1e-8

_PROFILE_KEYS = (
    "a_um", "q_um", "z_um", "p_um", "v_um", "t_um", "sk", "ku", "Dq", "Sm_um", "c_um",
)  # fmt: skip
PRIMARY_KEYS = tuple(f"P{key}" for key in _PROFILE_KEYS)
ROUGHNESS_KEYS = (
    *(f"R{key}" for key in _PROFILE_KEYS),
    "Rz1max_um", "Rdc_um", "Rmr_c_percent",
    "Rk_um", "Rpk_um", "Rvk_um", "Mr1_percent", "Mr2_percent", "A1", "A2",
    "Rmax_um", "Sm_um", "S_um", *(f"tp{level}_percent" for level in TP_LEVELS_PERCENT),
)  # fmt: skip


@dataclass(frozen=True)
class Parameters:
    values: dict[str, float | None] = field(default_factory=dict)
    # Why each None is None.
    reasons: dict[str, str] = field(default_factory=dict)
    # Standard errors, from the scatter between sampling lengths.
    uncertainties: dict[str, float] = field(default_factory=dict)

    def __or__(self, other: "Parameters") -> "Parameters":
        return Parameters(
            self.values | other.values,
            self.reasons | other.reasons,
            self.uncertainties | other.uncertainties,
        )


def unsupported(keys: tuple[str, ...], reason: str) -> Parameters:
    return Parameters(dict.fromkeys(keys), dict.fromkeys(keys, reason))


def primary_parameters(heights_m: Floats, step_m: float, standard: Standard) -> Parameters:
    """The whole length is the one sampling length."""
    found = _profile_parameters("P", heights_m[np.newaxis] * UM_PER_M, step_m * UM_PER_M, standard)
    return _in_order(found, PRIMARY_KEYS)


def roughness_parameters(
    heights_m: Floats,
    step_m: float,
    sampling_lengths: int,
    standard: Standard,
    section_depth_m: float | None = None,
) -> Parameters:
    """`heights_m` divides into `sampling_lengths` equal parts.

    Rmr(c) is taken `section_depth_m` below the highest peak, or else at half of Rt.
    """
    heights, step = heights_m * UM_PER_M, step_m * UM_PER_M
    parts = heights.reshape(sampling_lengths, -1)
    found = _profile_parameters("R", parts, step, standard)
    ranges = [float(np.ptp(part)) for part in _valid(parts)]
    found.values.update(Rz1max_um=max(ranges), Rmax_um=max(ranges), Sm_um=found.values["RSm_um"])
    if "RSm_um" in found.reasons:
        found.reasons["Sm_um"] = found.reasons["RSm_um"]
    if max(ranges) < FLAT_UM:
        rest = tuple(key for key in ROUGHNESS_KEYS if key not in found.values)
        return _in_order(found | unsupported(rest, "the profile is flat"), ROUGHNESS_KEYS)

    prominence = DISCRIMINATION * float(np.mean(ranges))
    spacings = np.concatenate([local_peak_spacings(part, prominence) for part in parts])
    if spacings.size:
        found.values["S_um"] = float(spacings.mean()) * step
    else:
        found |= unsupported(("S_um",), "no sampling length holds two local peaks")
    depth = None if section_depth_m is None else section_depth_m * UM_PER_M
    return _in_order(found | _material_parameters(heights, depth), ROUGHNESS_KEYS)


def _in_order(found: Parameters, keys: tuple[str, ...]) -> Parameters:
    return Parameters({key: found.values[key] for key in keys}, found.reasons, found.uncertainties)


def _valid(parts: Floats) -> list[Floats]:
    return [valid for part in parts if (valid := part[np.isfinite(part)]).size]


def _profile_parameters(letter: str, parts: Floats, step: float, standard: Standard) -> Parameters:
    valid, whole = _valid(parts), parts.ravel()
    peaks = np.array([part.max() for part in valid])
    valleys = np.array([-part.min() for part in valid])
    each = {"z_um": peaks + valleys, "p_um": peaks, "v_um": valleys} | _moments(parts, step)
    averaged = each if standard == "ISO 4287" else each | _moments(whole[np.newaxis], step)

    found = Parameters({f"{letter}t_um": float(peaks.max() + valleys.max())})
    for key, values in averaged.items():
        if not values.size:
            cause = "has no seven points in a row" if key == "Dq" else "is flat"
            found |= unsupported((letter + key,), f"the profile {cause}")
            continue
        found.values[letter + key] = float(values.mean())
        if (count := each[key].size) > 1:
            found.uncertainties[letter + key] = float(each[key].std(ddof=1) / np.sqrt(count))

    peak, valley = float(peaks.mean()), float(valleys.mean())
    total = float(peaks.max() + valleys.max())
    if standard == "ISO 21920":
        return found | _element_parameters(letter, whole[np.newaxis], step, peak, valley)
    # ISO 4287 leaves the rule open. This is Mitutoyo's for R, and NIST's for P.
    height = total if letter == "R" else total / 2
    return found | _element_parameters(letter, parts, step, height, height)


def _element_parameters(
    letter: str, parts: Floats, step: float, peak: float, valley: float
) -> Parameters:
    least_peak, least_valley = (max(DISCRIMINATION * size, FLAT_UM) for size in (peak, valley))
    found = [elements(part, least_peak, least_valley) for part in parts if np.isfinite(part).any()]
    spacing_key, height_key = f"{letter}Sm_um", f"{letter}c_um"
    means = [(widths.mean(), heights.mean()) for widths, heights in found if widths.size]
    if 2 * len(means) <= len(found):
        return unsupported((spacing_key, height_key), "too few peaks and valleys")
    width, height = np.mean(means, axis=0)
    return Parameters({spacing_key: float(width) * step, height_key: float(height)})


def _moments(parts: Floats, step: float) -> dict[str, Floats]:
    """Each parameter's value in each of the parts that has one."""
    found: dict[str, list[float]] = {key: [] for key in ("a_um", "q_um", "sk", "ku", "Dq")}
    for z in _valid(parts):
        squares = z * z
        rms = float(np.sqrt(squares.mean()))
        found["a_um"].append(float(np.abs(z).mean()))
        found["q_um"].append(rms)
        if rms > FLAT_UM:
            found["sk"].append(float((squares * z).mean()) / rms**3)
            found["ku"].append(float((squares * squares).mean()) / rms**4)
    for z in parts:
        # The seven-point derivative of ISO 4287.
        rises = (z[6:] - z[:-6]) - 9 * (z[5:-1] - z[1:-5]) + 45 * (z[4:-2] - z[2:-4])
        if (rises := rises[np.isfinite(rises)]).size:
            found["Dq"].append(float(np.sqrt((rises * rises).mean())) / (60 * step))
    return {key: np.array(values) for key, values in found.items()}


def _material_parameters(heights: Floats, section_depth: float | None) -> Parameters:
    curve = MaterialCurve(heights)
    core = curve.core()
    depth = curve.total_height / 2 if section_depth is None else section_depth
    found = Parameters(
        {
            "Rdc_um": curve.depth_at(0.25) - curve.depth_at(0.10),
            "Rmr_c_percent": 100 * float(curve.ratio_at(depth)),
            "Rk_um": core.depth,
            "Rpk_um": core.peak_height,
            "Rvk_um": core.valley_depth,
            "Mr1_percent": 100 * core.upper_ratio,
            "Mr2_percent": 100 * core.lower_ratio,
            "A1": 100 * core.peak_area,
            "A2": 100 * core.valley_area,
        }
    )
    for level in TP_LEVELS_PERCENT:
        ratio = curve.ratio_at(curve.total_height * level / 100)
        found.values[f"tp{level}_percent"] = 100 * float(ratio)
    return found
