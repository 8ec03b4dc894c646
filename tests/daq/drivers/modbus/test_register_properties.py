import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import from_dtype

from daq.drivers.modbus.registers import Register

TYPES = ["int16", "uint16", "int32", "uint32", "float32", "float64"]


@settings(deadline=None)
@given(st.sampled_from(TYPES), st.sampled_from(["big", "little"]), st.data())
def test_any_value_has_the_words_that_numpy_gives_it(kind, order, data):
    finite = {"allow_nan": False, "allow_infinity": False} if "float" in kind else {}
    value = data.draw(from_dtype(np.dtype(kind), **finite))
    words = np.array([value], np.dtype(kind).newbyteorder(">")).view(">u2").tolist()
    words = words if order == "big" else words[::-1]
    register = Register(address=0, type=kind, word_order=order)
    assert register.decode(words) == value
    assert register.encode(float(value)) == words
