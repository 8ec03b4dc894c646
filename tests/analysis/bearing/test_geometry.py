import math

import pytest

from analysis.bearing.geometry import Geometry


def test_a_6205_has_the_orders_that_cwru_publishes():
    orders = Geometry(9, 7.94e-3, 39.04e-3).defect_frequencies_hz(1.0)
    published = {"outer": 3.5848, "inner": 5.4152, "element": 4.7135, "cage": 0.39828}
    assert orders == pytest.approx(published, rel=2e-4)


def test_a_thrust_bearings_cage_turns_at_half_the_speed():
    assert Geometry(12, 6e-3, 40e-3, math.pi / 2).cage_hz(30) == pytest.approx(15)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ((2, 8e-3, 39e-3), "3 or more"),
        ((8.5, 8e-3, 39e-3), "whole number"),
        ((9, 0, 39e-3), "element diameter"),
        ((9, 8e-3, math.nan), "pitch diameter"),
        ((9, 8e-3, 39e-3, 15), "contact angle"),
        ((9, 39e-3, 8e-3), "do not fit"),
        ((18, 8e-3, 39e-3), "one row"),
    ],
)
def test_an_impossible_bearing_is_refused(values, cause):
    with pytest.raises(ValueError, match=cause):
        Geometry(*values)
