import numpy as np
import pytest
from scipy import signal

from analysis.bearing.diagnosis import diagnose
from analysis.bearing.geometry import Geometry
from analysis.errors import UnsupportedByData
from simulators import bearing_vibration

RATE = 16_000
TIME = np.arange(2 * RATE) / RATE
B6205 = Geometry(9, 7.94e-3, 39.04e-3)
# Their outer races' rates are 3.05 and 3.08 times the shaft's.
B6203 = Geometry(8, 6.746e-3, 28.5e-3)
UER204 = Geometry(8, 7.92e-3, 34.55e-3)


def tone(hz):
    return np.sin(2 * np.pi * hz * TIME + hz)


def ringing(blows):
    pole = 0.93 * np.exp(2j * np.pi * 3500 / RATE)
    return signal.lfilter([1], [1, -pole], blows).real


def impacts(random, hz, modulation_hz=None, jitter=0.01, peak=12.0):
    times = np.cumsum(random.normal(1, jitter, int(3 * hz))) / hz
    times = times[times < TIME[-1]]
    peaks = np.full(len(times), float(peak))
    if modulation_hz:
        peaks *= 0.6 + 0.5 * np.cos(2 * np.pi * modulation_hz * times)
    blows = np.zeros(len(TIME))
    blows[np.round(times * RATE).astype(int)] = peaks
    return ringing(blows)


def machine(random, shaft_hz):
    """Coloured noise, unbalance, a modulated gear mesh, hum and one knock, but no defect."""
    noise = signal.lfilter([1], [1, -0.7], random.normal(size=len(TIME)))
    mesh = sum(tone(23 * k * shaft_hz) / k for k in range(1, 8)) * (1 + 0.4 * tone(shaft_hz))
    mains_hz = random.choice([50, 60])
    hum = sum(tone(k * mains_hz) / k for k in range(1, 30))
    knock = np.zeros(len(TIME))
    knock[random.integers(len(TIME))] = 200
    return noise + 5 * tone(shaft_hz) + 4 * mesh + 3 * hum + ringing(knock)


def faulty(part, geometry, shaft_hz, seed, **options):
    random = np.random.default_rng(seed)
    hz = geometry.defect_frequencies_hz(shaft_hz)[part] * (1.005 if part == "inner" else 0.992)
    modulation_hz = {"inner": shaft_hz, "element": 0.992 * geometry.cage_hz(shaft_hz)}.get(part)
    peak = 30 if part == "cage" else 12
    return machine(random, shaft_hz) + impacts(random, hz, modulation_hz, peak=peak, **options)


@pytest.mark.parametrize("seed", range(4))
def test_a_noisy_machine_with_a_sound_bearing_is_accepted(seed):
    random = np.random.default_rng(seed)
    shaft_hz = random.uniform(10, 33)
    stated_hz = shaft_hz * random.uniform(0.98, 1.02)
    diagnosis = diagnose(machine(random, shaft_hz), RATE, stated_hz, B6205)
    assert diagnosis.defect == "none"
    assert diagnosis.measured_shaft_hz == pytest.approx(shaft_hz, rel=2e-3)


@pytest.mark.parametrize("part", ["outer", "inner", "element", "cage"])
@pytest.mark.parametrize(("geometry", "shaft_hz", "error"), [(B6205, 29, 0.98), (UER204, 21, 1.02)])
def test_each_defect_is_named_despite_slip_and_a_wrong_speed(part, geometry, shaft_hz, error):
    diagnosis = diagnose(faulty(part, geometry, shaft_hz, 1), RATE, shaft_hz * error, geometry)
    assert diagnosis.defect == part
    assert diagnosis.scores[part] >= 1


def test_a_cage_that_turns_only_ten_times_is_still_rejected():
    assert diagnose(faulty("cage", UER204, 13, 1), RATE, 13, UER204).defect in {"cage", "unclear"}


def test_a_defect_with_no_jitter_is_not_removed_as_tones():
    assert diagnose(faulty("outer", B6205, 29, 2, jitter=0), RATE, 29, B6205).defect == "outer"


@pytest.mark.parametrize("error", [0.98, 1.0, 1.02])
def test_a_shaft_harmonic_is_not_taken_for_a_defect(error):
    random = np.random.default_rng(3)
    samples = machine(random, 27) + impacts(random, 3 * 27, jitter=0, peak=5)
    assert diagnose(samples, RATE, 27 * error, B6203).defect == "none"


def test_impacts_at_twice_the_mains_frequency_are_not_named():
    random = np.random.default_rng(4)
    samples = machine(random, 28) + impacts(random, 100, jitter=0.002)
    diagnosis = diagnose(samples, RATE, 28, B6205)
    assert diagnosis.defect == "unclear"
    assert "mains" in diagnosis.reason


def test_two_defects_are_unclear():
    samples = faulty("outer", B6205, 29, 5) + faulty("inner", B6205, 29, 6)
    diagnosis = diagnose(samples, RATE, 29, B6205)
    assert diagnosis.defect == "unclear"
    assert "outer" in diagnosis.reason
    assert "inner" in diagnosis.reason


def test_the_band_holds_the_resonance_and_the_marks_sit_on_the_lines():
    diagnosis = diagnose(faulty("inner", B6205, 29, 7), RATE, 29.4, B6205)
    assert diagnosis.band_hz[0] < 3500 < diagnosis.band_hz[1]
    marks = {line.label: line for line in diagnosis.lines}
    inner_hz = 1.005 * B6205.inner_hz(29)
    tallest_hz = diagnosis.frequencies_hz[diagnosis.spectrum.argmax()]
    assert marks["BPFI"].frequency_hz == pytest.approx(inner_hz, abs=0.3)
    assert marks["BPFI + shaft"].frequency_hz == pytest.approx(inner_hz + 29, abs=0.3)
    assert min(abs(tallest_hz - line.frequency_hz) for line in diagnosis.lines) < 0.3
    assert marks["BPFI"].strength > 5 > marks["BPFO"].strength


@pytest.mark.parametrize("scale", [1e-12, -1e9])
def test_scale_and_offset_change_nothing(scale):
    samples = faulty("outer", B6205, 29, 8)
    plain, scaled = (diagnose(x, RATE, 29, B6205) for x in (samples, scale * (samples + 1000)))
    assert scaled.scores == pytest.approx(plain.scores, rel=1e-3)


def test_a_defect_rate_on_a_shaft_harmonic_is_warned_of():
    diagnosis = diagnose(machine(np.random.default_rng(9), 27), RATE, 27, B6203)
    assert any("rolling element" in warning for warning in diagnosis.warnings)


@pytest.mark.parametrize("condition", bearing_vibration.CONDITIONS)
def test_each_simulated_condition(condition):
    expected = {"good": "none", "waviness": "none", "dry": "none", "dirt": "unclear"}
    for seed in range(2):
        bearing = bearing_vibration.Vibration(bearing_vibration.Geometry(), condition, 25e3, seed)
        diagnosis = diagnose(bearing.record(rpm=1800, seconds=2), 25e3, 30, B6205)
        assert diagnosis.defect == expected.get(condition, condition)


@pytest.mark.parametrize(
    ("samples", "rate_hz", "shaft_hz", "error", "cause"),
    [
        (tone(900)[:3000], RATE, 30, UnsupportedByData, "5.6 revolutions"),
        (tone(900), 1000, 30, UnsupportedByData, "at least 1300 Hz"),
        (tone(900)[:900], 2000, 30, UnsupportedByData, "900 samples"),
        (np.ones(RATE), RATE, 30, UnsupportedByData, "constant"),
        (np.append(tone(900), np.nan), RATE, 30, UnsupportedByData, "missing"),
        (np.ones((RATE, 2)), RATE, 30, ValueError, "one channel"),
        (tone(900), RATE, 0, ValueError, "shaft speed"),
        (tone(900), np.inf, 30, ValueError, "sample rate"),
    ],
)
def test_an_unusable_record_is_refused(samples, rate_hz, shaft_hz, error, cause):
    with pytest.raises(error, match=cause):
        diagnose(samples, rate_hz, shaft_hz, B6205)
