import numpy as np
import pytest

from analysis.rolling.friction import analyse_friction
from analysis.rolling.windowed import PassFinder, lead_in_s
from analysis.rolling.windowed_idle import IdlePoint, IdleReference

WINDOW_S = 30
PROFILE = [(0, 30), (40, 30), (43, -45), (85, -45), (88, 0), (100, 0)]
LOADS = [(6, 9, 900), (18, 19, 150), (29.5, 35, 1200), (50, 53, 600), (57, 66, 80), (75, 78, 700)]


@pytest.fixture(scope="module")
def made(make):
    return make(PROFILE, LOADS, rate=50)


def feed(finder, made, span):
    finder.current.add(made.times[span], made.current[span])
    finder.speed.add(made.times[span], made.speed[span])


def find(made, chunk, kept=None):
    """Each pass, with the time of the last sample that had been fed when it was given."""
    finder, given = PassFinder(made.stand, window_s=WINDOW_S), []
    indices = np.arange(len(made.times)) if kept is None else np.flatnonzero(kept)
    for first in range(0, len(indices), chunk):
        feed(finder, made, indices[first : first + chunk])
        given += [(one, finder.latest_s) for one in finder.advance().passes]
    return given + [(one, finder.latest_s) for one in finder.finish().passes]


def figures(passes):
    return [(one.start_s, one.end_s, one.mean_force_n, one.peak_force_n) for one in passes]


@pytest.fixture(scope="module")
def given(made):
    return find(made, 7)


def test_each_pass_is_given_once_within_four_seconds(made, given):
    whole_log = analyse_friction(made.log(), made.stand).passes
    for (one, at_s), other, truth in zip(given, whole_log, made.truth, strict=True):
        assert (one.start_s, one.end_s) == pytest.approx(truth[:2], abs=0.2)
        assert one.mean_force_n == pytest.approx(truth[2], abs=1.5 * one.uncertainty_n)
        assert one.mean_force_n == pytest.approx(other.mean_force_n, rel=0.03)
        assert one.whole
        assert at_s - one.end_s < 4


def test_the_cutting_of_the_stream_changes_nothing(made, given):
    assert figures(one for one, _ in find(made, 10**6)) == figures(one for one, _ in given)


@pytest.mark.parametrize("cut_s", [64, 78.5, 81])
def test_a_finder_with_a_lead_in_goes_on_where_the_other_stopped(made, given, cut_s):
    before, after = (PassFinder(made.stand, window_s=WINDOW_S) for _ in range(2))
    feed(before, made, made.times < cut_s)
    feed(after, made, (made.times < cut_s) & (made.times >= cut_s - lead_in_s(WINDOW_S)))
    after.catch_up()
    feed(after, made, made.times >= cut_s)
    passes = before.advance().passes + after.finish().passes
    assert figures(passes) == figures(one for one, _ in given)


def test_passes_cut_by_a_gap_or_the_end_are_not_whole(made):
    kept = ((made.times < 32) | (made.times > 47)) & (made.times < 77)
    passes = [one for one, _ in find(made, 500, kept)]
    assert [one.whole for one in passes] == [True, True, False, True, True, False]


def test_a_log_that_begins_on_a_ramp_has_no_pass_there(make):
    made = make([(0, 0), (1.2, 31), (12, 31)], [(6, 8, 900)], rate=50, jitter=1, speed_noise=0.13)
    passes = [one for one, _ in find(made, 50, made.times > 0.1)]
    assert [round(one.start_s) for one in passes] == [6]


@pytest.mark.parametrize("tachometer", [(0, 0), (0, 0.03), (0.5, 0.01)])
def test_a_drive_that_is_off_gives_nothing_and_fills_no_memory(made, tachometer):
    finder, rng = PassFinder(made.stand, window_s=WINDOW_S), np.random.default_rng(1)
    for minute in range(3):
        times = 60 * minute + np.arange(3000) / 50
        finder.current.add(times, rng.normal(0, 13, 3000))
        finder.speed.add(times, rng.normal(*tachometer, 3000))
        found = finder.advance()
        assert (found.passes, found.idle, found.failures) == ([], [], [])
    assert finder.latest_s - finder.current.first_s < WINDOW_S + 3


def test_the_idle_current_is_measured_between_the_passes(made):
    finder = PassFinder(made.stand, window_s=WINDOW_S)
    feed(finder, made, slice(None))
    points = finder.finish().idle
    assert {round(point.speed_rad_s) for point in points} == {30, 45}
    for point in points:
        true_a = np.polyval([-0.00806, 0.7188, 424.8], point.speed_rad_s)
        assert point.current_a == pytest.approx(true_a, rel=0.01)


def test_the_first_current_at_each_speed_is_its_reference():
    reference = IdleReference(None)
    points = [IdlePoint(0, 30, 440), IdlePoint(1, 50, 470), IdlePoint(2, 30.2, 520)]
    assert [reference.current_for(point) for point in points] == [440, 470, 440]
