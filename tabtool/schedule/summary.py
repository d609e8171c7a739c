"""What an import did, as lines of text: the same on the command line and in the app."""

from collections.abc import Iterator, Sequence

from ..site import Equipment, Site
from ..site.fields import shown
from ..site.preflight import in_brief
from ..text import join_limited
from ..units import Kind, UnitSystem, render
from .update import Imported

ROW_HEADERS = ("Tag", "Type", "Parent", "Flow", "Drop or head", "Valve", "Location")


def sections(imported: Imported, display: UnitSystem) -> Iterator[tuple[str, Sequence[str]]]:
    """Each that has anything to say, with its heading."""
    site = imported.site
    above = (item for tag in imported.tags for item in site.ancestors(tag))
    named = {item.tag: item for item in (*map(site.__getitem__, imported.tags), *above)}
    stale = f"{join_limited(imported.outdated, 50)}. Their readings are kept; balance them again."
    found = {
        "Changed": [render(change, display) for change in imported.changes],
        "Results now outdated": [stale] if imported.outdated else [],
        "Warning": imported.warnings,
        "Would spoil a run": [render(line, display) for line in in_brief(site, named.values())],
        "Skipped": imported.skipped,
    }
    return ((heading, lines) for heading, lines in found.items() if lines)


def row_as_read(site: Site, item: Equipment, display: UnitSystem) -> tuple[str, ...]:
    flow = site.design_flow(item.tag)
    drop = render((shown(item, "design_dp_kpa"), " max" * item.dp_is_ceiling), display)
    cells = item.tag, item.type, item.parent, flow is not None and display.show(flow, Kind.FLOW), drop
    return tuple(cell or "-" for cell in (*cells, item.valve, item.location))
