"""Siemens S7 controllers, read through python-snap7."""

from daq.drivers.s7.device import S7Device

DRIVER = S7Device
