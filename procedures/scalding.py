"""The warning that goes before hoses are put on a hot system."""

from collections.abc import Iterable

from tabtool.site import Equipment, Fluid
from tabtool.units import Amount, Kind, Words

_SCALDING = 50.0  # °C


def scalding_warning(fluid: Fluid, equipment: Iterable[Equipment]) -> Words:
    """Empty unless the system, or the water that enters any of the equipment, is hot enough."""
    hottest = max([fluid.celsius, *(item.water_in_degc or 0.0 for item in equipment)])
    if hottest < _SCALDING:
        return ""
    return "This system runs at ", Amount(hottest, Kind.TEMPERATURE), " and can scald."
