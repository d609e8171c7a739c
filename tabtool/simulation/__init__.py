"""A building that behaves, for the demo, training and tests."""

from .building import Building
from .technician import Technician

__all__ = ["Building", "Technician"]
