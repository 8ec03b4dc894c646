"""Plays a session or an importable file as a live device."""

from daq.drivers.replay.device import Replay

DRIVER = Replay
