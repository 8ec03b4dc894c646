"""Levelling, the Gaussian filter and the parameters of a long profile, beside surfalize.

    pip install --target PEERS surfalize
    PYTHONPATH=PEERS python -m benchmarks.roughness [--points 1000000] [--json]

Rigbook works out all its P- and R-parameters, and surfalize the twelve that both have. The time
of surfalize's filter grows with the points to a cut-off, which `--step-um` sets.
"""

import importlib
import math
import sys
from collections.abc import Callable, Mapping
from functools import partial
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

if not __package__:  # started as a file
    sys.path[0] = str(Path(__file__).parents[1])

from analysis.arrays import Floats
from benchmarks.medians import finish, median_seconds, parser_for, positive
from daq.importers.profiles.profile import Profile
from rigs.surface.profile_options import ProfileOptions
from rigs.surface.profiles import evaluate_profile

CUTOFF_UM = 800.0
# Amplitude and wavelength in µm. The filter passes the first whole, and stops the second.
_ROUGHNESS, _WAVINESS = (2.0, 80.0), (5.0, 40_000.0)
_NOISE_UM = 0.1
_SHARED = ("Ra", "Rq", "Rp", "Rv", "Rz", "Rt", "Rsk", "Rku", "Rdq", "Rk", "Rpk", "Rvk")
_COMPARED = ("Ra", "Rq", "Rz", "Rku")


def made_profile_um(points: int, step_um: float) -> Floats:
    x = np.arange(points) * step_um
    heights = 1e-4 * x + np.random.default_rng(0).normal(0, _NOISE_UM, points)
    for amplitude, wavelength in (_ROUGHNESS, _WAVINESS):
        heights += amplitude * np.sin(2 * np.pi * x / wavelength)
    return heights


def by_rigbook(heights_um: Floats, step_um: float, lengths: int) -> Mapping[str, float | None]:
    profile = Profile("made", "made", heights_um * 1e-6, step_um * 1e-6, "primary")
    options = {"cutoff": f"{CUTOFF_UM} um", "short_cutoff": 0, "sampling_lengths": lengths}
    found = evaluate_profile(profile, ProfileOptions.model_validate(options)).parameters
    return {key.removesuffix("_um"): value for key, value in found.items()}


def by_surfalize(heights_um: Floats, step_um: float, lengths: int) -> Mapping[str, float]:
    levelled = importlib.import_module("surfalize").Profile(heights_um, step_um).level()
    profile = levelled.filter("highpass", CUTOFF_UM)
    sectioned = {"Rp": (lengths,), "Rv": (lengths,), "Rz": (lengths,)}
    return {name: float(getattr(profile, name)(*sectioned.get(name, ()))) for name in _SHARED}


def measure(points: int, step_um: float, repeats: int) -> dict[str, Any]:
    lengths = int(points * step_um / CUTOFF_UM) - 1
    given = made_profile_um(points, step_um), step_um, lengths
    ours = by_rigbook(*given)
    jobs: dict[str, Callable[[], object]] = {"rigbook_s": partial(by_rigbook, *given)}
    expected = {"the truth": {"Rq": math.hypot(_ROUGHNESS[0] / 2**0.5, _NOISE_UM)}}
    if has_peer := find_spec("surfalize") is not None:
        theirs = by_surfalize(*given)
        expected["surfalize"] = {name: theirs[name] for name in _COMPARED}
        jobs["surfalize_s"] = partial(by_surfalize, *given)
    seconds = median_seconds(jobs, repeats)
    return {
        "points": points,
        "points_to_a_cutoff": round(CUTOFF_UM / step_um),
        "surfalize": metadata.version("surfalize") if has_peer else "not installed: no comparison",
        **seconds,
        "times_as_fast": seconds["surfalize_s"] / seconds["rigbook_s"] if has_peer else None,
        "failures": [
            f"{name} is {ours[name]}, but {source} gives {value}."
            for source, values in expected.items()
            for name, value in values.items()
            if not math.isclose(ours[name] or math.nan, value, rel_tol=0.02)
        ],
    }


def main() -> None:
    parser = parser_for(__doc__, repeats=5)
    parser.add_argument("--points", type=positive, default=1_000_000)
    parser.add_argument("--step-um", type=float, default=0.5, help="ISO 3274 asks for 0.5 or less")
    arguments = parser.parse_args()
    if not (0 < arguments.step_um <= 10 and arguments.points * arguments.step_um >= 6 * CUTOFF_UM):
        parser.error("The profile needs a step of at most 10 µm, and a length of six cut-offs.")
    finish(measure(arguments.points, arguments.step_um, arguments.repeats), arguments.json)


if __name__ == "__main__":
    main()
