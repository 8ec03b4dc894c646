"""Properties of the text codecs, on replies as a faulty link may deliver them."""

import math
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.drivers.mitutoyo import replies as mitutoyo
from daq.drivers.scpi_scope.preamble import Preamble
from daq.scpi import replies as scpi

quick = settings(max_examples=60, deadline=None, derandomize=True)
heights = st.lists(st.integers(-99_999, 99_999).map(lambda n: n / 1000), min_size=2, max_size=12)


def block(values):
    return f"{len(values):02d}" + "".join(f"{value:9.3f}" for value in values)


@quick
@given(heights)
def test_mitutoyo_heights_are_read_as_sent(values):
    assert mitutoyo.heights_um(block(values)) == values


@quick
@given(heights, st.data())
def test_a_lost_character_never_changes_a_mitutoyo_height(values, data):
    sent = block(values)
    at = data.draw(st.integers(0, len(sent) - 1))
    with suppress(ValueError):
        assert mitutoyo.heights_um(sent[:at] + sent[at + 1 :]) == values


@quick
@given(st.binary(max_size=40))
def test_any_mitutoyo_line_is_printable_and_is_read_or_refused(line):
    text = mitutoyo.decode(line)
    assert text.isascii() and text.isprintable()
    for read in (mitutoyo.status, mitutoyo.parameter, mitutoyo.conditions, mitutoyo.heights_um):
        with suppress(ValueError):
            assert read(text) is not None


@quick
@given(st.floats())
def test_an_scpi_number_is_read_as_sent_unless_it_is_not_finite(value):
    if math.isfinite(value):
        assert scpi.number(f"{value:+.16E}") == value
    else:
        with pytest.raises(ValueError):
            scpi.number(f"{value:+.16E}")


@quick
@given(st.floats(1e-9, 1), st.floats(1e-4, 1), st.integers(0, 255), st.integers(0, 9))
def test_a_preamble_is_read_whole_or_refused(interval_s, volts, zero, kept):
    fields = [str(each) for each in (0, 0, 1200, 1, interval_s, -0.5, 0, volts, 0, zero)]
    preamble = Preamble.parse(",".join(fields))
    assert (preamble.interval_s, preamble.first_s) == (interval_s, -0.5)
    assert zero * preamble.signal.scale + preamble.signal.offset == pytest.approx(0)
    with pytest.raises(ValueError):
        Preamble.parse(",".join(fields[:kept]))
