"""The warning that goes before hoses are put on a hot system."""

from tabtool.site import Site
from tabtool.units import Amount, Kind, Words

_SCALDING = 50.0  # °C, from which we warn; our own judgement
_SAME_TEMPERATURE = 0.05  # K: half of the tenth that a temperature is shown to


def scalding_warning(site: Site, tag: str) -> Words:
    """Give the warning for the system that `tag` is in, or nothing if it is not hot.

    The whole system is considered, so that every procedure says the same.
    """
    stated = site.fluid(tag).celsius
    system = site[tag].system
    scheduled = [item.water_in_degc or 0.0 for item in site.equipment if item.system == system]
    hottest = max([stated, *scheduled])
    if hottest < _SCALDING:
        return ""
    runs_at = ("This system runs at ", Amount(stated, Kind.TEMPERATURE))
    if hottest > stated + _SAME_TEMPERATURE:
        return *runs_at, ", is scheduled for up to ", Amount(hottest, Kind.TEMPERATURE), ",", " and can scald."
    return *runs_at, " and can scald."
