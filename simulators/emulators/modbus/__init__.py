"""A Modbus TCP and RTU server. It shares no code with the library that the driver uses."""

from simulators.emulators.modbus.server import ModbusEmulator

EMULATOR = ModbusEmulator
