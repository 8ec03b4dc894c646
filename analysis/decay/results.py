"""What the analysis of a free decay gives. Uncertainties are half-widths of 95 % intervals."""

from dataclasses import dataclass

from analysis.arrays import Floats

CLIPPED = "clipped"
BEATING = "beating"
AMPLITUDE_DEPENDENT = "amplitude-dependent"
CLOSE_MODES = "close modes"


@dataclass(frozen=True, eq=False)
class Envelope:
    """One mode's amplitude against time, with the other modes taken out."""

    times_s: Floats
    measured: Floats
    fitted: Floats
    noise: float


@dataclass(frozen=True, eq=False)
class Mode:
    frequency_hz: float
    frequency_uncertainty_hz: float
    loss_factor: float
    loss_factor_uncertainty: float
    amplitude: float  # peak, at the start of the window, in the unit of the record
    log_decrement_loss_factor: float | None
    half_power_loss_factor: float | None
    flags: frozenset[str]
    envelope: Envelope
    # Over the louder and the quieter half of the decay.
    early_loss_factor: float | None = None
    late_loss_factor: float | None = None


@dataclass(frozen=True, eq=False)
class Decay:
    modes: tuple[Mode, ...]  # by their energy in the window, strongest first
    start_s: float
    end_s: float
    warnings: tuple[str, ...]
    steady_tones_hz: tuple[float, ...] = ()
    harmonics_hz: tuple[float, ...] = ()
