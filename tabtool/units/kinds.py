"""What can be measured, how the trade spells its units, and conversion by the one pint registry."""

import re
import unicodedata
from enum import Enum
from functools import cache, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..errors import Refused

if TYPE_CHECKING:
    from pint import UnitRegistry

ATMOSPHERE = 101.325  # kPa, at sea level


class Kind(Enum):
    """What a value measures. Each kind has a base unit, in which all its floats are held."""

    FLOW = "flow"
    AIRFLOW = "airflow"
    DP = "differential pressure"
    PRESSURE = "gauge pressure"
    TEMPERATURE = "temperature"
    TEMPERATURE_DIFFERENCE = "temperature difference"
    POWER = "load"
    LENGTH = "length"
    SIZE = "size"  # a length too, but shown in millimetres or inches
    MASS_FLOW = "mass flow"
    COEFFICIENT = "flow coefficient"
    VOLTAGE = "voltage"
    CURRENT = "current"
    ABSOLUTE = "absolute pressure"  # may be typed as gauge, but never without saying which
    VELOCITY = "velocity"
    STEAM = "steam flow"  # a mass flow, but shown by the hour
    SHAFT_POWER = "shaft power"
    ENTHALPY = "enthalpy"
    OUTPUT = "output per length"
    CONDUCTANCE = "conductance per length"
    FORCE = "force"
    ENERGY = "energy"

    @property
    def base(self) -> str:
        """The unit of this kind's floats, as JSON spells it."""
        if self is Kind.TEMPERATURE:
            return "degC"
        return _UNITS[self][0].symbol


class _Unit(NamedTuple):
    """A unit, and the ways in which it is written."""

    symbol: str
    definition: str  # for pint, which never sees typed text
    spellings: str = ""  # others that it is typed as, folded, with spaces between
    datum: float = 0.0  # where its zero lies, in the base unit


def _column(symbol: str, length: str, *names: str) -> _Unit:
    """Make a unit of water column, spelt as any of `names` with any of the trade's endings."""
    endings = ("h2o", "wc", "wg", "ws", "hd", "head", "ofwater", "ofhead")
    return _Unit(symbol, f"{length} * H2O", " ".join(name + ending for name in names for ending in endings))


def _absolute_and_gauge(name: str, absolute: str, gauge: str) -> tuple[_Unit, _Unit]:
    """Make the two units of absolute pressure that count from a vacuum and from the atmosphere."""

    def spelt(*endings: str) -> str:
        return " ".join(f"{name}{ending} {name}({ending})".casefold() for ending in endings)

    return _Unit(absolute, name, spelt("a", "abs", "absolute")), _Unit(gauge, name, spelt("g", "gauge"), ATMOSPHERE)


_METRIC_FLOWS = (
    _Unit("l/s", "litre / s", "lps l/sec"),
    _Unit("m³/h", "m ** 3 / hour", "m3/hr cmh m3h"),
    _Unit("m³/s", "m ** 3 / s"),
)
_PRESSURES = (
    _Unit("kPa", "kPa"),
    _Unit("psi", "psi", "psig"),
    _Unit("ft", "ft * H2O", "feet foot '"),
    _Unit("bar", "bar", "barg"),
    _Unit("mbar", "mbar", "hpa"),
    _Unit("Pa", "Pa"),
    _Unit("MPa", "MPa"),
    _Unit("m", "m * H2O"),
    _column("ftH2O", "ft", "ft", "feet"),
    _column("inH2O", "inch", "in", "inch", "inches", '"'),
    _column("mH2O", "m", "m"),
    _column("mmH2O", "mm", "mm"),
    _Unit("mmHg", "mm * Hg"),
    _Unit("inHg", "inch * Hg"),
)
_MASS_FLOWS = (_Unit("kg/s", "kg / s"), _Unit("kg/h", "kg / hour", "kg/hr"), _Unit("lb/h", "lb / hour", "lb/hr"))
_LENGTHS = (
    _Unit("m", "m"),
    _Unit("ft", "ft", "feet foot '"),
    _Unit("mm", "mm"),
    _Unit("in", "inch", 'inch inches "'),
    _Unit("cm", "cm"),
)
# The first unit of each kind is its base.
_UNITS: dict[Kind, tuple[_Unit, ...]] = {
    Kind.FLOW: (
        _METRIC_FLOWS[0],
        _Unit("gpm", "gallon / minute", "usgpm gal/min"),
        _Unit("l/h", "litre / hour", "lph l/hr"),
        *_METRIC_FLOWS[1:],
        _Unit("l/min", "litre / minute", "lpm"),
        _Unit("igpm", "imperial_gallon / minute", "ukgpm"),
        _Unit("gph", "gallon / hour", "usgph gal/h gal/hr"),
    ),
    Kind.AIRFLOW: (_METRIC_FLOWS[0], _Unit("cfm", "ft ** 3 / minute", "ft3/min"), *_METRIC_FLOWS[1:]),
    Kind.DP: (*_PRESSURES, _Unit("psid", "psi")),
    Kind.PRESSURE: _PRESSURES,
    Kind.TEMPERATURE: (_Unit("°C", "degC", "degc celsius"), _Unit("°F", "degF", "degf fahrenheit")),
    Kind.TEMPERATURE_DIFFERENCE: (
        _Unit("K", "K", "kelvin"),
        _Unit("°F", "delta_degF", "degf delta_degf"),
        _Unit("°C", "delta_degC", "degc delta_degc"),
    ),
    Kind.POWER: (
        _Unit("kW", "kW"),
        _Unit("MBH", "MBH", "kbtu/h kbtu/hr kbtuh"),
        _Unit("W", "W", "watt watts"),
        _Unit("Btu/h", "Btu / hour", "btuh btu/hr"),
        _Unit("tons", "ton", "ton tr"),
        _Unit("MW", "MW"),
    ),
    Kind.LENGTH: _LENGTHS,
    Kind.SIZE: _LENGTHS,
    Kind.MASS_FLOW: _MASS_FLOWS,
    Kind.COEFFICIENT: (_Unit("Kv", "m ** 3 / hour / bar ** 0.5", "kvs"), _Unit("Cv", "gallon / minute / psi ** 0.5")),
    Kind.VOLTAGE: (_Unit("V", "V", "volt volts vac"),),
    Kind.CURRENT: (_Unit("A", "A", "amp amps"),),
    Kind.ABSOLUTE: (
        *_absolute_and_gauge("kPa", "kPa abs", "kPag"),
        *_absolute_and_gauge("psi", "psia", "psig"),
        *_absolute_and_gauge("bar", "bara", "barg"),
    ),
    Kind.VELOCITY: (
        _Unit("m/s", "m / s"),
        _Unit("ft/s", "ft / s", "fps ft/sec"),
        _Unit("fpm", "ft / minute", "ft/min"),
    ),
    Kind.STEAM: _MASS_FLOWS,
    Kind.SHAFT_POWER: (_Unit("kW", "kW"), _Unit("hp", "hp", "bhp"), _Unit("W", "W", "watt watts")),
    Kind.ENTHALPY: (_Unit("kJ/kg", "kJ / kg"), _Unit("Btu/lb", "Btu / lb")),
    Kind.OUTPUT: (
        _Unit("kW/m", "kW / m"),
        _Unit("W/m", "W / m"),
        _Unit("Btu/h/ft", "Btu / hour / ft", "btu/hr/ft btuh/ft"),
    ),
    Kind.CONDUCTANCE: (
        _Unit("kW/m/K", "kW / m / K"),
        _Unit("W/m/K", "W / m / K", "w/mk w/(m·k)"),
        _Unit("Btu/h/ft/°F", "Btu / hour / ft / delta_degF", "btu/h/ft/degf btu/hr/ft/f btu/hr/ft/degf"),
    ),
    Kind.FORCE: (_Unit("N", "N"), _Unit("lbf", "lbf", "lb lbs"), _Unit("kN", "kN")),
    Kind.ENERGY: (_Unit("kJ", "kJ"), _Unit("kWh", "kW * hour"), _Unit("Btu", "Btu"), _Unit("J", "J")),
}


@lru_cache(4096)
def _fold(spelling: str) -> str:
    """Reduce a spelling to what matters: no case, spaces, points or degree signs, and H20 read as H2O."""
    plain = re.sub(r"[º˚]", "", spelling).replace("″", '"').replace("”", '"').replace("’", "'")
    plain = unicodedata.normalize("NFKC", plain).casefold()
    return re.sub(r"[\s.°^]", "", plain).replace("h20", "h2o")


_SPELLINGS = {
    kind: {spelling: unit for unit in units for spelling in (_fold(unit.symbol), *unit.spellings.split())}
    for kind, units in _UNITS.items()
}
_IN_ORDER = [(kind, _SPELLINGS[kind]) for kind in Kind]


def kinds_of(spelling: str) -> list[Kind]:
    """Give every kind that has a unit so spelt."""
    folded = _fold(spelling)
    return [kind for kind, spellings in _IN_ORDER if folded in spellings]


def unit_named(spelling: str, kind: Kind) -> str:
    """Give the symbol of the unit so spelt, or refuse it if it does not measure `kind`."""
    folded = _fold(spelling)
    if folded in _SPELLINGS[kind]:
        return _SPELLINGS[kind][folded].symbol
    other = next(iter(kinds_of(spelling)), None)
    if kind is Kind.ABSOLUTE and other is Kind.DP:
        raise Refused(f"'{spelling}' does not say whether it is gauge or absolute. Use {examples(kind)}.")
    if other:
        raise Refused(f"'{spelling}' is a unit of {other.value}, not of {kind.value}. Use {examples(kind)}.")
    raise Refused(f"'{spelling}' is not a unit that tabtool knows. Use {examples(kind)}.")


def examples(kind: Kind) -> str:
    """List the commonest units of a kind, for a message."""
    count = 6 if kind is Kind.ABSOLUTE else 4  # three pairs of absolute and gauge
    *first, last = (unit.symbol for unit in _UNITS[kind][:count])
    return f"{', '.join(first)} or {last}" if first else last


def to_base(value: float, unit: str, kind: Kind) -> float:
    scale, offset = _conversion(unit_named(unit, kind), kind)
    return value * scale + offset


def from_base(value: float, unit: str, kind: Kind) -> float:
    scale, offset = _conversion(unit_named(unit, kind), kind)
    return (value - offset) / scale


@cache
def _conversion(symbol: str, kind: Kind) -> tuple[float, float]:
    """Give the scale and the offset that take a unit to its kind's base unit."""
    unit = _SPELLINGS[kind][_fold(symbol)]
    base = _UNITS[kind][0]
    if unit is base:
        return 1.0, 0.0
    zero, one = (float(_registry().Quantity(x, unit.definition).m_as(base.definition)) for x in (0.0, 1.0))
    return one - zero, zero + unit.datum


@cache
def _registry() -> "UnitRegistry[Any]":
    from pint import UnitRegistry  # slow to import, and not needed while all is in base units

    return UnitRegistry(str(Path(__file__).with_name("definitions.txt")))
