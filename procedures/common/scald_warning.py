"""The warning that goes before hoses are put on a hot system."""

from tabtool.site import Site
from tabtool.units import Amount, Kind, Words

_SCALDING = 50.0  # °C


def scalding_warning(site: Site, tag: str) -> Words:
    """Of the whole system that `tag` is in, so that every procedure says the same. Empty unless it may be hot."""
    stated, system = site.fluid(tag).celsius, site[tag].system
    hottest = max([stated, *(item.water_in_degc or 0.0 for item in site.equipment if item.system == system)])
    if hottest < _SCALDING:
        return ""
    scheduled = (", is scheduled for up to ", Amount(hottest, Kind.TEMPERATURE), ",") if hottest > stated + 0.05 else ()
    return "This system runs at ", Amount(stated, Kind.TEMPERATURE), *scheduled, " and can scald."
