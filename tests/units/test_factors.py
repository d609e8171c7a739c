"""Every unit and spelling, against a factor from outside: NIST Special Publication 811, appendix B.

A new unit, spelling, kind or system of units fails here until it is given its factor.
"""

from itertools import product
from pathlib import Path

import pytest
from pint import UnitRegistry

from tabtool.units import Kind, UnitSystem, kinds, parse, to_base

NIST = 1e-6  # it gives seven figures
ATMOSPHERE = 101.325


def columns(*lengths):
    endings = ("H2O", "wc", "wg", "ws", "hd", "head", "ofwater", "ofhead")
    return " ".join(length + ending for length, ending in product(lengths, endings))


def marked(unit, *marks):
    return " ".join(f"{unit}{mark} {unit}({mark})" for mark in marks)


# For each kind, spellings with spaces between, and what one of each is in the base unit. A pair is (factor, zero).
METRIC_FLOWS = {"l/s lps l/sec": 1, "m³/h m3/hr cmh m3h": 0.2777778, "m³/s": 1000}
PRESSURES = {
    "kPa": 1,
    "Pa": 0.001,
    "MPa": 1000,
    "bar barg": 100,
    "mbar hPa": 0.1,
    "psi psig": 6.894757,
    "ft feet foot ' " + columns("ft", "feet"): 2.989067,
    columns("in", "inch", "inches", '"'): 0.2490889,
    "m " + columns("m"): 9.80665,
    columns("mm"): 0.00980665,
    "mmHg": 0.1333224,
    "inHg": 3.386389,
}
LENGTHS = {"m": 1, "cm": 0.01, "mm": 0.001, "ft feet foot '": 0.3048, 'in inch inches "': 0.0254}
MASS_FLOWS = {"kg/s": 1, "kg/h kg/hr": 2.777778e-4, "lb/h lb/hr": 1.259979e-4}
FACTORS = {
    Kind.FLOW: {
        **METRIC_FLOWS,
        "l/min lpm": 0.01666667,
        "l/h lph l/hr": 2.777778e-4,
        "gpm usgpm gal/min": 0.06309020,
        "igpm ukgpm": 4.54609 / 60,
        "gph usgph gal/h gal/hr": 1.051503e-3,
    },
    Kind.AIRFLOW: {**METRIC_FLOWS, "cfm ft³/min": 0.4719474},
    Kind.DP: {**PRESSURES, "psid": 6.894757},
    Kind.PRESSURE: PRESSURES,
    Kind.TEMPERATURE: {"°C degC celsius": 1, "°F degF fahrenheit": (1 / 1.8, -32 / 1.8)},
    Kind.TEMPERATURE_DIFFERENCE: {"K kelvin °C degC delta_degC": 1, "°F degF delta_degF": 0.5555556},
    Kind.POWER: {
        "kW": 1,
        "W watt watts": 0.001,
        "Btu/h Btuh Btu/hr": 2.930711e-4,
        "MBH kBtu/h kBtu/hr kBtuh": 0.2930711,
        "ton tons TR": 3.516853,
        "MW": 1000,
    },
    Kind.LENGTH: LENGTHS,
    Kind.SIZE: LENGTHS,
    Kind.MASS_FLOW: MASS_FLOWS,
    Kind.STEAM: MASS_FLOWS,
    Kind.COEFFICIENT: {"Kv Kvs": 1, "Cv": 6.309020e-5 * 3600 / 0.06894757**0.5},  # gpm / √psi, in m³/h / √bar
    Kind.VOLTAGE: {"V volt volts VAC": 1},
    Kind.CURRENT: {"A amp amps": 1},
    Kind.ABSOLUTE: {
        marked("kPa", "a", "abs", "absolute"): 1,
        marked("bar", "a", "abs", "absolute"): 100,
        marked("psi", "a", "abs", "absolute"): 6.894757,
        marked("kPa", "g", "gauge"): (1, ATMOSPHERE),
        marked("bar", "g", "gauge"): (100, ATMOSPHERE),
        marked("psi", "g", "gauge"): (6.894757, ATMOSPHERE),
    },
    Kind.VELOCITY: {"m/s": 1, "ft/s fps ft/sec": 0.3048, "fpm ft/min": 0.00508},
    Kind.SHAFT_POWER: {"kW": 1, "W watt watts": 0.001, "hp bhp": 0.7456999},
    Kind.ENTHALPY: {"kJ/kg": 1, "Btu/lb": 2.326},
    Kind.OUTPUT: {"kW/m": 1, "W/m": 0.001, "Btu/h/ft Btu/hr/ft Btuh/ft": 2.930711e-4 / 0.3048},
    Kind.CONDUCTANCE: {
        "kW/m/K": 1,
        "W/m/K W/mK W/(m·K)": 0.001,
        "Btu/h/ft/°F Btu/h/ft/degF Btu/hr/ft/F Btu/hr/ft/degF": 1.730735e-3,
    },
    Kind.FORCE: {"N": 1, "kN": 1000, "lbf lb lbs": 4.448222},
    Kind.ENERGY: {"kJ": 1, "J": 0.001, "kWh": 3600, "Btu": 1.055056},
}

# Every name in definitions.txt, under the SI units that its factor is in.
DEFINITIONS = {
    "m": {"m": 1, "mm": 0.001, "cm": 0.01, "inch": 0.0254, "ft": 0.3048},
    "s": {"s": 1, "minute": 60, "hour": 3600},
    "kg": {"kg": 1, "lb": 0.4535924},
    "K": {"K": 1, "degC": 1 + 273.15, "degF": (1 + 459.67) / 1.8},
    "m / s**2": {"gravity": 9.80665},
    "m**3": {"litre": 0.001, "gallon": 3.785412e-3, "imperial_gallon": 4.54609e-3},
    "kg / m / s**2": {"Pa": 1, "kPa": 1e3, "MPa": 1e6, "bar": 1e5, "mbar": 100, "psi": 6894.757},
    "kg / m**2 / s**2": {"H2O": 9806.65, "Hg": 133322.4},  # per metre of column
    "kg * m / s**2": {"N": 1, "kN": 1000, "lbf": 4.448222},
    "kg * m**2 / s**2": {"J": 1, "kJ": 1000, "Btu": 1055.056},
    "kg * m**2 / s**3": {"W": 1, "kW": 1000, "MW": 1e6, "MBH": 293.0711, "ton": 3516.853, "hp": 745.6999},
}

# The unit that each kind is shown in: SI, I-P, and I-P with feet.
SHOWN_IN = {
    Kind.FLOW: ("l/s", "gpm", "gpm"),
    Kind.AIRFLOW: ("l/s", "cfm", "cfm"),
    Kind.DP: ("kPa", "psi", "ft"),
    Kind.PRESSURE: ("kPa", "psi", "psi"),
    Kind.TEMPERATURE: ("°C", "°F", "°F"),
    Kind.TEMPERATURE_DIFFERENCE: ("K", "°F", "°F"),
    Kind.POWER: ("kW", "MBH", "MBH"),
    Kind.LENGTH: ("m", "ft", "ft"),
    Kind.SIZE: ("mm", "in", "in"),
    Kind.MASS_FLOW: ("kg/s", "lb/h", "lb/h"),
    Kind.STEAM: ("kg/h", "lb/h", "lb/h"),
    Kind.COEFFICIENT: ("Kv", "Cv", "Cv"),
    Kind.VOLTAGE: ("V", "V", "V"),
    Kind.CURRENT: ("A", "A", "A"),
    Kind.ABSOLUTE: ("kPa abs", "psia", "psia"),
    Kind.VELOCITY: ("m/s", "ft/s", "ft/s"),
    Kind.SHAFT_POWER: ("kW", "hp", "hp"),
    Kind.ENTHALPY: ("kJ/kg", "Btu/lb", "Btu/lb"),
    Kind.OUTPUT: ("W/m", "Btu/h/ft", "Btu/h/ft"),
    Kind.CONDUCTANCE: ("W/m/K", "Btu/h/ft/°F", "Btu/h/ft/°F"),
    Kind.FORCE: ("N", "lbf", "lbf"),
    Kind.ENERGY: ("kJ", "Btu", "Btu"),
}


def factors_of(kind):
    """Give each spelling's factor and zero."""
    found = {}
    for spellings, factor in FACTORS[kind].items():
        found |= dict.fromkeys(spellings.split(), factor if isinstance(factor, tuple) else (factor, 0))
    return found


@pytest.mark.parametrize("kind", Kind)
def test_no_spelling_lacks_a_factor(kind):
    assert set(kinds._SPELLINGS[kind]) == {kinds._fold(spelling) for spelling in factors_of(kind)}


@pytest.mark.parametrize("kind", Kind)
def test_every_spelling_converts_by_its_factor_both_ways(kind):
    for (spelling, (factor, zero)), number in product(factors_of(kind).items(), (2, 700)):
        in_base = number * factor + zero
        assert parse(f"{number} {spelling}", kind) == pytest.approx(in_base, rel=NIST), spelling
        assert kinds.from_base(in_base, spelling, kind) == pytest.approx(number, rel=NIST), spelling


@pytest.mark.parametrize("kind", Kind)
def test_the_base_unit_is_the_one_whose_factor_is_one(kind):
    assert factors_of(kind)[kind.base.replace(" ", "")] == (1, 0)
    assert to_base(7.3, kind.base, kind) == 7.3


def test_every_definition_has_its_factor():
    path = Path(kinds.__file__).with_name("definitions.txt")
    lines = [line for line in path.read_text(encoding="utf-8").splitlines() if line and not line.startswith("#")]
    assert {line.split()[0] for line in lines} == {name for names in DEFINITIONS.values() for name in names}
    registry = UnitRegistry(str(path))
    for si, factors in DEFINITIONS.items():
        for name, factor in factors.items():
            assert registry.Quantity(1.0, name).m_as(si) == pytest.approx(factor, rel=NIST), name


@pytest.mark.parametrize("kind", Kind)
def test_every_system_shows_a_kind_in_its_unit(kind):
    for display, unit in zip(UnitSystem, SHOWN_IN[kind], strict=True):
        factor, zero = factors_of(kind)[unit.replace(" ", "")]
        expected = f"{unit} 47.3" if kind is Kind.COEFFICIENT else f"47.3 {unit}"
        assert display.show(47.3 * factor + zero, kind) == expected
