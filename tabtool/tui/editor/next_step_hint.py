"""What to do next, to make a site of an imported list."""

from ...site import Site
from ...text import join_limited

_MARK = "Mark lines with Space or F, and press"


def what_is_missing(site: Site) -> str:
    """Empty once every terminal has a place in a tree and a valve."""
    if not site.equipment:
        return "Press A to add a system."
    if not (terminals := [item for item in site.equipment if item.kind.is_load]):
        return "Next, press A to add terminals under the line in hand."
    if loose := [item.tag for item in terminals if not item.parent]:
        return f"Next, say what feeds {join_limited(loose, 2)}. {_MARK} M."
    idle = [item.tag for item in site.equipment if item.kind.drives_water and not site.children(item.tag)]
    if idle and (unfed := [item.tag for item in site.equipment if item.kind.distributes and not item.parent]):
        return f"{idle[0]} feeds nothing yet. If it feeds {join_limited(unfed, 2)}, say so. {_MARK} M."
    if bare := [item.tag for item in terminals if not item.valve]:
        return f"Next, name the valve of {join_limited(bare, 2)}. {_MARK} V. A run asks for any that is left out."
    return ""


def last_checks(site: Site) -> str:
    """What may be right as it stands, and only the user can tell."""
    bare = [item.tag for item in site.equipment if item.kind.distributes and not item.valve]
    valves = f"No valve is named for {join_limited(bare, 2)}; V names one. " if bare else ""
    return f"{valves}Lines must be in pipe order, nearest the pump first. Then press Esc."
