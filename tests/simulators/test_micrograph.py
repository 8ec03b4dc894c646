import io

import numpy as np
import pytest
from PIL import Image

from simulators.micrograph import render

CLEAN = {"noise": 0, "grinding": 0, "uneven_light": 0, "dust": 0, "blur_px": 0}
PX = 5e-6


def drawn(**options):
    return render(2e-3, 2e-4, m_per_px=PX, rng=np.random.default_rng(1), **options)


def cover(picture):
    ground = float(picture.pixels[0, 0])
    return (ground - picture.pixels) / (ground - picture.pixels.min())


def test_an_unchipped_scratch_has_the_geometric_sizes():
    picture = drawn()
    assert (picture.length_m, picture.max_width_m) == pytest.approx((2e-3, 2e-4))
    assert picture.area_m2 == pytest.approx(2 / 3 * 2e-3 * 2e-4, rel=1e-4)


@pytest.mark.parametrize("angle", [0, 0.7, 2.0])
def test_the_stated_area_is_the_drawn_one_with_its_chips(angle):
    picture = drawn(angle_rad=angle, chipping=0.3, **CLEAN)
    assert picture.area_m2 > 1.05 * drawn().area_m2
    assert cover(picture).sum() * PX**2 == pytest.approx(picture.area_m2, rel=0.003)


def test_the_stated_width_and_length_are_the_drawn_ones():
    picture = drawn(angle_rad=0, chipping=0.3, **CLEAN)
    widths = cover(picture).sum(axis=0) * PX
    assert widths.max() == pytest.approx(picture.max_width_m, rel=0.005)
    assert np.count_nonzero(widths) == pytest.approx(400, abs=2)


@pytest.mark.parametrize(("look", "ratio"), [("darker", 0.6), ("lighter", 1.4), ("smoother", 1)])
def test_looks(look, ratio):
    pixels = drawn(angle_rad=0, look=look, contrast=0.4, noise=0, uneven_light=0, dust=0).pixels
    track, ground = pixels[len(pixels) // 2, 150:-150], pixels[:20]
    assert track.mean() / ground.mean() == pytest.approx(ratio, abs=0.06)
    assert track.std() < 0.3 * ground.std()


def test_the_png_holds_the_pixels_and_a_seed_repeats():
    assert np.array_equal(Image.open(io.BytesIO(drawn().png)), drawn().pixels)


def test_an_impossible_size_is_refused():
    with pytest.raises(ValueError, match="above zero"):
        render(0, 1e-4, m_per_px=PX, rng=np.random.default_rng())
