import io

import numpy as np
import pytest
from PIL import Image

from daq.errors import InputError
from daq.importers import images
from daq.importers.images import read_image

RAMP = np.tile(np.arange(0, 256, 4, dtype=np.uint8), (32, 1))


def saved(picture, kind, **options):
    file = io.BytesIO()
    picture.save(file, kind, **options)
    return file.getvalue()


@pytest.mark.parametrize("kind", images.FORMATS)
@pytest.mark.parametrize("mode", ["L", "RGB"])
def test_eight_bits(kind, mode):
    content = saved(Image.fromarray(RAMP).convert(mode), kind)
    assert read_image(content, "a") == pytest.approx(RAMP / 255, abs=0.01)


@pytest.mark.parametrize("kind", ["PNG", "TIFF"])
def test_sixteen_bits_keep_their_fine_steps(kind):
    levels = RAMP.astype(np.uint16) + 40_000
    assert read_image(saved(Image.fromarray(levels), kind), "a") == pytest.approx(levels / 65535)


def test_transparent_pixels_become_ground():
    pixels = np.full((8, 8, 4), (102, 102, 102, 255), dtype=np.uint8)
    pixels[:2] = 0
    assert read_image(saved(Image.fromarray(pixels), "PNG"), "a") == pytest.approx(0.4)


def test_exif_rotation():
    exif = Image.Exif()
    exif[0x0112] = 6
    grey = read_image(saved(Image.fromarray(RAMP), "JPEG", exif=exif), "a")
    assert grey == pytest.approx(np.rot90(RAMP, -1) / 255, abs=0.01)


@pytest.mark.parametrize("kind", images.FORMATS)
@pytest.mark.parametrize("share", [0, 0.02, 0.6])
def test_cut_off_file(kind, share):
    content = saved(Image.fromarray(RAMP), kind)
    with pytest.raises(InputError, match=r"^cut\.img .*(empty|damaged)"):
        read_image(content[: int(len(content) * share)], "cut.img")


def test_pixel_limit(monkeypatch):
    monkeypatch.setattr(images, "MOST_PIXELS", 1000)
    with pytest.raises(InputError, match="Crop it"):
        read_image(saved(Image.fromarray(RAMP), "PNG"), "a")
