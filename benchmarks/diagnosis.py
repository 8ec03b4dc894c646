"""Bearing diagnosis of 5 s at 51.2 kHz, beside one plain envelope spectrum by SciPy.

    python -m benchmarks.diagnosis [--json]

It times a sound bearing and each defect, and `times_real_time` is that of the slowest.
"""

import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft, signal

if not __package__:  # started as a file
    sys.path[0] = str(Path(__file__).parents[1])

from analysis.arrays import Floats
from analysis.bearing.diagnosis import diagnose
from analysis.bearing.geometry import Geometry
from benchmarks.medians import finish, median_seconds, parser_for
from simulators import bearing_vibration

RATE_HZ, SECONDS, RPM = 51_200, 5.0, 1800
_VERDICTS: dict[bearing_vibration.Condition, str] = {
    "good": "none",
    "outer": "outer",
    "inner": "inner",
    "element": "element",
    "cage": "cage",
}


def plain_envelope_spectrum(samples: Floats) -> Floats:
    """One fixed band, and no verdict."""
    band = signal.butter(4, (2000, 10_000), "bandpass", fs=RATE_HZ, output="sos")
    envelope = np.abs(signal.hilbert(signal.sosfiltfilt(band, samples)))
    return np.asarray(np.abs(fft.rfft(envelope - envelope.mean())))


def measure(repeats: int) -> dict[str, Any]:
    made = bearing_vibration.Geometry()
    geometry = Geometry(made.elements, made.element_m, made.pitch_m)
    failures, jobs = [], {}
    for condition, verdict in _VERDICTS.items():
        samples = bearing_vibration.Vibration(made, condition, RATE_HZ, 0).record(RPM, SECONDS)
        job = jobs[f"{condition}_s"] = partial(diagnose, samples, RATE_HZ, RPM / 60, geometry)
        if (defect := job().defect) != verdict:
            failures.append(f'A bearing that is "{condition}" was diagnosed as "{defect}".')
    baseline = partial(plain_envelope_spectrum, samples)
    seconds = median_seconds({**jobs, "plain_envelope_s": baseline}, repeats)
    slowest_s = max(seconds[name] for name in jobs)
    return {
        **seconds,
        "times_real_time": SECONDS / slowest_s,
        "ratio_to_plain_envelope": slowest_s / seconds["plain_envelope_s"],
        "failures": failures,
    }


def main() -> None:
    arguments = parser_for(__doc__, repeats=7).parse_args()
    finish(measure(arguments.repeats), arguments.json)


if __name__ == "__main__":
    main()
