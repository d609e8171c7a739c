"""Water and glycol mixtures: the properties that turn a pressure into a flow and a load into a flow."""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

from ..errors import Refused

GLYCOLS = ("ethylene-glycol", "propylene-glycol")
SIXTY_FAHRENHEIT = 140 / 9

# Fits of each property's logarithm in (°C / 100) to IAPWS water at 1 MPa, good to 0.1 % from 0 to 150 °C.
# The rows are in the order of `Properties`, and the coefficients in rising powers.
_WATER_FITS = (
    (6.9080721, 0.0056837, -0.0819424, 0.0636559, -0.0445015, 0.017809, -0.0031238),
    (8.3462649, -0.072314, 0.2197329, -0.3336353, 0.2921312, -0.129396, 0.0232822),
    (-6.3264651, -3.4447411, 3.2693491, -3.1443848, 2.2250397, -0.9103853, 0.1573078),
)
# Neat liquids at 20 °C, kg/m³: drums are mixed by volume, and Melinder's correlations go by mass.
_NEAT_DENSITY = {"water": 998.2, "ethylene-glycol": 1113.2, "propylene-glycol": 1036.1}
_MOST_GLYCOL_BY_MASS = 0.6  # where Melinder's correlations end
_HOTTEST_GLYCOL = 100  # °C, likewise
_HOTTEST_WATER = 150  # °C, where the fits end
# Wagner and Pruss's equation: water's critical point, and each term's coefficient and power.
_CRITICAL_KELVIN = 647.096
_CRITICAL_KPA = 22064.0
_SATURATION = (
    (-7.85951783, 1),
    (1.84408259, 1.5),
    (-11.7866497, 3),
    (22.6807411, 3.5),
    (-15.9618719, 4),
    (1.80122502, 7.5),
)


class Properties(NamedTuple):
    """A fluid's properties at its temperature."""

    density: float  # kg/m³
    heat_capacity: float  # J/(kg·K)
    viscosity: float  # Pa·s


@dataclass(frozen=True)
class Fluid:
    """What is in the pipes. One outside the range of its correlations cannot be made."""

    name: str = "water"
    percent: float = 0.0  # of glycol, by volume
    celsius: float = SIXTY_FAHRENHEIT

    def __post_init__(self) -> None:
        _properties(self)

    @classmethod
    def named(cls, text: str, celsius: float = SIXTY_FAHRENHEIT) -> "Fluid":
        """Make a fluid from `water`, or from a form like `propylene-glycol:30`."""
        name, _, share = text.casefold().partition(":")
        name = "-".join(name.split())
        if name not in GLYCOLS:
            return cls(text.strip() if share else name, 0.0, celsius)
        try:
            return cls(name, float(share.strip(" %").replace(",", ".")), celsius)
        except ValueError as error:
            raise Refused(f"Give the glycol's share in per cent by volume, like {name}:30.") from error

    @property
    def label(self) -> str:
        if not self.percent:
            return self.name
        return f"{self.percent:g} % {self.name.replace('-', ' ')}"

    @cached_property
    def density(self) -> float:
        return _properties(self).density

    @cached_property
    def heat_capacity(self) -> float:
        return _properties(self).heat_capacity

    @cached_property
    def viscosity(self) -> float:
        return _properties(self).viscosity


@cache
def _properties(fluid: Fluid) -> Properties:
    if fluid.name in GLYCOLS:
        return _glycol(fluid)
    if fluid.name != "water" or fluid.percent:
        raise Refused(f"'{fluid.name}' is not a known fluid. Use water, ethylene-glycol:30 or propylene-glycol:30.")
    _require_between(fluid, 0, _HOTTEST_WATER)
    x = fluid.celsius / 100
    logarithms = (sum(coefficient * x**power for power, coefficient in enumerate(fit)) for fit in _WATER_FITS)
    return Properties(*map(math.exp, logarithms))


def _glycol(fluid: Fluid) -> Properties:
    """Give a mixture's properties by Melinder's correlations, which the scp library holds."""
    import scp

    # scp would clamp whatever is out of its range, so the range is checked first.
    neat = _NEAT_DENSITY[fluid.name]
    water = _NEAT_DENSITY["water"]
    most = math.floor(100 / (1 + neat / water * (1 / _MOST_GLYCOL_BY_MASS - 1)))
    if not 1 <= fluid.percent <= most:
        raise Refused(f"{fluid.name} must be 1 to {most} per cent by volume, not {fluid.percent:g}.")
    by_mass = fluid.percent * neat / (fluid.percent * neat + (100 - fluid.percent) * water)
    mixture = scp.get_fluid(fluid.name.replace("-", "_"), concentration=by_mass)
    _require_between(fluid, mixture.freeze_point(by_mass), _HOTTEST_GLYCOL)
    celsius = fluid.celsius
    return Properties(mixture.density(celsius), mixture.specific_heat(celsius), mixture.viscosity(celsius))


def _require_between(fluid: Fluid, coldest: float, hottest: float) -> None:
    if not coldest <= fluid.celsius <= hottest:
        raise Refused(
            f"{fluid.celsius:.1f} °C is out of range for {fluid.label}, "
            f"whose properties are known from {coldest:.0f} to {hottest:.0f} °C."
        )


def vapour_pressure(celsius: float) -> float:
    """Give water's vapour pressure in kPa absolute, by Wagner and Pruss's equation (IAPWS 1992), from 0 °C up.

    Glycol lowers it, so water's errs on the safe side. By the steam tables: 101.4 kPa at 100 °C.
    """
    reduced = (celsius + 273.15) / _CRITICAL_KELVIN
    return _CRITICAL_KPA * math.exp(sum(a * math.pow(1 - reduced, power) for a, power in _SATURATION) / reduced)
