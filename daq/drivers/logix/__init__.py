"""Allen-Bradley ControlLogix and CompactLogix controllers, read through pylogix."""

from daq.drivers.logix.device import LogixDevice

DRIVER = LogixDevice
