import numpy as np
import pytest

from analysis.roughness.parameters import roughness_parameters

SINE = np.sin(2 * np.pi * (np.arange(8000) + 0.25) / 200)


def values(heights_um, count=5, standard="ISO 4287", **more):
    return roughness_parameters(heights_um * 1e-6, 0.5e-6, count, standard, **more).values


@pytest.mark.parametrize("standard", ["ISO 4287", "ISO 21920"])
def test_a_sine(standard):
    expected = {
        "Ra_um": 2 / np.pi, "Rq_um": 0.5**0.5, "Rz_um": 2, "Rp_um": 1, "Rv_um": 1, "Rt_um": 2,
        "Rsk": 0, "Rku": 1.5, "RSm_um": 100, "Rc_um": 2, "S_um": 100, "Rmax_um": 2,
        "RDq": 2 * np.pi / 100 / 2**0.5, "tp50_percent": 50, "Rmr_c_percent": 50,
    }  # fmt: skip
    found = values(SINE, standard=standard)
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=2e-3, abs=1e-9)


def test_the_standards_average_differently():
    uneven = SINE * np.repeat([1, 3], 4000)
    old, new = values(uneven, 2), values(uneven, 2, "ISO 21920")
    assert (old["Rq_um"], new["Rq_um"]) == pytest.approx((2 / 2**0.5, 2.5**0.5))
    assert (old["Rz_um"], new["Rz_um"], new["Rmax_um"]) == pytest.approx((4, 4, 6), rel=1e-3)


def test_the_core_of_a_curve_of_three_straight_pieces():
    ratio = (np.arange(10_000) + 0.5) / 10_000
    heights = np.interp(ratio, [0, 0.1, 0.8, 1], [2, 0.4, -0.3, -3.5])
    found = values(heights, 1, section_depth_m=1.6e-6)
    # The core line runs from 0.5 to -0.5, and the outer pieces fall by 16 per unit of ratio.
    expected = {
        "Rk_um": 1, "Rpk_um": 1.5, "Rvk_um": 3, "Mr1_percent": 100 * 1.5 / 16,
        "Mr2_percent": 100 - 100 * 3 / 16, "Rmr_c_percent": 10, "Rdc_um": 0.15,
    }  # fmt: skip
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=0.01)


def test_ripple_about_the_mean_line_makes_no_elements():
    ripple = 0.08 * np.sin(np.arange(8000) * 2 * np.pi / 5)
    assert values(SINE + ripple)["RSm_um"] == pytest.approx(100, rel=1e-3)


def test_a_flat_profile_has_no_shape():
    found = roughness_parameters(np.zeros(500), 1e-6, 5, "ISO 4287")
    assert found.values["Ra_um"] == 0
    assert found.reasons["Rsk"] == found.reasons["Rk_um"] == "the profile is flat"
    assert {key for key, value in found.values.items() if value is None} == set(found.reasons)
