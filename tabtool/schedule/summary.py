"""What an import did, as lines of text: the same on the command line and in the app."""

from collections.abc import Iterator, Sequence

from ..site import Equipment, Site
from ..site.fields import shown
from ..site.preflight import in_brief
from ..text import counted, join_limited
from ..units import Kind, UnitSystem, render
from .changes import MOST_TAGS_NAMED
from .update import Imported

ROW_HEADERS = ("Tag", "Type", "Parent", "Flow", "Drop or head", "Valve", "Location")


def sections(imported: Imported, display: UnitSystem) -> Iterator[tuple[str, Sequence[str]]]:
    """Give the heading and the lines of each section that has anything to say."""
    outdated = []
    if imported.outdated:
        tags = join_limited(imported.outdated, MOST_TAGS_NAMED)
        outdated.append(f"{tags}. Their readings are kept; balance them again.")
    problems = in_brief(imported.site, _with_all_upstream(imported.site, imported.tags))
    bound = [f"Its columns bind {counted(imported.points, 'point')}."] if imported.points else []
    found = {
        "Changed": [render(change, display) for change in imported.changes],
        "Results now outdated": outdated,
        "Building controls": bound,
        "Warning": imported.warnings,
        "Would spoil a run": [render(problem, display) for problem in problems],
        "Skipped": imported.skipped,
    }
    return ((heading, lines) for heading, lines in found.items() if lines)


def _with_all_upstream(site: Site, tags: Sequence[str]) -> list[Equipment]:
    items = {tag: site[tag] for tag in tags}
    for tag in tags:
        items |= {item.tag: item for item in site.ancestors(tag)}
    return list(items.values())


def row_as_read(site: Site, item: Equipment, display: UnitSystem) -> tuple[str, ...]:
    """Give the cells that stand under ROW_HEADERS."""
    flow = site.design_flow(item.tag)
    flow_text = "" if flow is None else display.show(flow, Kind.FLOW)
    drop_text = render((shown(item, "design_dp_kpa"),), display)
    if item.dp_is_ceiling:
        drop_text += " max"
    cells = item.tag, item.type, item.parent, flow_text, drop_text, item.valve, item.location
    return tuple(cell or "-" for cell in cells)
