"""Drives, PLCs and I/O modules on Modbus TCP or RTU."""

from daq.drivers.modbus.device import ModbusDevice

DRIVER = ModbusDevice
