import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.triggers import Trigger, TriggerSettings


def trigger(**keys):
    return Trigger(TriggerSettings(**{"level": 1, "pre": 0, "post": 0} | keys))


@pytest.mark.parametrize(
    ("keys", "expected_s"),
    [
        ({}, [2, 4, 8]),
        ({"edge": "falling"}, [1, 3, 5]),
        ({"edge": "either"}, [1, 2, 3, 4, 5, 8]),
        ({"hysteresis": 0.5}, [2, 8]),
        ({"hold_off": 3}, [2, 8]),
        ({"post": 2}, [2, 8]),
    ],
)
def test_what_fires(keys, expected_s):
    values = np.array([2, 0, 2, 0.9, 2, 0, np.nan, 0, 1, 1, 1, 1])
    shots = trigger(**keys).feed(np.arange(12.0), values)
    assert [shot.time_s for shot in shots] == expected_s


def test_a_shot_spans_pre_and_post_and_the_last_may_be_cut_short():
    cutter, values = trigger(pre=2, post="3000 ms"), np.array([0, 0, 0, 5, 4, 3, 2, 0, 0, 7, 6.0])
    (whole,) = cutter.feed(np.arange(11.0), values)
    (short,) = cutter.flush()
    assert list(whole.times_s) == [1, 2, 3, 4, 5, 6]
    assert list(whole.values) == [0, 0, 5, 4, 3, 2]
    assert list(short.values) == [0, 0, 7, 6]


@settings(max_examples=80, deadline=None)
@given(
    samples=st.lists(st.tuples(st.integers(0, 2), st.integers(-1, 3)), min_size=10, max_size=40),
    cuts=st.lists(st.integers(0, 40)),
    edge=st.sampled_from(["rising", "falling", "either"]),
    spans=st.tuples(*[st.integers(0, 5)] * 3),
    hysteresis=st.integers(0, 1),
)
def test_blocks_make_no_difference(samples, cuts, edge, spans, hysteresis):
    steps, values = np.array(samples, dtype=float).T
    keys = dict(zip(("pre", "post", "hold_off"), spans, strict=True))

    def shots(at):
        cutter = trigger(edge=edge, hysteresis=hysteresis, **keys)
        blocks = zip(np.split(steps.cumsum(), at), np.split(values, at), strict=True)
        found = [shot for block in blocks for shot in cutter.feed(*block)] + cutter.flush()
        return [(shot.time_s, list(shot.times_s), list(shot.values)) for shot in found]

    assert shots(sorted(cuts)) == shots([])
