"""Weighs the evidence for each part, and names the defect."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from analysis.bearing.diagnosis.envelopes import Band, demodulate
from analysis.bearing.diagnosis.families import HARMONICS, Family, Pattern, best_family
from analysis.bearing.diagnosis.impacts import impulsiveness
from analysis.bearing.diagnosis.marks import mark_lines
from analysis.bearing.diagnosis.peaks import Peaks, amplitude_spectrum, find_peaks
from analysis.bearing.diagnosis.record import prepared
from analysis.bearing.diagnosis.results import Defect, Diagnosis
from analysis.bearing.diagnosis.shaft import SPEED_TOLERANCE, measure_shaft_hz
from analysis.bearing.geometry import Geometry

_SLIP = 0.02
_MAINS_HZ = (50.0, 60.0)
_IMPULSIVE = 4.5
_NAMES = {
    "outer": "the outer race",
    "inner": "the inner race",
    "element": "a rolling element",
    "cage": "the cage",
}


def diagnose(samples: ArrayLike, rate_hz: float, shaft_hz: float, geometry: Geometry) -> Diagnosis:
    """`samples` is vibration in any unit, at a steady speed within 2 % of `shaft_hz`."""
    record, warnings = prepared(samples, rate_hz, shaft_hz, geometry)
    fastest_hz = max(geometry.defect_frequencies_hz(shaft_hz).values())
    top_hz = (HARMONICS + 0.5) * fastest_hz
    bands = demodulate(record, rate_hz, 3 * fastest_hz, top_hz)
    direct = find_peaks(*amplitude_spectrum(record, len(record) / rate_hz, top_hz))
    measured_hz = measure_shaft_hz([direct, *(band.peaks for band in bands)], shaft_hz, geometry)
    speed_hz = measured_hz or shaft_hz
    patterns = _patterns(geometry, speed_hz, _SLIP if measured_hz else _SLIP + SPEED_TOLERANCE)
    peaks = {band: _bearing_peaks(band, measured_hz) for band in bands}
    families = sorted(
        (_search(pattern, peaks, len(patterns)) for pattern in patterns),
        key=lambda family: -family.score,
    )
    found = [family for family in families if family.score >= 1]
    defect, reason, band = _named(found) if found else _unnamed(bands, families[0].band)
    return Diagnosis(
        defect,
        reason,
        band.edges_hz,
        band.frequencies_hz,
        band.spectrum,
        mark_lines(band, peaks[band], speed_hz, patterns, found),
        {family.pattern.part: family.score for family in families},
        tuple(warnings),
        measured_hz,
    )


def _patterns(geometry: Geometry, shaft_hz: float, tolerance: float) -> tuple[Pattern, ...]:
    cage_hz = geometry.cage_hz(shaft_hz)
    return (
        Pattern("outer", geometry.outer_hz(shaft_hz), tolerance, None),
        Pattern("inner", geometry.inner_hz(shaft_hz), tolerance, shaft_hz),
        Pattern("element", geometry.element_hz(shaft_hz), tolerance, cage_hz),
        Pattern("cage", cage_hz, tolerance, None),
    )


def _bearing_peaks(band: Band, shaft_hz: float | None) -> Peaks:
    peaks = band.peaks if shaft_hz is None else band.peaks.off_harmonics_of(shaft_hz)
    for mains_hz in _MAINS_HZ:
        peaks = peaks.off_harmonics_of(mains_hz)
    return peaks


def _search(pattern: Pattern, peaks: dict[Band, Peaks], parts: int) -> Family:
    families = (best_family(pattern, band, own, parts * len(peaks)) for band, own in peaks.items())
    return max(families, key=lambda family: family.score)


def _named(found: Sequence[Family]) -> tuple[Defect, str, Band]:
    best = found[0]
    reason = (
        f"Impacts repeat at {best.rate_hz:.1f} Hz, the rate of a defect of "
        f"{_NAMES[best.pattern.part]}: {best.harmonics} harmonics, {best.sidebands} sidebands."
    )
    return best.pattern.part, reason, best.band


def _unnamed(bands: Sequence[Band], nearest: Band) -> tuple[Defect, str, Band]:
    kurtosis, band = max(((impulsiveness(band), band) for band in bands), key=lambda pair: pair[0])
    if kurtosis >= _IMPULSIVE:
        reason = (
            f"Impacts recur throughout the record (kurtosis {kurtosis:.1f}, against 3 for noise) "
            "at no defect's rate. Look for dirt or damage, and check the speed and the geometry."
        )
        return "unclear", reason, band
    return "none", "The envelope shows no defect's lines and no repeated impacts.", nearest
