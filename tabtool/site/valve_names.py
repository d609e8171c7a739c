"""A valve's name as people are shown it. What is stored, and looked up by, never changes with the units."""

import re
from fractions import Fraction

from ..hydraulics.sizes import DN_OF_INCHES
from ..units import Kind, UnitSystem
from .equipment import Equipment

_INCHES_OF_DN = {dn: inches for inches, dn in DN_OF_INCHES.items()}
_DN = re.compile(r"\bDN ?(\d+)(?:-(\d+))?\b")


def sized_for(name: str, display: UnitSystem) -> str:
    """Give a name with its DN as the trade size in inches, where sizes are shown in those."""
    if display.unit(Kind.SIZE) != "in":
        return name
    return _DN.sub(_in_inches, name)


def valve_label(item: Equipment, display: UnitSystem) -> str:
    """Name an item's valve, with the make and model of one that is scheduled only by its kind."""
    name = item.valve or ""
    if item.pressure_independent and item.valve_model:
        name += f", {item.valve_model}"
    return sized_for(name, display)


def _in_inches(found: re.Match[str]) -> str:
    ends = [int(dn) for dn in found.groups() if dn]
    if not all(dn in _INCHES_OF_DN for dn in ends):
        return found[0]
    return " to ".join(_trade_size(_INCHES_OF_DN[dn]) for dn in ends)


def _trade_size(inches: float) -> str:
    whole, part = divmod(Fraction(inches), 1)
    return " ".join(str(number) for number in (whole, part) if number) + '"'
