import math

import numpy as np
import pytest
from scipy import ndimage

from analysis.errors import UnsupportedByData
from analysis.scratch import geometric_outline, measure_scratch, scratch_from_outline
from daq.importers.images import read_image
from simulators.micrograph import render


def lens(length, width, angle=0.5, *, centre=(300, 250), power=1.0):
    """The share of each pixel that the scratch covers."""
    y, x = np.indices((500, 600)) - np.array(centre[::-1])[:, None, None] + 0.3
    along = x * math.cos(angle) + y * math.sin(angle)
    across = y * math.cos(angle) - x * math.sin(angle)
    half = width / 2 * np.clip(1 - (2 * along / length) ** 2, 0, 1) ** power
    return (np.minimum(half - across, 0.5) + np.minimum(half + across, 0.5)).clip(0, 1)


def photograph(change, noise=0.02, blur=0.8):
    grey = ndimage.gaussian_filter(0.5 + change, blur) + np.linspace(-0.08, 0.08, 600)
    return grey + np.random.default_rng(1).normal(0, noise, grey.shape)


def assert_sizes(scratch, length, width, area):
    assert scratch.length_m == pytest.approx(length, rel=0.03)
    assert scratch.max_width_m == pytest.approx(width, rel=0.03)
    assert scratch.area_m2 == pytest.approx(area, rel=0.05, abs=0)


@pytest.mark.parametrize("seed", range(7))
def test_rendered_micrographs(seed):
    rng = np.random.default_rng(seed)
    look = ("darker", "lighter", "smoother")[seed % 3]
    truth = render(
        rng.uniform(700e-6, 1000e-6),
        rng.uniform(50e-6, 90e-6),
        m_per_px=2e-6,
        rng=rng,
        look=look,
        contrast=rng.uniform(0.25, 0.6),
        noise=rng.uniform(0.005, 0.02 if look == "smoother" else 0.04),
        chipping=0 if look == "smoother" else rng.uniform(0, 0.3),
    )
    scratch = measure_scratch(truth.pixels / 255, 2e-6)
    assert_sizes(scratch, truth.length_m, truth.max_width_m, truth.area_m2)


@pytest.mark.parametrize(
    ("width", "angle", "contrast", "noise", "blur", "power"),
    [
        (6, 0.0, -0.3, 0.02, 0.0, 1.0),
        (8, 2.0, 0.3, 0.02, 1.5, 1.0),
        (25, math.pi / 2, -0.15, 0.05, 0.8, 1.0),
        (30, 0.3, -0.4, 0.0, 0.0, 0.5),
        (80, 2.5, 0.2, 0.03, 1.0, 1.0),
    ],
)
def test_plain_shapes(width, angle, contrast, noise, blur, power):
    cover = lens(420, width, angle, power=power)
    scratch = measure_scratch(photograph(contrast * cover, noise, blur), 1.0)
    assert_sizes(scratch, 420, width, cover.sum())
    assert any("px wide" in warning for warning in scratch.warnings) == (width < 10)


def test_track_that_only_lacks_the_grain():
    cover = lens(450, 40)
    grain = np.random.default_rng(2).normal(0, 0.1, cover.shape)
    scratch = measure_scratch(photograph(grain * (1 - cover), 0.005, 0.5), 1.0)
    assert_sizes(scratch, 450, 40, cover.sum())
    assert any("hides small chips" in warning for warning in scratch.warnings)


def test_dust_is_left_out_and_pointed_out_where_it_touches():
    cover = lens(400, 24, 0.0)
    y, x = np.indices(cover.shape)
    apart, touching = (
        measure_scratch(photograph(-0.3 * np.maximum(cover, np.hypot(x - 300, y - row) < 3.5)), 1.0)
        for row in (231, 235)
    )
    assert_sizes(apart, 400, 24, cover.sum())
    assert_sizes(touching, 400, 24, cover.sum())
    assert not apart.warnings
    assert any("dust" in warning for warning in touching.warnings)


def test_dust_beside_a_smooth_track_is_no_chip():
    rng = np.random.default_rng(3)
    truth = render(400, 30, m_per_px=1, rng=rng, look="smoother", noise=0.01, dust=150)
    scratch = measure_scratch(truth.pixels / 255, 1.0)
    assert_sizes(scratch, truth.length_m, truth.max_width_m, truth.area_m2)


def test_scale_bar_is_not_a_scratch():
    cover = lens(300, 14)
    picture, bare = photograph(-0.2 * cover), photograph(0 * cover)
    picture[460:472, 380:580] = bare[460:472, 380:580] = 0
    assert_sizes(measure_scratch(picture, 1.0), 300, 14, cover.sum())
    with pytest.raises(UnsupportedByData, match="No scratch"):
        measure_scratch(bare, 1.0)


@pytest.mark.parametrize(
    ("picture", "message"),
    [
        (lambda: np.full((200, 300), 0.5), "No scratch"),
        (lambda: photograph(np.zeros((500, 600))), "No scratch"),
        (lambda: photograph(-0.3 * lens(400, 20, centre=(470, 300))), "leaves the frame"),
        (lambda: photograph(-0.3 * lens(1500, 20)), "leaves the frame"),
        (lambda: photograph(-0.3 * (lens(400, 20) + lens(400, 20, 2.0)).clip(0, 1)), "cross"),
        (lambda: np.zeros((5, 300)), "At least 24"),
    ],
)
def test_refusals(picture, message):
    with pytest.raises(UnsupportedByData, match=message):
        measure_scratch(picture(), 1.0)


def test_region_picks_one_of_several():
    upper, lower = lens(400, 20, 0.1, centre=(300, 150)), lens(350, 24, 0.1, centre=(300, 350))
    picture = photograph(-0.3 * (upper + lower))
    with pytest.raises(UnsupportedByData, match="several"):
        measure_scratch(picture, 1.0)
    scratch = measure_scratch(picture, 1.0, (50, 260, 560, 450))
    assert_sizes(scratch, 350, 24, lower.sum())
    assert scratch.outline.mean(axis=0) == pytest.approx((300, 350), abs=2)


def test_real_scratch_across_a_ground_surface(shared):
    picture = read_image((shared / "data/scratch/ejemplo.jpg").read_bytes(), "ejemplo.jpg")
    scratch = measure_scratch(picture, 0.44e-6)
    assert scratch.length_m == pytest.approx(3.96e-3, rel=0.05)
    x, y = scratch.outline.T
    assert np.ptp(y[np.abs(x - 3200) < 30]) * 0.44 == pytest.approx(70, rel=0.2)


def test_six_real_scratches_are_refused(shared):
    content = (shared / "data/scratch/ScratchPlot_SG1300nmGlass.png").read_bytes()
    with pytest.raises(UnsupportedByData, match="several"):
        measure_scratch(read_image(content, "glass.png"), 1.52e-6)


def test_manual_outline():
    scratch = scratch_from_outline([(0, 0), (27, 44), (60, 80), (33, 36)], 2.0)
    assert (scratch.length_m, scratch.max_width_m) == pytest.approx((200, 19.2), rel=0.03)
    assert scratch.area_m2 == pytest.approx(100 * 9.6 / 2 * 4)
    with pytest.raises(UnsupportedByData, match="crosses itself"):
        scratch_from_outline([(0, 0), (100, 10), (100, 0), (0, 12)], 1.0)
    with pytest.raises(UnsupportedByData, match="no area"):
        scratch_from_outline([(0, 0), (50, 0), (100, 0)], 1.0)


def test_geometric_groove_matches_the_swept_cone():
    groove = geometric_outline(0.2, 20e-6, math.radians(120))
    x = np.linspace(-0.005, 0.005, 100_001)
    depth = np.maximum(np.sqrt(0.2**2 - x**2) - (0.2 - 20e-6), 0)
    width = 2 * depth * math.sqrt(3)
    assert groove.length_m == pytest.approx(np.ptp(x[depth > 0]), rel=1e-3)
    assert groove.area_m2 / np.trapezoid(width, x) == pytest.approx(1, rel=1e-3)
    assert groove.volume_m3 / np.trapezoid(width * depth / 2, x) == pytest.approx(1, rel=1e-3)
