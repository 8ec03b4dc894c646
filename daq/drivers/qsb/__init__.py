"""US Digital QSB USB interfaces for quadrature encoders."""

from daq.drivers.qsb.device import Qsb

DRIVER = Qsb
