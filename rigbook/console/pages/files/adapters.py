"""Hands checked fields to the functions that the CLI's commands call."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from analysis.bearing.geometry import Geometry
from analysis.scratch import depth_from_length, geometric_outline
from daq.errors import InputError
from daq.importers.images import read_image
from daq.settings import validate
from rigs.bearing import files as bearing_files
from rigs.bearing.catalogue import Bearing, find_bearing
from rigs.bearing.limits import read_limits
from rigs.damping import decay_files
from rigs.damping.regression import fit_by_thickness, result_of, with_estimates
from rigs.damping.regression_sources import TableOptions, read_points
from rigs.result import Result
from rigs.rolling.files import friction_from_file, idle_from_file
from rigs.rolling.reading import Asked
from rigs.rolling.scales import RPM
from rigs.rolling.sources import Columns
from rigs.scribing import swing_files
from rigs.scribing.image_result import Corrections, corrected_scratch, scratch_result
from rigs.scribing.ranking import ranking_result
from rigs.scribing.ranking_sources import read_scratches
from rigs.surface.profile_files import profiles_from_files
from rigs.surface.profile_options import ProfileOptions

Given: TypeAlias = Mapping[str, Any]
# The constant that each field sets, and the factor to SI.
_STAND = {
    "--motor-constant": ("motor_constant", 1.0),
    "--roll-radius-mm": ("roll_radius", 1e-3),
    "--gear-ratio": ("gear_ratio", 1.0),
    "--efficiency": ("efficiency", 1.0),
    "--inertia": ("inertia", 1.0),
    "--armature-resistance": ("armature_resistance", 1.0),
    "--motor-constant-tolerance": ("motor_constant_tolerance", 0.01),
    "--base-speed-rpm": ("base_speed", 1 / RPM),
    "--rated-current": ("rated_current", 1.0),
    "--rated-torque": ("rated_torque", 1.0),
    "--rated-speed-rpm": ("rated_speed", 1 / RPM),
}


def idle(path: Path, given: Given) -> Result:
    return idle_from_file(path, _drive_log(given))[0]


def friction(path: Path, given: Given) -> Result:
    return friction_from_file(path, _drive_log(given), given["--idle"])[0]


def decay(path: Path, given: Given) -> Result:
    said = _values(given, "--channel --rate --start --end --time --sheet")
    return decay_files.decay_from_file(path, decay_files.Choices(*said))


def regression(path: Path, given: Given) -> Result:
    said = _values(given, "--frequency-column --loss-column --thickness-column --sheet")
    points, warnings = read_points(_all_files(path, given), TableOptions(*said))
    degree = given["--degree"] or "6"
    fits = fit_by_thickness(points, "auto" if degree == "auto" else int(degree))
    result = result_of(fits)
    frequency, thickness = _values(given, "--frequency --thickness-mm")
    if frequency or thickness:
        asked = [frequency] if frequency else []
        extrapolate = given["--extrapolate"] is not None
        result = with_estimates(result, fits, asked, thickness, extrapolate=extrapolate)
    return replace(result, warnings=[*warnings, *result.warnings])


def diagnosis(path: Path, given: Given) -> Result:
    choices = bearing_files.Choices(*_values(given, "--channel --rate --unit --time --sheet"))
    limits = read_limits(given["--limits"]) if given["--limits"] else None
    return bearing_files.diagnose_file(path, given["--rpm"], _bearing(given), limits, choices)


def profile(path: Path, given: Given) -> Result:
    def length(flag: str, unit: str) -> str | None:
        return None if given[flag] is None else f"{given[flag]} {unit}"

    count = given["--sampling-lengths"]
    options = {
        "cutoff": length("--cutoff-mm", "mm"),
        "short_cutoff": length("--short-cutoff-um", "um"),
        "section_depth": length("--section-depth-um", "um"),
        "step": length("--step-um", "um"),
        "sampling_lengths": count and int(count),
        "primary": given["--primary"] is not None,
        "filtered": given["--filtered"] and given["--filtered"] == "yes",
        "standard": given["--standard"],
        "height_unit": given["--height-unit"],
        "x_unit": given["--x-unit"],
        "column": given["--column"],
    }
    return profiles_from_files(_all_files(path, given), validate(ProfileOptions, _present(options)))


def swing(path: Path, given: Given) -> Result:
    said = _values(given, "--channel --rate --unit --counts-per-turn --time --sheet")
    return swing_files.swing_from_file(path, swing_files.Choices(*said))


def scratch(path: Path, given: Given) -> Result:
    """`given["marks"]` holds what was marked on the picture, as fields of `Corrections`."""
    marks, scale = dict(given["marks"]), given["--um-per-px"]
    arm_mm, cone_deg, depth_um, energy_j = cut = _values(
        given, "--arm-mm --cone-angle-deg --depth-um --energy-j"
    )
    if any(cut) and not (arm_mm and cone_deg):
        raise InputError("The geometric outline needs both --arm-mm and --cone-angle-deg.")
    if bool(given["--scale-bar"]) != ("scale_bar" in marks):
        raise InputError("A scale bar needs both its ends marked on the picture, and --scale-bar.")
    if "scale_bar" in marks:
        if scale:
            raise InputError("Give the scale once: either --um-per-px or --scale-bar.")
        marks["scale_bar"] = {**marks["scale_bar"], "length_um": given["--scale-bar"]}
    corrections = validate(Corrections, marks)
    grey = read_image(path.read_bytes(), path.name)
    found = corrected_scratch(grey, path.name, scale, corrections)
    geometric = None
    if arm_mm and cone_deg:
        depth = depth_um * 1e-6 if depth_um else depth_from_length(arm_mm / 1e3, found.length_m)
        geometric = geometric_outline(arm_mm / 1e3, depth, math.radians(cone_deg))
    result = scratch_result(
        found, grey, path.name, scale, corrections, geometric=geometric, energy_j=energy_j
    )
    return replace(result, values={**result.values, "outline_px": found.outline.tolist()})


def ranking(path: Path, given: Given) -> Result:
    columns = {part: given[f"--{part}"] for part in ("material", "length", "width", "area")}
    found = read_scratches(_all_files(path, given), columns, given["--sheet"])
    result = ranking_result(found.rows, found.properties, unitless=found.unitless)
    return replace(result, warnings=[*found.warnings, *result.warnings])


def _drive_log(given: Given) -> Asked:
    flags = "--current --speed --voltage --time --current-unit --speed-unit --rate --sheet"
    cells = [name.strip() for name in (given["--roll-force"] or "").split(";") if name.strip()]
    columns = Columns(*_values(given, f"{flags} --torque --torque-unit --field"))
    constants = {
        key: given.get(flag) and given[flag] * factor for flag, (key, factor) in _STAND.items()
    }
    constants |= {"timezone": given["--timezone"], "speed_at": given["--speed-at"]}
    return Asked(replace(columns, roll_force=cells), _present(constants))


def _bearing(given: Given) -> Bearing | Geometry:
    elements, element_mm, pitch_mm, angle = sizes = _values(
        given, "--elements --element-mm --pitch-mm --contact-angle"
    )
    if given["--bearing"]:
        if any(size is not None for size in sizes):
            raise InputError("Give either --bearing or the geometry, not both.")
        return find_bearing(given["--bearing"])
    if not (elements and element_mm and pitch_mm):
        raise InputError("Give --bearing, or all of --elements, --element-mm and --pitch-mm.")
    try:
        return Geometry(int(elements), element_mm / 1e3, pitch_mm / 1e3, math.radians(angle or 0))
    except ValueError as error:
        raise InputError(str(error)) from None


def _all_files(path: Path, given: Given) -> Sequence[Path]:
    return list(dict.fromkeys([path, *(given["more"] or ())]))


def _values(given: Given, flags: str) -> list[Any]:
    return [given[flag] for flag in flags.split()]


def _present(values: Given) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
