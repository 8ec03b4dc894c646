"""A Rigol DS1000Z oscilloscope as an ADC."""

from daq.drivers.scpi_scope.device import ScpiScope

DRIVER = ScpiScope
