"""Units at the edges. Inside, every value is a float in its kind's base unit: l/s, kPa, °C, K, kW or m."""

from .display import Amount, UnitSystem, Words, render
from .kinds import Kind, to_base, unit_named
from .parse import Ambiguous, parse, parse_number

__all__ = [
    "Ambiguous",
    "Amount",
    "Kind",
    "UnitSystem",
    "Words",
    "parse",
    "parse_number",
    "render",
    "to_base",
    "unit_named",
]
