"""Mitutoyo Surftest SJ-210 and SJ-410 profilometers, over RS-232C."""

from daq.drivers.mitutoyo.device import Mitutoyo

DRIVER = Mitutoyo
