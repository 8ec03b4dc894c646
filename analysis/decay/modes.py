"""Tells modes from hum and distortion, and puts each in SI units with its flags."""

import math
from collections.abc import Iterator, Sequence

from analysis.decay.envelope import shape_of
from analysis.decay.results import (
    AMPLITUDE_DEPENDENT,
    BEATING,
    CLIPPED,
    CLOSE_MODES,
    Envelope,
    Mode,
)
from analysis.decay.samples import Grid
from analysis.decay.search import Component

_WEAKEST_MODE = 0.005
_VAGUEST_MODE = 0.4
_STRONGEST_HARMONIC = 0.15
_HIGHEST_HARMONIC = 9
_CLOSE_WIDTHS = 5.0
_CLOSE_SHARE = 0.03
_ROUGH = 0.1


def sort_out(
    components: Sequence[Component],
) -> tuple[list[Component], list[Component], list[Component]]:
    """Modes, steady tones and harmonics, each strongest first."""
    modes: list[Component] = []
    steady: list[Component] = []
    harmonics: list[Component] = []
    for each in sorted(components, key=lambda each: -each.energy):
        if not each.decays:
            if abs(each.decay) * each.band.length < 1:
                steady.append(each)
        elif any(_is_harmonic(each, mode) for mode in modes):
            harmonics.append(each)
        elif not modes or (
            abs(each.amplitude) > _WEAKEST_MODE * abs(modes[0].amplitude)
            and each.uncertainty.real < _VAGUEST_MODE * each.decay
        ):
            modes.append(each)
    return modes, steady, harmonics


def _is_harmonic(weak: Component, mode: Component) -> bool:
    """Distortion is weak, sits on a multiple of the mode, and dies at least as fast."""
    order = round(weak.frequency / mode.frequency)
    tolerance = order * (mode.decay / 2 + mode.uncertainty.imag) + 2 * weak.uncertainty.imag
    return (
        2 <= order <= _HIGHEST_HARMONIC
        and abs(weak.frequency - order * mode.frequency) < tolerance
        and abs(weak.amplitude) < _STRONGEST_HARMONIC * abs(mode.amplitude)
        and weak.decay + weak.uncertainty.real > 0.7 * mode.decay
    )


def describe(mode: Component, modes: Sequence[Component], grid: Grid, *, clipped: bool) -> Mode:
    shape = shape_of(mode)
    natural = abs(mode.pole)
    neighbours = [each for each in modes if each is not mode and _are_close(mode, each)]
    beats = any(0.01 < each.energy / mode.energy < 100 for each in neighbours)
    flags = {
        CLIPPED: clipped,
        BEATING: beats or shape.rippled,
        CLOSE_MODES: bool(neighbours) or shape.rippled,
        AMPLITUDE_DEPENDENT: shape.amplitude_dependent,
    }
    # Bridged samples hold no noise, and no information either.
    present = 1 - float(grid.missing[: mode.band.length].mean())
    doubt = mode.uncertainty.real / present
    if shape.early_decay is not None and shape.late_decay is not None:
        # No one value is right for such a decay, so the interval takes in its spread.
        spread = abs(shape.early_decay - shape.late_decay) / 2
        doubt = math.hypot(doubt, spread if shape.amplitude_dependent or shape.rippled else 0)

    def loss_factor(decay: float | None) -> float | None:
        return None if decay is None else 2 * decay / natural

    to_hz = 1 / (2 * math.pi * float(grid.step_s))
    times_s = grid.times_s[0] + shape.positions * grid.step_s
    return Mode(
        frequency_hz=natural * to_hz,
        frequency_uncertainty_hz=mode.uncertainty.imag / present * to_hz,
        loss_factor=2 * mode.decay / natural,
        loss_factor_uncertainty=2 * doubt / natural,
        amplitude=abs(mode.amplitude),
        log_decrement_loss_factor=loss_factor(shape.log_decrement_decay),
        half_power_loss_factor=None if shape.rippled else loss_factor(shape.half_power_decay),
        flags=frozenset(flag for flag, raised in flags.items() if raised),
        envelope=Envelope(times_s, shape.measured, shape.fitted, shape.noise),
        early_loss_factor=loss_factor(shape.early_decay),
        late_loss_factor=loss_factor(shape.late_decay),
    )


def _are_close(one: Component, other: Component) -> bool:
    reach = max(_CLOSE_WIDTHS * (one.decay + other.decay), _CLOSE_SHARE * one.frequency)
    return abs(one.frequency - other.frequency) < reach


def warnings_of(modes: Sequence[Mode]) -> Iterator[str]:
    for mode in modes:
        name = f"The mode at {mode.frequency_hz:.5g} Hz"
        if AMPLITUDE_DEPENDENT in mode.flags:
            yield (
                f"{name} has amplitude-dependent damping, or hides a second mode: η is "
                f"{mode.early_loss_factor:.3g} early in the decay and "
                f"{mode.late_loss_factor:.3g} late. Fit a shorter window for η at one amplitude."
            )
        if CLOSE_MODES in mode.flags:
            beating = ", and they are beating" if BEATING in mode.flags else ""
            yield f"{name} seems to be one of several close modes{beating}. Its η is less sure."
        if mode.loss_factor_uncertainty > _ROUGH * mode.loss_factor and not mode.flags:
            share = 100 * mode.loss_factor_uncertainty / mode.loss_factor
            yield f"{name} is weak or brief, so its η is known only to ±{share:.0f} %."
