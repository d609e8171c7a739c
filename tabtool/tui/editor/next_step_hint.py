"""What to do next, to make a site of an imported list."""

from ...site import Site
from ...text import join_limited

_MARK = "Mark lines with Space or F, and press"


def what_is_missing(site: Site) -> str:
    """Say what to do next, or nothing once every terminal has a place in a tree and a valve."""
    if not site.equipment:
        return "Press A to add a system."
    terminals = [item for item in site.equipment if item.kind.is_load]
    if not terminals:
        return "Next, press A to add terminals under the line in hand."
    unfed = [item.tag for item in terminals if not item.parent]
    if unfed:
        return f"Next, say what feeds {join_limited(unfed, 2)}. {_MARK} M."
    return _unconnected_pump(site) or _missing_valves(site)


def _unconnected_pump(site: Site) -> str:
    idle = [item.tag for item in site.equipment if item.kind.drives_water and not site.children(item.tag)]
    unfed = [item.tag for item in site.equipment if item.kind.distributes and not item.parent]
    if idle and unfed:
        return f"{idle[0]} feeds nothing yet. If it feeds {join_limited(unfed, 2)}, say so. {_MARK} M."
    return ""


def _missing_valves(site: Site) -> str:
    tags = terminals_without_valve(site)
    if tags:
        return f"Next, name the valve of {join_limited(tags, 2)}. {_MARK} V. A run asks for any that is left out."
    return ""


def terminals_without_valve(site: Site) -> list[str]:
    return [item.tag for item in site.equipment if item.kind.is_load and not item.valve]


def last_checks(site: Site) -> str:
    """Point out what may be right as it stands, which only the user can tell."""
    order = "Lines must be in pipe order, nearest the pump first. Then press Esc."
    without_valve = [item.tag for item in site.equipment if item.kind.distributes and not item.valve]
    if without_valve:
        return f"No valve is named for {join_limited(without_valve, 2)}; V names one. {order}"
    return order
