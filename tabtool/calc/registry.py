"""Every calculation by name, in the order in which they are listed."""

from . import circuits, coefficients, conversion, limits, loads, pumping, selection
from .calculation import Calculation

CALCULATIONS: dict[str, Calculation] = {
    calculation.name: calculation
    for module in (coefficients, limits, selection, loads, circuits, pumping, conversion)
    for calculation in module.CALCULATIONS
}
