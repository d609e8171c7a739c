"""What an analog object says of itself, and whether its value can be taken as a reading."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ...errors import Refused
from ...units import Kind, to_base


class _Unit(NamedTuple):
    """One of the protocol's units, as `scale` times one that tabtool knows, counted from `datum`."""

    symbol: str
    known_as: str = ""
    scale: float = 1.0
    datum: float = 0.0


_FLOWS = {
    "liters-per-second": _Unit("l/s"),
    "liters-per-minute": _Unit("l/min", "l/s", 1 / 60),
    "liters-per-hour": _Unit("l/h", "l/s", 1 / 3600),
    "milliliters-per-second": _Unit("ml/s", "l/s", 0.001),
    "cubic-meters-per-hour": _Unit("m³/h"),
    "cubic-meters-per-minute": _Unit("m³/min", "m³/s", 1 / 60),
    "cubic-meters-per-second": _Unit("m³/s"),
}
_WATER_FLOWS = _FLOWS | {
    "us-gallons-per-minute": _Unit("gpm"),
    "us-gallons-per-hour": _Unit("gph", "gpm", 1 / 60),
    "imperial-gallons-per-minute": _Unit("igpm"),
}
_PRESSURES = {
    "pascals": _Unit("Pa"),
    "hectopascals": _Unit("hPa"),
    "kilopascals": _Unit("kPa"),
    "bars": _Unit("bar"),
    "millibars": _Unit("mbar"),
    "pounds-force-per-square-inch": _Unit("psi"),
    "inches-of-water": _Unit("inH2O"),
    "centimeters-of-water": _Unit("cmH2O", "mmH2O", 10.0),
    "millimeters-of-water": _Unit("mmH2O"),
    "inches-of-mercury": _Unit("inHg"),
    "millimeters-of-mercury": _Unit("mmHg"),
}
_UNITS_OF_KIND = {
    Kind.FLOW: _WATER_FLOWS,
    Kind.AIRFLOW: _FLOWS | {"cubic-feet-per-minute": _Unit("cfm")},
    Kind.DP: _PRESSURES,
    Kind.PRESSURE: _PRESSURES,
    Kind.TEMPERATURE: {
        "degrees-celsius": _Unit("°C"),
        "degrees-fahrenheit": _Unit("°F"),
        "degrees-kelvin": _Unit("K", "°C", datum=-273.15),
    },
}
# Units that are kept as they come.
_PLAIN_SYMBOLS = {"percent": "%", "hertz": "Hz", "revolutions-per-minute": "rpm"}
_SYMBOLS = _PLAIN_SYMBOLS | {name: unit.symbol for units in _UNITS_OF_KIND.values() for name, unit in units.items()}


@dataclass(frozen=True)
class PointState:
    """An analog object at one moment. `unit` is the protocol's name for it, like liters-per-second."""

    value: float = math.nan
    unit: str = ""
    fault: str = ""  # why the value is no reading, as words that follow the object's name

    @property
    def symbol(self) -> str:
        return _SYMBOLS.get(self.unit) or self.unit.replace("-", " ")

    @property
    def shown(self) -> str:
        """Its value in its own unit, or why it has none."""
        return self.fault or f"{self.value:.5g} {self.symbol}"

    def measures(self, kind: Kind) -> bool:
        return self.unit in _UNITS_OF_KIND[kind]

    def in_base_units(self, kind: Kind) -> float:
        """Give the value as a reading, or refuse it with words that follow the object's name."""
        if self.fault:
            raise Refused(self.fault)
        if not self.measures(kind):
            raise Refused(self.wrong_unit(kind.value))
        unit = _UNITS_OF_KIND[kind][self.unit]
        return to_base(self.value * unit.scale + unit.datum, unit.known_as or unit.symbol, kind)

    def wrong_unit(self, wanted: str) -> str:
        if self.unit == "no-units":
            return "has no unit. Have the controls contractor give it one"
        if self.unit.isdigit():
            return f"is in a unit of its maker's own, number {self.unit}"
        return f"is in {self.symbol}, which is not a unit of {wanted}"
