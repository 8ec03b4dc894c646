import json
import math
from functools import cache

import numpy as np
import pytest

from analysis.errors import UnsupportedByData
from analysis.pendulum import Losses, analyse_free_swing, analyse_scribe

PERIOD, DRY, VISCOUS = 1.1, 0.002, 0.01
OMEGA = math.tau / PERIOD
COUNT = math.tau / 14400
CUT = math.radians(1)


@cache
def swing(release_deg, seconds, cut=0.0, dry=DRY):
    """Angles at 1 kHz, and the speed at the bottom. The first pass loses the energy `cut`."""
    angle, speed, contact, angles = math.radians(release_deg), 0.0, None, []
    step = 1e-4 if cut else 5e-4
    for _ in range(round(seconds * 1000)):
        angles.append(angle)
        for _ in range(round(1e-3 / step)):
            middle = angle + speed * step / 2
            friction = dry
            if cut and abs(middle) < CUT:
                contact = contact or abs(speed)
                friction += cut / CUT * math.cos(math.pi / 2 * middle / CUT) ** 2
            driven = speed - step * (OMEGA**2 * math.sin(middle) + VISCOUS * OMEGA * speed)
            speed = math.copysign(max(abs(driven) - step * OMEGA**2 * friction, 0), driven)
            angle = middle + speed * step / 2
            if contact and speed * release_deg > 0:
                cut = 0.0
    return np.array(angles), contact


def logged(angles, *, hold_s=1.0, zero=0.0, count=COUNT, noise=0.0, seed=0):
    """Raised by hand with an overshoot, held, and then released."""
    share = np.linspace(0, 1, 1500)
    raised = angles[0] * np.interp(share, [0, 0.1, 0.8, 1], [0, 0, 1.03, 1])
    before = [raised, np.full(round(hold_s * 1000), angles[0])] if hold_s else []
    whole = np.concatenate([*before, angles]) + zero
    whole += np.random.default_rng(seed).normal(0, noise, len(whole))
    return np.arange(len(whole)) / 1000, np.round(whole / count) * count


def true_peaks(angles):
    inner = angles[1:-1]
    return inner[(inner > angles[:-2]) & (inner >= angles[2:])]


@pytest.fixture(scope="module")
def losses():
    return analyse_free_swing(*logged(swing(60, 15)[0], zero=0.1)).losses


def coarse(times, angles):
    return np.floor(times / 0.00195) * 0.00195, angles


def uneven(times, angles):
    kept = np.random.default_rng(1).random(len(times)) < 0.2
    return times[kept], angles[kept]


def on_change(times, angles):
    kept = np.diff(angles, prepend=np.inf) != 0
    return times[kept], angles[kept]


def spiked(times, angles):
    return times, angles + 2.0 * (np.arange(len(angles)) % 1700 == 900)


DAMAGE = {
    "plain": lambda times, angles: (times, angles),
    "coarse": coarse,
    "uneven": uneven,
    "on change": on_change,
    "spiked": spiked,
    "wrapped": lambda times, angles: (times, angles % math.tau),
    "50 Hz": lambda times, angles: (times[::20], angles[::20]),
}


@pytest.mark.parametrize("release_deg", [-60, 150])
@pytest.mark.parametrize("damage", DAMAGE)
def test_free_swing_gives_the_model_back(release_deg, damage):
    angles = swing(release_deg, 10)[0]
    found = analyse_free_swing(*DAMAGE[damage](*logged(angles, zero=0.1)))
    expected = np.concatenate([angles[:1][angles[:1] > 0], true_peaks(angles[:-150])]) + 0.1
    assert np.degrees(found.peaks_rad) == pytest.approx(np.degrees(expected), abs=0.06)
    assert found.period_s == pytest.approx(PERIOD, rel=1e-3)
    assert found.rest_angle_rad == pytest.approx(0.1, abs=COUNT)
    assert found.losses.dry == pytest.approx(DRY, rel=0.1)
    assert found.losses.viscous == pytest.approx(VISCOUS, rel=0.03)


def test_adc_noise_is_averaged_out_of_the_peaks():
    angles = swing(-60, 10)[0]
    found = analyse_free_swing(*logged(angles, noise=math.radians(0.3)))
    assert np.degrees(found.peaks_rad) == pytest.approx(np.degrees(true_peaks(angles)), abs=0.15)
    assert abs(found.losses.dry - DRY) < found.losses.u95()[1]
    assert found.period_s == pytest.approx(PERIOD, rel=2e-3)


def test_mains_hum_gives_no_false_peaks():
    angles = swing(-60, 10)[0]
    times, log = logged(angles)
    found = analyse_free_swing(times, log + 0.004 * np.sin(math.tau * 50 * times))
    assert np.degrees(found.peaks_rad) == pytest.approx(np.degrees(true_peaks(angles)), abs=0.1)
    assert not found.warnings


def test_an_arm_that_sticks_keeps_its_true_rest_angle():
    times, angles = logged(swing(30, 10, dry=0.02)[0])
    assert np.ptp(angles[-1000:]) == 0 and abs(angles[-1]) > 5 * COUNT
    found = analyse_free_swing(times, angles)
    assert found.rest_angle_rad == pytest.approx(0, abs=COUNT)
    assert found.losses.dry == pytest.approx(0.02, rel=0.02)


@pytest.mark.parametrize("length_s", [0.35, 0.6, 1.15, 2.0])
def test_a_gap_gives_no_false_peak(length_s):
    angles = swing(-60, 10)[0]
    times, log = logged(angles, hold_s=0)
    kept = (times < 3.9) | (times > 3.9 + length_s)
    found = analyse_free_swing(times[kept], log[kept])
    assert np.abs(found.peaks_rad[:, None] - true_peaks(angles)).min(axis=1).max() < 2 * COUNT
    assert found.period_s == pytest.approx(PERIOD, rel=1e-3)
    assert found.losses.viscous == pytest.approx(VISCOUS, rel=0.05)
    assert "gap" in found.warnings[0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda t, a: (t, np.degrees(a)), "unit"),
        (lambda t, a: (t, 0 * a), "never changes"),
        (lambda t, a: (t[:3500], a[:3500]), "three periods"),
        (lambda t, a: (t % 5, a), "backwards"),
        (lambda t, a: (t[:5], a[:5]), "at least 20"),
        (lambda t, a: (t, np.random.default_rng(0).normal(0, 0.01, len(t))), "noise"),
    ],
)
def test_a_log_with_no_usable_swing_is_refused(change, cause):
    with pytest.raises(UnsupportedByData, match=cause):
        analyse_free_swing(*change(*logged(swing(-60, 10)[0])))


def test_the_calibration_survives_json(losses):
    stored = json.loads(json.dumps(losses.to_json()))
    assert Losses.from_json(stored) == losses
    del stored["dry"]
    with pytest.raises(UnsupportedByData, match="'dry' is missing"):
        Losses.from_json(stored)


@pytest.mark.parametrize(("release_deg", "cut"), [(60, 0.02), (-60, 0.1), (60, 0.4)])
@pytest.mark.parametrize("damage", DAMAGE)
def test_scribe_gives_the_energy_of_the_cut(losses, release_deg, cut, damage):
    angles, speed = swing(release_deg, 1, cut)
    found = analyse_scribe(*DAMAGE[damage](*logged(angles, zero=0.1)), losses)
    assert found.energy == pytest.approx(cut, rel=0.03)
    assert abs(found.energy - cut) < found.energy_u95 < 0.002
    assert math.degrees(found.release_angle_rad) == pytest.approx(60, abs=0.03)
    assert found.contact_speed_rad_s == pytest.approx(speed, rel=2e-3)


def test_the_uncertainty_covers_a_noisy_scribe(losses):
    angles = swing(60, 1, 0.02)[0]
    logs = (logged(angles, zero=0.1, noise=0.003, seed=seed) for seed in range(40))
    found = [analyse_scribe(*log, losses) for log in logs]
    assert sum(abs(each.energy - 0.02) < each.energy_u95 < 0.002 for each in found) >= 36


def test_an_arm_caught_at_the_top_of_its_rise(losses):
    caught = np.minimum.accumulate(swing(60, 1, 0.02)[0])
    found = analyse_scribe(*logged(caught, hold_s=0, zero=0.1), losses)
    assert found.energy == pytest.approx(0.02, rel=0.03)


def test_a_new_zero_is_used_when_given_and_noticed_when_not(losses):
    log = logged(swing(60, 5, 0.1)[0], zero=0.11)
    assert "zero has moved" in analyse_scribe(*log, losses).warnings[0]
    found = analyse_scribe(*log, losses, rest_angle_rad=0.11)
    assert found.energy == pytest.approx(0.1, rel=0.01)
    assert not found.warnings


def test_a_stall_gives_only_a_lower_bound(losses):
    found = analyse_scribe(*logged(swing(60, 1, 0.8)[0], zero=0.1), losses)
    assert found.stalled and found.energy is None
    assert 0.48 < found.energy_at_least < 0.5


def test_a_miss_gives_only_an_upper_bound(losses):
    found = analyse_scribe(*logged(swing(60, 1)[0], zero=0.1), losses)
    assert found.energy is None
    assert 0 < found.energy_at_most < 0.001


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda t, a: (t[:2950], a[:2950]), "top of the rise"),
        (lambda t, a: (t[:2795], a[:2795]), "top of the rise"),
        (lambda t, a: (t, np.where(abs(t - 3.1) < 0.15, np.nan, a)), "top of the rise"),
        (lambda t, a: (t[2600:], a[2600:]), "misses the release"),
        (lambda t, a: (t[:2400], a[:2400]), "never falls"),
        (lambda t, a: (2 * t, a), "times as long"),
        (lambda t, a: (t, a - 0.05), "higher than a free swing"),
    ],
)
def test_a_scribe_that_cannot_be_evaluated_is_refused(losses, change, cause):
    with pytest.raises(UnsupportedByData, match=cause):
        analyse_scribe(*change(*logged(swing(60, 1, 0.02)[0], zero=0.1)), losses)
