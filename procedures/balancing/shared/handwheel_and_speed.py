"""The old home of `SLOWEST`. Remove this once piv/set_point.py imports it from `pump_control`."""

from .pump_control import SLOWEST

__all__ = ["SLOWEST"]
