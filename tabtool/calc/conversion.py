"""From any unit to any other of its dimension."""

from itertools import product

from ..errors import Refused
from ..units import Kind, UnitSystem, to_base, unit_named
from ..units.kinds import from_base, kinds_of
from ..units.parse import number_and_unit
from .calculation import calculation
from .inputs import Input
from .worksheet import Converted, Worksheet, show, significant

_ICE_POINT = 273.15  # K
_LARGEST = 1e15  # beyond this a float no longer holds every digit
_ROUNDING = 1e-9  # a smaller offset between two scales is none


@calculation(
    "convert",
    "Convert units",
    Input("value", "Value with its unit"),
    Input("to", "To the unit"),
    source="The units' definitions",
    example="value=23 gpm, to=l/s",
)
def convert(sheet: Worksheet, value: str, to: str) -> None:
    """As a pressure, ft and m are columns of water. For a difference of temperature, write K, delta_degC or
    delta_degF."""
    number, unit = number_and_unit(value, Kind.COEFFICIENT)
    if not unit:
        raise Refused(f"'{value}' has no unit.")
    source, target = _kinds(unit, to)
    if abs(number) > _LARGEST:
        raise Refused(f"'{value}' is too large to be real.")

    def converted(amount: float) -> float:
        return from_base(to_base(amount, unit, source), to, target)

    given = Converted(number, unit_named(unit, source))
    result = Converted(round(converted(number), 12), unit_named(to, target))
    sheet.result("value", "As a difference" if source is Kind.TEMPERATURE_DIFFERENCE else "Converted", result)
    offset = converted(0)
    formula = f"{show(given, UnitSystem.SI)} × {significant(converted(1) - offset, 5)}"
    if abs(offset) > _ROUNDING:
        sign = "+" if offset > 0 else "−"
        formula += f" {sign} {significant(abs(offset), 5)}"
    sheet.note(f"{formula} = {show(result, UnitSystem.SI)}")
    if given.unit == "K" and Kind.TEMPERATURE in kinds_of(to):
        on_scale = Converted(from_base(number - _ICE_POINT, to, Kind.TEMPERATURE), result.unit)
        sheet.note(f"As a temperature, it would be {show(on_scale, UnitSystem.SI)}.")
    elif result.unit == "K" and Kind.TEMPERATURE in kinds_of(unit):
        on_scale = Converted(to_base(number, unit, Kind.TEMPERATURE) + _ICE_POINT, "K")
        sheet.note(f"As a temperature, it would be {show(on_scale, UnitSystem.SI)}.")


def _kinds(unit: str, to: str) -> tuple[Kind, Kind]:
    """Find a kind for each of two units, such that one converts to the other."""
    for spelling in (unit, to):
        if not kinds_of(spelling):
            raise Refused(f"'{spelling}' is not a unit that tabtool knows.")
    pairs = list(product(kinds_of(unit), kinds_of(to)))
    for source, target in pairs:
        if source.base == target.base:
            return source, target
    if {Kind.ABSOLUTE, Kind.DP} in map(set, pairs):
        raise Refused("Say of both pressures whether they are gauge or absolute, as in psig, psia, barg or kPa abs.")
    source, target = pairs[0]
    raise Refused(f"'{unit}' is a unit of {source.value}, and '{to}' of {target.value}.")


CALCULATIONS = (convert,)
