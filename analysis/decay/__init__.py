"""Frequency and loss factor of each mode in a free decay."""

from analysis.decay.analyse import analyse_decay
from analysis.decay.results import Decay, Envelope, Mode

__all__ = ["Decay", "Envelope", "Mode", "analyse_decay"]
