"""Values as people read them. Wording keeps its amounts apart, so that the units can change at any time."""

import math
from enum import Enum
from typing import NamedTuple

from .kinds import Kind, from_base


class Amount(NamedTuple):
    value: float
    kind: Kind


Words = str | tuple[str | Amount, ...]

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
    SI = "si"
    IP = "ip"
    IP_FEET = "ip-ft"  # many American meters and pump curves give pressure differences in feet of water

    @property
    def label(self) -> str:
        return {UnitSystem.SI: "SI", UnitSystem.IP: "I-P (psi)", UnitSystem.IP_FEET: "I-P (ft)"}[self]

    def following(self) -> "UnitSystem":
        displays = list(UnitSystem)
        return displays[(displays.index(self) + 1) % len(displays)]

    def unit(self, kind: Kind) -> str:
        if self is UnitSystem.IP_FEET and kind is Kind.DP:
            return "ft"
        return (_SI if self is UnitSystem.SI else _IP)[kind]

    def number(self, value: float, kind: Kind) -> str:
        """Three significant figures, or a tenth of a degree."""
        shown = from_base(value, self.unit(kind), kind)
        if kind in (Kind.TEMPERATURE, Kind.TEMPERATURE_DIFFERENCE):
            return f"{shown:z.1f}"
        if not round(shown, _MOST_DECIMALS):
            return "0"
        magnitude = math.floor(math.log10(abs(float(f"{shown:.3g}"))))
        return f"{shown:.{min(max(2 - magnitude, 0), _MOST_DECIMALS)}f}"

    def show(self, value: float, kind: Kind) -> str:
        number, unit = self.number(value, kind), self.unit(kind)
        return f"{unit} {number}" if kind is Kind.COEFFICIENT else f"{number} {unit}"


def render(words: Words, display: UnitSystem = UnitSystem.SI) -> str:
    return "".join(part if isinstance(part, str) else display.show(*part) for part in parts(words))


def parts(words: Words) -> tuple[str | Amount, ...]:
    return (words,) if isinstance(words, str) else words
