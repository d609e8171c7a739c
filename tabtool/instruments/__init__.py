"""All that a driver needs. A driver turns bytes into samples, and does no input or output of its own."""

from .driver import DRIVERS, Driver, Sample

__all__ = ["DRIVERS", "Driver", "Sample"]
