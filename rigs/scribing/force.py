"""The cutting force's peak, and its work as a check on the energy from the swing."""

from dataclasses import dataclass

import numpy as np

from analysis.errors import UnsupportedByData
from daq.streams import Floats

_CLEAR_OF_NOISE = 8
_EDGE_SHARE = 0.1
_FEWEST_SAMPLES = 5


@dataclass(frozen=True)
class CuttingForce:
    peak_n: float
    work_j: float


def cutting_force(
    times_s: Floats, forces_n: Floats, speed_m_s: float, tip_mass_kg: float
) -> CuttingForce:
    """From a record of one pass, in either sign. `tip_mass_kg` is the arm's inertia at the tip.

    The work comes from the impulse, so the force and the angle need not be sampled in step.
    """
    if forces_n.size < 4 * _FEWEST_SAMPLES or not np.isfinite(forces_n).all():
        raise UnsupportedByData("The force channel has too few usable samples during the swing.")
    forces = forces_n - np.median(forces_n)
    top = int(np.abs(forces).argmax())
    forces *= np.sign(forces[top])
    if forces[top] <= _CLEAR_OF_NOISE * 1.4826 * np.median(np.abs(forces)):
        raise UnsupportedByData("The force channel shows no cut clear of its noise.")
    quiet = np.flatnonzero(forces < _EDGE_SHARE * forces[top])
    first, last = quiet[quiet < top].max(initial=0), quiet[quiet > top].min(initial=forces.size)
    if last - first <= _FEWEST_SAMPLES:
        raise UnsupportedByData(
            f"The cut spans fewer than {_FEWEST_SAMPLES} force samples. Raise the sampling rate."
        )
    margin = (last - first) // 2
    cut = slice(max(first - margin, 0), last + margin)
    impulse = float(np.trapezoid(forces[cut], times_s[cut]))
    return CuttingForce(float(forces[top]), impulse * (speed_m_s - impulse / tip_mass_kg / 2))
