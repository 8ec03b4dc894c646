"""Sine generators that speak SCPI: Keysight 33500 and Rigol DG1000Z."""

from daq.drivers.scpi_generator.device import ScpiGenerator

DRIVER = ScpiGenerator
