"""Which system each imported row is in."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..site import Equipment, Site
from ..site.editing import unused_name
from ..site.equipment import tag_key
from .records import Record


class _Water(NamedTuple):
    """What is known of the water in a tree of equipment."""

    service: str | None
    fluid: str | None


def group_into_systems(items: dict[str, Equipment], records: Mapping[str, Record], site: Site) -> None:
    """Give each item its system. A pump and all that it feeds are one. Other rows are parted by service and fluid."""
    draft = Site(tuple(items.values()))
    roots = [item for item in draft.equipment if not item.parent]
    names = {root.tag: _stated_system(root, records) for root in roots}
    _set_pumps_apart(names, roots, site)
    _name_the_rest(names, draft, records, site)
    for root in roots:
        for item in draft.walk(root.tag):
            if item.system != names[root.tag]:
                items[tag_key(item.tag)] = replace(item, system=names[root.tag])


def _stated_system(root: Equipment, records: Mapping[str, Record]) -> str:
    record = records.get(tag_key(root.tag))
    return str(record.values.get("system", root.system)) if record else root.system


def _set_pumps_apart(names: dict[str, str], roots: Sequence[Equipment], site: Site) -> None:
    """A pump stands alone at the top of its system. One that would share a name takes its own tag for a name."""
    sharing: dict[str, list[Equipment]] = {}
    for root in roots:
        sharing.setdefault(names[root.tag], []).append(root)
    for name, tops in sharing.items():
        if name and len(tops) == 1:
            continue
        owner = next((top for top in tops if top.kind.drives_water and top.tag in site and top.system == name), None)
        for top in tops:
            if top is owner:
                continue
            if top.kind.drives_water:
                names[top.tag] = unused_name(top.tag, {*site.systems, *sharing})
            elif owner:
                names[top.tag] = ""


def _name_the_rest(names: dict[str, str], draft: Site, records: Mapping[str, Record], site: Site) -> None:
    """Find a system for each top item that has none. A row that a revision adds joins the rows that are like it."""
    waters = {tag: _water_of(draft, tag, records) for tag, name in names.items() if not name}
    services_differ = _differ([water.service for water in waters.values()])
    fluids_differ = _differ([water.fluid for water in waters.values()])
    revised = _revised_systems(names, draft, records)
    new_names: dict[_Water, str] = {}
    for tag, water in waters.items():
        group = _Water(water.service if services_differ else None, water.fluid if fluids_differ else None)
        if group not in new_names:
            is_named_by_service = water.service and (services_differ or draft[tag].service)
            wanted = str(water.service).capitalize() if is_named_by_service else ""
            new_names[group] = unused_name(wanted, {*site.systems, *names.values(), *new_names.values()})
        home = None if fluids_differ else _only_system_for(water.service, revised)
        names[tag] = home or new_names[group]


def _water_of(draft: Site, tag: str, records: Mapping[str, Record]) -> _Water:
    record = records.get(tag_key(tag))
    service = next(filter(None, (draft.service(item.tag) for item in draft.walk(tag))), None)
    return _Water(service, record.values.get("fluid") if record else None)


def _differ(values: Sequence[str | None]) -> bool:
    return len(set(values) - {None}) > 1


def _revised_systems(
    names: Mapping[str, str], draft: Site, records: Mapping[str, Record]
) -> set[tuple[str, str | None]]:
    """Give each system with no pump that the schedule has a row in already, with the service of that row."""
    found = set[tuple[str, str | None]]()
    for tag, name in names.items():
        root = draft[tag]
        if name and root.system and not root.kind.drives_water and tag_key(tag) in records:
            found.add((name, draft.service(tag)))
    return found


def _only_system_for(service: str | None, systems: set[tuple[str, str | None]]) -> str | None:
    fitting = {name for name, held in systems if not _differ([held, service])}
    return fitting.pop() if len(fitting) == 1 else None
