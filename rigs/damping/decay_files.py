"""Finds the vibration channel, or the frequency response, in a user's file or a session."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.arrays import Floats
from analysis.decay import analyse_decay
from analysis.decay.band import Complexes
from analysis.decay.response import analyse_response
from analysis.errors import UnsupportedByData
from daq import units
from daq.errors import InputError
from daq.importers.dataset import Column, Dataset
from daq.importers.headings import words_of
from daq.importers.load import load
from daq.importers.roles import named
from rigs.damping.decay_result import decay_result, response_result
from rigs.result import Result

_FREQUENCY = ("f", "freq", "frequency", "hz", "частота")
_REAL = ("re", "real", "действительная", "дійсна")
_IMAGINARY = ("im", "imag", "imaginary", "мнимая", "уявна")
_MAGNITUDE = ("mag", "magnitude", "abs", "amplitude", "gain", "модуль", "амплитуда", "амплітуда")
_PHASE = ("phase", "angle", "фаза")


@dataclass(frozen=True)
class Choices:
    """What the user said about a file. None leaves it to the file."""

    channel: str | None = None
    rate_hz: float | None = None
    start_s: float | None = None
    end_s: float | None = None
    time: str | None = None
    sheet: str | None = None


def decay_from_file(path: Path, choices: Choices) -> Result:
    for flag, value in (("--start", choices.start_s), ("--end", choices.end_s)):
        if value is not None and not math.isfinite(value):
            raise InputError(f"{flag} must be a number of seconds, not {value:g}.")
    dataset = load(path, time_column=choices.time, sheet=choices.sheet)
    try:
        response = None if dataset.time_columns else _frequency_response(dataset)
        if response is None:
            return _from_record(dataset, choices)
        if choices != Choices(sheet=choices.sheet):
            raise InputError(
                f"{path} is a frequency response, so it has no times or channels. "
                "Leave out --channel, --rate, --start and --end."
            )
        return response_result(analyse_response(*response), *response, dataset.warnings)
    except UnsupportedByData as error:
        raise UnsupportedByData(f"{path}: {error}") from None


def _from_record(dataset: Dataset, choices: Choices) -> Result:
    column = _channel(dataset, choices.channel)
    times = column.times(choices.rate_hz)
    times = times + _first_time_s(dataset, times)
    decay = analyse_decay(times, column.values, start_s=choices.start_s, end_s=choices.end_s)
    warnings = (*dataset.warnings, *column.warnings)
    return decay_result(decay, times, column.values, column.name, column.unit or "", warnings)


def _channel(dataset: Dataset, wanted: str | None) -> Column:
    signals = [
        column
        for column in dataset.columns
        if column.name not in dataset.time_columns and np.isfinite(column.values).any()
    ]
    if wanted is None and len(signals) == 1:
        return signals[0]
    if not signals:
        raise InputError(f"{dataset.path} has no channel of numbers, apart from any times.")
    listing = ", ".join(f'"{each.label}" ({dataset.columns.index(each) + 1})' for each in signals)
    if wanted is None:
        raise InputError(
            f"{dataset.path} has {len(signals)} channels: {listing}. Choose one with --channel."
        )
    column = named(dataset, wanted, "--channel")
    if column not in signals:
        raise InputError(
            f'{dataset.path}: "{column.label}" holds no signal. Give --channel one of {listing}.'
        )
    return column


def _first_time_s(dataset: Dataset, times: Floats) -> float:
    """The importer counts from the first row, but people read times off the file's own column."""
    stamps = [each for each in dataset.columns if each.name in dataset.time_columns]
    if len(stamps) != 1 or stamps[0].text is not None or len(stamps[0].values) != len(times):
        return 0.0
    unit = stamps[0].unit or "s"
    if not units.convertible(unit, "s"):
        return 0.0
    offsets = stamps[0].values * units.conversion(unit, "s")[0] - times
    offsets = offsets[np.isfinite(offsets)]
    is_plain = offsets.size and np.ptp(offsets) < 1e-6 and abs(offsets[0]) < 1e8  # not Unix time
    return float(offsets[0]) if is_plain else 0.0


def _frequency_response(dataset: Dataset) -> tuple[Floats, Complexes] | None:
    def column(keywords: tuple[str, ...]) -> Column | None:
        found = [each for each in dataset.columns if set(words_of(each.name)) & set(keywords)]
        if len(found) > 1 and keywords is not _FREQUENCY:
            labels = ", ".join(f'"{each.label}"' for each in found)
            raise InputError(f"{dataset.path} holds several responses: {labels}. Keep one.")
        return found[0] if found else None

    frequency = column(_FREQUENCY)
    if frequency is None:
        return None
    unit = frequency.unit or "Hz"
    if not units.convertible(unit, "Hz"):
        return None
    hertz = frequency.values * units.conversion(unit, "Hz")[0]
    real, imaginary = column(_REAL), column(_IMAGINARY)
    if real and imaginary:
        return hertz, np.asarray(real.values + 1j * imaginary.values, dtype=np.complex128)
    magnitude, phase = column(_MAGNITUDE), column(_PHASE)
    if not (magnitude and phase):
        return None
    said = set(words_of(phase.label))
    if said & {"rad", "radians", "рад"}:
        angle = phase.values
    elif said & {"deg", "degrees", "град"} or "°" in phase.label:
        angle = np.radians(phase.values)
    else:
        raise InputError(
            f'{dataset.path}: "{phase.label}" has no unit. Add [deg] or [rad] to its heading.'
        )
    in_decibels = set(words_of(magnitude.label)) & {"db", "дб"}
    size = 10 ** (magnitude.values / 20) if in_decibels else magnitude.values
    return hertz, np.asarray(size * np.exp(1j * angle), dtype=np.complex128)
