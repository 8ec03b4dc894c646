"""A pendulum's period and losses from a free swing, and the energy that a scratch absorbs."""

from analysis.pendulum.free_swing import FreeSwing, analyse_free_swing
from analysis.pendulum.losses import Losses
from analysis.pendulum.scribe import Scribe, analyse_scribe

__all__ = ["FreeSwing", "Losses", "Scribe", "analyse_free_swing", "analyse_scribe"]
