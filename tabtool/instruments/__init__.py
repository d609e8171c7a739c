"""All that a driver needs. A driver turns bytes into samples, and does no input or output of its own."""

from .capture import play
from .driver import DRIVERS, Driver, Gatt, Port, Sample
from .modbus import ModbusDriver
from .wire import Garbled, Silence, Talk, Wire

__all__ = ["DRIVERS", "Driver", "Garbled", "Gatt", "ModbusDriver", "Port", "Sample", "Silence", "Talk", "Wire", "play"]
