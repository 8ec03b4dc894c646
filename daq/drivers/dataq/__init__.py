"""DATAQ DI-2108 and DI-4108 USB ADCs, in their serial (CDC) mode."""

from daq.drivers.dataq.device import Dataq

DRIVER = Dataq
