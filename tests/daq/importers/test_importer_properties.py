import io

import numpy as np
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from PIL import Image
from scipy.io import savemat

from daq.deliveries import Delivery
from daq.importers.images import read_image
from daq.importers.load import load
from daq.importers.profiles.load import read_delivery

QUICK = settings(max_examples=20, deadline=None, derandomize=True)
SAMPLES = arrays(np.float32, st.integers(30, 60), elements=st.floats(-100, 100, width=32))


@QUICK
@given(SAMPLES, st.integers(1000, 192_000))
def test_a_float_wav_reads_back_as_written(tmp_path_factory, samples, rate):
    path = tmp_path_factory.mktemp("wav") / "record.wav"
    soundfile.write(path, samples, rate, subtype="FLOAT")
    (column,) = load(path).columns
    assert (column.values.tolist(), column.rate_hz) == (samples.tolist(), rate)


@QUICK
@given(SAMPLES, st.booleans())
def test_a_mat_struct_reads_back_as_written(tmp_path_factory, samples, packed):
    path = tmp_path_factory.mktemp("mat") / "record.mat"
    savemat(path, {"rig": {"shaking": samples}}, do_compression=packed)
    (column,) = load(path).columns
    assert (column.name, column.values.tolist()) == ("rig.shaking", samples.tolist())


@QUICK
@given(st.integers(0, 2**32), st.sampled_from(".,"), st.sampled_from(["utf-8", "utf-16"]))
def test_a_pasted_column_of_heights_reads_back_as_written(seed, point, encoding):
    heights = np.random.default_rng(seed).normal(0, 2, 200).round(4)
    text = "\r\n".join(f"{height:.4f}".replace(".", point) for height in heights)
    pasted = Delivery("trace.txt", text.encode(encoding))
    profile = read_delivery([pasted], step_m=1e-6, height_unit="um")
    np.testing.assert_allclose(profile.heights_m, heights * 1e-6, atol=1e-12)


@QUICK
@given(
    st.integers(0, 2**32), st.sampled_from([np.uint8, np.uint16]), st.sampled_from(["PNG", "TIFF"])
)
def test_a_picture_keeps_every_grey_level(seed, depth, form):
    pixels = np.random.default_rng(seed).integers(0, np.iinfo(depth).max, (40, 50), dtype=depth)
    Image.fromarray(pixels).save(saved := io.BytesIO(), form)
    grey = read_image(saved.getvalue(), "picture")
    np.testing.assert_allclose(grey / grey.max(), pixels / pixels.max(), atol=1e-6)
