"""Values as people read them. Wording keeps its amounts apart, so that the units can change at any time."""

import math
from enum import Enum
from typing import NamedTuple

from .kinds import Kind, from_base


class Amount(NamedTuple):
    """A value in the base unit of its kind."""

    value: float
    kind: Kind


Words = str | tuple[str | Amount, ...]

_FIGURES = 3  # significant: as many as a field reading has
_MOST_DECIMALS = 4
_SI = {kind: kind.base for kind in Kind} | {
    Kind.TEMPERATURE: "°C",
    Kind.SIZE: "mm",
    Kind.STEAM: "kg/h",
    Kind.OUTPUT: "W/m",
    Kind.CONDUCTANCE: "W/m/K",
}
_IP = _SI | {
    Kind.FLOW: "gpm",
    Kind.AIRFLOW: "cfm",
    Kind.DP: "psi",
    Kind.PRESSURE: "psi",
    Kind.TEMPERATURE: "°F",
    Kind.TEMPERATURE_DIFFERENCE: "°F",
    Kind.POWER: "MBH",
    Kind.LENGTH: "ft",
    Kind.SIZE: "in",
    Kind.MASS_FLOW: "lb/h",
    Kind.COEFFICIENT: "Cv",
    Kind.ABSOLUTE: "psia",
    Kind.VELOCITY: "ft/s",
    Kind.STEAM: "lb/h",
    Kind.SHAFT_POWER: "hp",
    Kind.ENTHALPY: "Btu/lb",
    Kind.OUTPUT: "Btu/h/ft",
    Kind.CONDUCTANCE: "Btu/h/ft/°F",
    Kind.FORCE: "lbf",
    Kind.ENERGY: "Btu",
}


class UnitSystem(Enum):
    """The units in which values are shown."""

    SI = "si"
    IP = "ip"
    IP_FEET = "ip-ft"  # many American meters and pump curves give pressure differences in feet of water

    @property
    def label(self) -> str:
        return {UnitSystem.SI: "SI", UnitSystem.IP: "I-P (psi)", UnitSystem.IP_FEET: "I-P (ft)"}[self]

    def following(self) -> "UnitSystem":
        """Give the next system, as the key that changes units steps through them."""
        systems = list(UnitSystem)
        return systems[(systems.index(self) + 1) % len(systems)]

    def unit(self, kind: Kind) -> str:
        if self is UnitSystem.IP_FEET and kind is Kind.DP:
            return "ft"
        if self is UnitSystem.SI:
            return _SI[kind]
        return _IP[kind]

    def number(self, value: float, kind: Kind) -> str:
        """Write a base value in this system's unit, to three significant figures or a tenth of a degree."""
        shown = from_base(value, self.unit(kind), kind)
        if kind in (Kind.TEMPERATURE, Kind.TEMPERATURE_DIFFERENCE):
            return f"{shown:z.1f}"
        if not round(shown, _MOST_DECIMALS):
            return "0"
        rounded = float(f"{shown:.{_FIGURES}g}")  # first, so that 9.996 is 10.0 and not 10.00
        magnitude = math.floor(math.log10(abs(rounded)))
        decimals = min(max(_FIGURES - 1 - magnitude, 0), _MOST_DECIMALS)
        return f"{shown:.{decimals}f}"

    def show(self, value: float, kind: Kind) -> str:
        """Write a base value with its unit."""
        if kind is Kind.COEFFICIENT:
            return f"{self.unit(kind)} {self.number(value, kind)}"
        return f"{self.number(value, kind)} {self.unit(kind)}"


def render(words: Words, display: UnitSystem = UnitSystem.SI) -> str:
    """Write words as text, with their amounts in the given units."""
    return "".join(part if isinstance(part, str) else display.show(*part) for part in parts(words))


def parts(words: Words) -> tuple[str | Amount, ...]:
    return (words,) if isinstance(words, str) else words
