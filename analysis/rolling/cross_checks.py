"""Two older ways to the friction force, which need no drive current. All values are SI."""

import math

from analysis.errors import UnsupportedByData


def force_from_roll_torque(roll_torque: float, bearing_torque: float, roll_radius: float) -> float:
    """F = (M_roll − M_bearings)/R, from the torque measured on one roll."""
    if roll_radius <= 0:
        raise UnsupportedByData("The roll radius must be above zero.")
    if bearing_torque > roll_torque:
        raise UnsupportedByData("The bearings cannot take more torque than the roll receives.")
    return (roll_torque - bearing_torque) / roll_radius


def force_from_braking(
    braking_force: float, roll_force: float, draught: float, roll_radius: float
) -> float:
    """F = Q/2 + P·tan(α/2) with bite angle α ≈ √(Δh/R), for a strip braked until the rolls slip."""
    if not 0 <= draught < roll_radius:
        raise UnsupportedByData("The draught must lie between zero and the roll radius.")
    return braking_force / 2 + roll_force * math.tan(math.sqrt(draught / roll_radius) / 2)
