import numpy as np
import pytest
from scipy import signal

from analysis.decay import analyse_decay
from analysis.decay.response import analyse_response
from analysis.errors import UnsupportedByData


def ring(times, hertz, loss_factor, amplitude=1.0, phase=0.0):
    """Silent before time zero."""
    after = np.maximum(times, 0)
    turn = 2 * np.pi * hertz * np.sqrt(1 - loss_factor**2 / 4) * after
    wave = amplitude * np.exp(-np.pi * hertz * loss_factor * after) * np.sin(turn + phase)
    return np.where(times >= 0, wave, 0)


def noise(times, level=0.002, seed=0):
    return np.random.default_rng(seed).normal(0, level, len(times))


def random_decay(seed):
    """One to three modes after a hit or a dwell, on an offset, in white or coloured noise."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    hertz, loss_factor = between(10, 3000), between(0.0005, 0.05)
    modes = [(hertz, loss_factor, 1.0)]
    for ratio in (2.76, 5.4)[: seed % 3]:
        modes.append((hertz * ratio, np.clip(loss_factor * between(0.5, 2), 0.0005, 0.05), 0.5))
    rate = modes[-1][0] * between(4, 15)
    length = between(1.5, 10) / (np.pi * hertz * loss_factor)
    times = np.arange(-length * rng.choice([0, 0.3]), length, 1 / rate)
    values = sum(ring(times, *mode, rng.uniform(0, 6)) for mode in modes)
    if len(modes) == 1 and seed % 2:
        values = np.where(times < 0, np.sin(2 * np.pi * hertz * times), ring(times, *modes[0]))
    hiss = rng.normal(size=len(times))
    if seed % 4 == 0:
        hiss = signal.lfilter([1], [1, -0.8], hiss)
    return times, values + between(0.001, 0.01) * hiss / hiss.std() + rng.normal(), modes


def nearest(found, hertz):
    return min(found.modes, key=lambda mode: abs(mode.frequency_hz - hertz))


def assert_modes(found, *truths, within=0.02):
    got = sorted((mode.frequency_hz, mode.loss_factor) for mode in found.modes)
    assert [each[0] for each in got] == pytest.approx([each[0] for each in truths], rel=1e-3)
    assert [each[1] for each in got] == pytest.approx([each[1] for each in truths], rel=within)


def test_seeded_decays_are_within_3_percent_and_their_intervals_hold():
    errors, held = [], []
    for seed in range(60):
        times, values, modes = random_decay(seed)
        found = analyse_decay(times, values)
        assert len(found.modes) == len(modes), seed
        for hertz, loss_factor, _ in modes:
            mode = nearest(found, hertz)
            assert not mode.flags, seed
            errors.append(abs(mode.loss_factor / loss_factor - 1))
            held.append(abs(mode.loss_factor - loss_factor) <= mode.loss_factor_uncertainty)
    assert max(errors) < 0.03
    assert 0.9 <= np.mean(held) < 1


TIMES = np.arange(0, 4, 1 / 4000)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("colour", [0, 0.95])
def test_noise_gives_no_number(seed, colour):
    with pytest.raises(UnsupportedByData, match="No free decay"):
        analyse_decay(TIMES, signal.lfilter([1], [1, -colour], noise(TIMES, 1, seed)))


@pytest.mark.parametrize("level", [0, 0.01, 0.5])
@pytest.mark.parametrize("hertz", [50, 123.4, 500])
def test_a_steady_tone_gives_no_number(hertz, level):
    with pytest.raises(UnsupportedByData, match="is steady"):
        analyse_decay(TIMES, np.sin(2 * np.pi * hertz * TIMES) + noise(TIMES, level))


@pytest.mark.parametrize("near_hz", [None, 200])
def test_a_tone_that_stops_dead_is_not_a_decay(near_hz):
    values = np.sin(2 * np.pi * 200 * TIMES) * (TIMES < 2) + noise(TIMES)
    with pytest.raises(UnsupportedByData):
        analyse_decay(TIMES, values, near_hz=near_hz)


def test_cross_checks_and_amplitude_agree_with_the_fit():
    mode = analyse_decay(TIMES, ring(TIMES, 120, 0.01, 3) + noise(TIMES), start_s=0).modes[0]
    assert mode.amplitude == pytest.approx(3, rel=0.01)
    assert mode.log_decrement_loss_factor == pytest.approx(0.01, rel=0.02)
    assert mode.half_power_loss_factor == pytest.approx(0.01, rel=0.02)


def test_half_power_is_withheld_for_a_decay_cut_short():
    mode = analyse_decay(TIMES, ring(TIMES, 120, 0.001) + noise(TIMES)).modes[0]
    assert mode.half_power_loss_factor is None


@pytest.mark.parametrize("near_hz", [None, 63])
def test_a_dwell_hum_and_drift_are_left_out(near_hz):
    driven = np.sin(2 * np.pi * 63 * (TIMES - 1.5)) * -np.expm1(-TIMES * np.pi * 63 * 0.01)
    values = np.where(TIMES < 1.5, driven, ring(TIMES - 1.5, 63, 0.01, 0.95))
    values += 0.05 * np.sin(2 * np.pi * 50 * TIMES) + 0.02 * np.sin(2 * np.pi * 150 * TIMES)
    found = analyse_decay(TIMES, values + 5 + 0.3 * TIMES + noise(TIMES), near_hz=near_hz)
    assert_modes(found, (63, 0.01))
    assert 1.49 < found.start_s < 1.7
    assert not found.warnings


@pytest.mark.parametrize("hum", [0, 0.03])
def test_a_brief_decay_is_found_in_a_long_record(hum):
    values = ring(TIMES - 2.7, 800, 0.03) + hum * np.sin(2 * np.pi * 50 * TIMES) + noise(TIMES)
    assert_modes(analyse_decay(TIMES, values), (800, 0.03))


def test_a_start_before_the_hit_is_moved_and_said_to_be():
    found = analyse_decay(TIMES, ring(TIMES - 1, 150, 0.005) + noise(TIMES), start_s=0)
    assert_modes(found, (150, 0.005))
    assert "begins only at 1.0" in found.warnings[0]


def test_near_hz_keeps_to_one_mode():
    values = ring(TIMES, 80, 0.005) + ring(TIMES, 700, 0.003, 0.2) + noise(TIMES)
    assert_modes(analyse_decay(TIMES, values, near_hz=705), (700, 0.003))


def test_the_strongest_of_several_hits_is_taken():
    hits = [(0.3, 0.5), (1.4, 1), (2.5, 0.7)]
    values = sum(ring(TIMES - at, 150, 0.006, size) for at, size in hits) + noise(TIMES)
    found = analyse_decay(TIMES, values)
    assert_modes(found, (150, 0.006))
    assert 1.4 <= found.start_s < found.end_s <= 2.5
    assert "3 excitations" in found.warnings[0]


@pytest.mark.parametrize("second_hz", [201, 202, 205])
@pytest.mark.parametrize("size", [0.3, 1])
def test_a_close_pair_is_resolved_and_flagged(second_hz, size):
    values = ring(TIMES, 200, 0.003) + ring(TIMES, second_hz, 0.004, size, 1) + noise(TIMES)
    found = analyse_decay(TIMES, values)
    assert_modes(found, (200, 0.003), (second_hz, 0.004))
    assert found.modes[0].flags == {"close modes", "beating"}


def test_a_harmonic_is_not_a_mode():
    pure = ring(TIMES, 90, 0.005)
    found = analyse_decay(TIMES, pure + 0.1 * pure**2 + 0.1 * pure**3 + noise(TIMES, 0.0005))
    assert len(found.modes) == 1
    assert sorted(found.harmonics_hz) == pytest.approx([180, 270], rel=0.002)


@pytest.mark.parametrize(("limits", "after"), [(None, 0), ((-1, 1), 0), (None, 0.002)])
def test_the_fit_starts_after_clipping(limits, after):
    values = np.clip(ring(TIMES, 97, 0.005, 3) + noise(TIMES), -1, 1) + noise(TIMES, after, 1)
    found = analyse_decay(TIMES, values, clip_limits=limits)
    assert_modes(found, (97, 0.005))
    assert -0.01 < found.start_s - np.log(3) / (np.pi * 97 * 0.005) < 0.1
    assert found.modes[0].flags == {"clipped"}


def test_amplitude_dependent_damping_is_flagged():
    amplitude = 1 / (3 * np.exp(0.7 * TIMES) - 2)  # viscous and quadratic drag
    found = analyse_decay(TIMES, amplitude * np.sin(2 * np.pi * 70 * TIMES) + noise(TIMES))
    assert [mode.flags for mode in found.modes] == [{"amplitude-dependent"}]
    assert found.modes[0].early_loss_factor > 1.2 * found.modes[0].late_loss_factor


def test_uneven_times_and_regular_gaps_leave_no_mark():
    times = TIMES + np.random.default_rng(1).uniform(-1e-4, 1e-4, len(TIMES))
    times = times[times % 0.25 < 0.22]
    values = ring(times, 310, 0.002) + ring(times, 45, 0.01, 0.5) + noise(times)
    found = analyse_decay(times, values)
    assert_modes(found, (45, 0.01), (310, 0.002), within=0.01)
    assert "the longest 30.5 ms" in found.warnings[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start_s": 3, "end_s": 1}, "must come before"),
        ({"start_s": 9}, "runs from 0 to 3.99975 s"),
        ({"near_hz": 3000}, "outside the record's band"),
    ],
)
def test_impossible_requests_name_the_cause(arguments, message):
    with pytest.raises(UnsupportedByData, match=message):
        analyse_decay(TIMES, ring(TIMES, 100, 0.01), **arguments)


@pytest.mark.parametrize("convention", [np.asarray, np.conj])
def test_a_frequency_response_gives_its_modes(convention):
    hertz = np.arange(0, 500, 0.25)
    truths = [(60, 0.02), (200, 0.004), (204, 0.005)]
    response = sum(-(hertz**2) / (f**2 - hertz**2 + 1j * eta * f * hertz) for f, eta in truths)
    response += noise(hertz, 0.1) + 1j * noise(hertz, 0.1, 1)
    assert_modes(analyse_response(hertz, convention(response)), *truths)


def test_a_response_of_noise_gives_no_number():
    with pytest.raises(UnsupportedByData, match="No resonance"):
        analyse_response(TIMES, noise(TIMES) + 1j * noise(TIMES, seed=1))
