"""Changes to a site. Each gives a new site, or is refused.

They keep what the rest of tabtool relies on: no system is empty, a system with a pump has nothing else at its top,
and what feeds something is no terminal.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from ..errors import Refused
from ..hydraulics.fluids import Fluid
from .catalogue import catalogue
from .equipment import Equipment, Service, Site, tag_key
from .fields import flow_from_load
from .valves import ValveModel, by_name, name_key

MOST_LEVELS = 20  # far deeper than any real piping, and shallow enough to walk by recursion


def unused_name(wanted: str, taken: Collection[str]) -> str:
    """Give `wanted`, with a number after it if it is taken."""
    if wanted and wanted not in taken:
        return wanted
    stem, number = (wanted, 2) if wanted else ("System", 1)
    while f"{stem} {number}" in taken:
        number += 1
    return f"{stem} {number}"


def with_models(site: Site, own: Iterable[ValveModel] = (), kept: Sequence[ValveModel] = ()) -> Site:
    """Add `own`, and a copy of each table that a valve names, so that a later release cannot change it under a job."""
    models = {name_key(model.name): model for model in (*site.models, *own)}
    known = by_name((*catalogue(), *kept))
    for key in dict.fromkeys(name_key(item.valve) for item in site.equipment if item.valve):
        if key not in models:
            for model in known.get(key, ()):
                models.setdefault(name_key(model.name), model)
    return replace(site, models=tuple(models.values()))


def add_system(site: Site, name: str, fluid: Fluid, first: Equipment) -> Site:
    _require_new_system(site, name)
    site = replace(site, systems={**site.systems, name: fluid})
    return add(site, [replace(first, system=name, parent=None)])


def change_system(site: Site, old: str, name: str, fluid: Fluid, service: Service | None) -> Site:
    """Rename a system and set its fluid. A new service is stated at its top, and replaces any stated further out."""
    if name != old:
        _require_new_system(site, name)
    service_changed = service != system_service(site, old)

    def changed(item: Equipment) -> Equipment:
        if item.system != old:
            return item
        if service_changed:
            item = replace(item, service=None if item.parent else service)
        return replace(item, system=name)

    systems = {}
    for key, held in site.systems.items():
        if key == old:
            systems[name] = fluid
        else:
            systems[key] = held
    return Site(tuple(changed(item) for item in site.equipment), systems, site.models)


def system_service(site: Site, system: str) -> Service | None:
    stated = {root.service for root in site.roots(system)}
    return stated.pop() if len(stated) == 1 else None


def add(site: Site, items: Sequence[Equipment], after: str | None = None) -> Site:
    """Add items at the end, or behind `after`.

    A system's first pump feeds all that was at its top. A further one, such as a standby, is a system of its own.
    """
    equipment = list(site.equipment)
    place = equipment.index(site[after]) + 1 if after else len(equipment)
    for item in items:
        tops = site.roots(item.system)
        if not item.parent and not item.service:
            item = replace(item, service=system_service(site, item.system))
        if item.kind.drives_water and tops and tops[0].kind.drives_water:
            name = unused_name(item.tag, site.systems)
            site = replace(site, systems={**site.systems, name: site.systems[item.system]})
            item = replace(item, system=name)
        elif item.kind.drives_water:
            equipment = [replace(top, parent=item.tag) if top in tops else top for top in equipment]
        elif not item.parent and tops and tops[0].kind.drives_water:
            item = replace(item, parent=tops[0].tag)
        equipment.insert(place, _completed(item, site))
        place += 1
    return _with_equipment(site, equipment)


def change(site: Site, items: dict[str, Equipment]) -> Site:
    """Put each item in the place of the one that has the tag it is listed under."""
    equipment = []
    for old in site.equipment:
        item = _completed(items[old.tag], site) if old.tag in items else old
        becomes_pump = item.kind.drives_water and not old.kind.drives_water
        if becomes_pump and (old.parent or site.roots(old.system)[1:]):
            raise Refused(f"A pump stands alone at the top of its system, and {old.tag} does not. Add a pump instead.")
        equipment.append(replace(item, parent=items[item.parent].tag) if item.parent in items else item)
    return _with_equipment(site, equipment)


def move(site: Site, tags: Collection[str], parent: str | None, system: str) -> Site:
    """Move items to the far end of what `parent` feeds, or to the top of `system`. Each takes along all it feeds."""
    moved = _outermost(site, tags)
    if not parent:
        top = site.roots(system)[0]
        parent = top.tag if top.kind.drives_water else None
    for item in moved:
        _require_movable(site, item, parent)
    if parent:
        system = site[parent].system
        if site[parent].kind.drives_water and not site.children(parent):
            fluid = fluid_once_joined(site.systems[system], [site.systems[item.system] for item in moved])
            site = replace(site, systems={**site.systems, system: fluid})
    moved_tags = {item.tag for item in moved}
    carried = {item.tag for item in site.walk(*moved_tags)}
    equipment = []
    for item in site.equipment:
        if item.tag not in moved_tags:
            equipment.append(replace(item, system=system) if item.tag in carried else item)
    equipment += [replace(item, parent=parent, system=system) for item in moved]
    return _with_equipment(site, equipment)


def fluid_once_joined(of_pump: Fluid, of_terminals: Collection[Fluid]) -> Fluid:
    """Give the fluid of a system once it is given its first terminals.

    Water and 60 °F are what is taken when nothing is said, so they yield to anything else.
    """
    mixture = next((fluid for fluid in (of_pump, *of_terminals) if fluid.percent), of_pump)
    temperatures = [fluid.celsius for fluid in (of_pump, mixture, *of_terminals) if fluid.celsius != Fluid().celsius]
    return replace(mixture, celsius=temperatures[0]) if temperatures else mixture


def _require_movable(site: Site, item: Equipment, parent: str | None) -> None:
    if item.kind.drives_water:
        raise Refused(f"{item.tag} is a pump, and stays at the top of its own system.")
    if parent in {fed.tag for fed in site.walk(item.tag)}:
        raise Refused(f"{item.tag} cannot go under {parent}, since it would then feed itself.")


def shift(site: Site, tags: Collection[str], step: int) -> Site:
    """Move items one place nearer the pump (-1) or further from it (1), among those with the same parent."""
    equipment = list(site.equipment)
    last: dict[tuple[str, str | None], int] = {}
    for place in range(len(equipment))[::-step]:
        item = equipment[place]
        family = item.system, item.parent
        if item.tag in tags and family in last and equipment[last[family]].tag not in tags:
            equipment[place], equipment[last[family]] = equipment[last[family]], item
        last[family] = place
    return replace(site, equipment=tuple(equipment))


def remove(site: Site, tags: Collection[str]) -> Site:
    """Remove items. What they fed takes their place."""
    equipment = []
    for item in site.in_pipe_order():
        if item.tag not in tags and item.parent not in tags:
            equipment.append(item)
        elif item.tag not in tags:
            parent = next((above.tag for above in site.ancestors(item.tag) if above.tag not in tags), None)
            lost = (above.service for above in site.ancestors(item.tag) if above.service)
            service = item.service or next(lost, None)
            equipment.append(replace(item, parent=parent, service=service))
    return _with_equipment(site, equipment)


def _outermost(site: Site, tags: Collection[str]) -> list[Equipment]:
    chosen = (item for item in site.in_pipe_order() if item.tag in tags)
    return [item for item in chosen if not any(above.tag in tags for above in site.ancestors(item.tag))]


def _require_new_system(site: Site, name: str) -> None:
    if not name:
        raise Refused("A system needs a name.")
    if tag_key(name) in map(tag_key, site.systems):
        raise Refused(f"There is a system called {name} already.")


def _completed(item: Equipment, site: Site) -> Equipment:
    """Refuse an item that lacks what it needs, and work out a missing design flow from its load."""
    if not item.tag:
        raise Refused("It needs a tag.")
    if item.min_dp_kpa is not None and item.max_dp_kpa is not None and item.min_dp_kpa >= item.max_dp_kpa:
        raise Refused(f"The Min dp of {item.tag} must be under its Max dp.")
    if not item.kind.is_load or item.design_flow_l_s is not None:
        return item
    flow = flow_from_load(item, site.systems[item.system])
    if flow is None:
        raise Refused(f"{item.tag} needs a design flow, or a load with an EWT and LWT that differ.")
    return replace(item, design_flow_l_s=flow)


def _with_equipment(site: Site, equipment: Sequence[Equipment]) -> Site:
    """Give the site with this equipment and without empty systems, or refuse what breaks the rules above."""
    seen = set()
    for item in equipment:
        if tag_key(item.tag) in seen:
            raise Refused(f"There is a {item.tag} already. Each tag is used once.")
        seen.add(tag_key(item.tag))
    used = {item.system for item in equipment}
    site = Site(tuple(equipment), {name: fluid for name, fluid in site.systems.items() if name in used}, site.models)
    for item in equipment:
        if item.kind.is_load and site.children(item.tag):
            raise Refused(f"{item.tag} feeds others, so it cannot be a terminal.")
        if sum(1 for _ in site.ancestors(item.tag)) >= MOST_LEVELS:
            raise Refused(f"{item.tag} would lie over {MOST_LEVELS} levels deep.")
    return site
