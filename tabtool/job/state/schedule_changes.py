"""What a result rests on in the schedule, so that a revision outdates it only when it must."""

from ...site import Site
from ...steps import Result

# The tests of a pressure-independent valve work from these.
_COIL_FIGURES = (
    "design_dp_kpa",
    "min_dp_kpa",
    "max_dp_kpa",
    "tag_flow_l_s",
    "airflow_l_s",
    "water_in_degc",
    "water_out_degc",
    "air_in_degc",
    "air_out_degc",
)


def is_rescheduled(result: Result, then: Site, now: Site) -> bool:
    """Say whether anything that a result was judged by has changed in the schedule."""
    return result.tag in then and _judged_by(result, then) != _judged_by(result, now)


def _judged_by(result: Result, site: Site) -> tuple[object, ...]:
    item = site[result.tag]
    design = site.design_flow(item.tag)
    figures = []
    if item.pressure_independent:
        figures = [getattr(item, name) for name in _COIL_FIGURES]
    if item.kind.drives_water:
        design = design or round(site.connected_flow(item.tag), 12)  # rounded, since the order of a sum may change
        if result.basis == "inferred" and result.working:  # from its curve; a sum of its branches has no working
            figures = [item.design_dp_kpa, item.shut_off_head_kpa]
    return design, item.valve, tuple(site.models_of(item.tag)), site.fluid(item.tag), figures


def has_same_valve(tag: str, then: Site, now: Site) -> bool:
    """Say whether a tag is in both sites with the same valve, so that its settings and pressures mean the same."""
    if tag not in then or tag not in now:
        return False
    return then[tag].valve == now[tag].valve and list(then.models_of(tag)) == list(now.models_of(tag))


def revalved(then: Site, now: Site) -> set[str]:
    """Give the tags that have been given another valve, or removed."""
    return {item.tag for item in then.equipment if not has_same_valve(item.tag, then, now)}
