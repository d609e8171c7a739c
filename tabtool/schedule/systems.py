"""Which system each imported row is in, and what fluid that holds."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import median
from typing import Any

from ..errors import Refused
from ..hydraulics.fluids import Fluid
from ..site import Equipment, Site
from ..site.editing import unused_name
from ..site.equipment import tag_key
from ..site.fields import mean_water_temperature, same
from ..text import join_limited
from ..units import Kind, UnitSystem
from .import_log import ImportLog
from .records import Record

_FAR_OFF = 20.0  # K, which puts water's density out by half a per cent
_GIVE_IT = "Give the real one on importing, or on the system's line in the editor."


def group_into_systems(items: dict[str, Equipment], records: Mapping[str, Record], site: Site) -> None:
    """A pump and all that it feeds are one system. Rows that no pump feeds are parted by service and by fluid."""
    draft = Site(tuple(items.values()))
    roots = [item for item in draft.equipment if not item.parent]
    stated = {key: record.values["system"] for key, record in records.items() if "system" in record.values}
    names = {root.tag: stated.get(tag_key(root.tag), root.system) for root in roots}
    _part_pumps(names, roots, site)
    loose = [root for root in roots if not names[root.tag]]
    kinds = {root.tag: _kind(draft, root, records) for root in loose}
    services_differ = len({service for service, _ in kinds.values()} - {None}) > 1
    fluids_differ = len({fluid for _, fluid in kinds.values()} - {None}) > 1
    # A row that a revision adds joins its fellows, unless only a pump could take it in.
    homes = {
        (draft.service(r.tag), names[r.tag])
        for r in roots
        if r.system and not r.kind.drives_water and tag_key(r.tag) in records
    }
    made: dict[tuple[str | None, ...], str] = {}
    for root in loose:
        service, fluid = kinds[root.tag]
        fitting = {name for held, name in homes if name and (held == service or not (held and service))}
        kind = service if services_differ else None, fluid if fluids_differ else None
        if kind not in made:
            wanted = (service or "").capitalize() if services_differ or root.service else ""
            made[kind] = unused_name(wanted, {*site.systems, *names.values(), *made.values()})
        names[root.tag] = fitting.pop() if len(fitting) == 1 and not fluids_differ else made[kind]
    for root in roots:
        for item in draft.walk(root.tag):
            if item.system != names[root.tag]:
                items[tag_key(item.tag)] = replace(item, system=names[root.tag])


def _kind(draft: Site, root: Equipment, records: Mapping[str, Record]) -> tuple[str | None, str | None]:
    record = records.get(tag_key(root.tag))
    service = next(filter(None, (draft.service(item.tag) for item in draft.walk(root.tag))), None)
    return service, record.values.get("fluid") if record else None


def _part_pumps(names: dict[str, str], roots: Sequence[Equipment], site: Site) -> None:
    """A pump stands alone at the top of its system. One that would share a name takes its own tag for a name."""
    sharing: dict[str, list[Equipment]] = {}
    for root in roots:
        sharing.setdefault(names[root.tag], []).append(root)
    for name, tops in sharing.items():
        if name and not tops[1:]:
            continue
        owner = next((top for top in tops if top.kind.drives_water and top.tag in site and top.system == name), None)
        for top in tops:
            if top.kind.drives_water and top is not owner:
                names[top.tag] = unused_name(top.tag, {*site.systems, *sharing})
            elif owner and top is not owner:
                names[top.tag] = ""


def fluids(
    items: Mapping[str, Equipment],
    records: Mapping[str, Record],
    site: Site,
    name: str | None,
    celsius: float | None,
    log: ImportLog,
) -> dict[str, Fluid]:
    """`name` and `celsius` beat the schedule, which beats what the job held."""
    members: dict[str, list[str]] = {}
    for key, item in items.items():
        members.setdefault(item.system, []).append(key)
    systems, assumed = {}, []
    for system, keys in members.items():
        known = site.systems.get(system) or next((site.fluid(key) for key in keys if key in site), None)
        systems[system] = known or Fluid()
        if not (rows := [records[key] for key in keys if key in records]):
            continue
        scheduled = [mean for key in keys if (mean := mean_water_temperature(items[key])) is not None]
        temperature = celsius if celsius is not None else _agreed(rows, "fluid_degc", system)
        if temperature is None or (known and same(temperature, known.celsius)):
            temperature = known.celsius if known else median(scheduled) if scheduled else Fluid().celsius
            if not (known or scheduled):
                assumed.append(system)
            if scheduled and temperature == Fluid().celsius and abs(median(scheduled) - temperature) > _FAR_OFF:
                log.warnings.append(_still_assumed(system, median(scheduled)))
        try:
            said = name or _agreed(rows, "fluid", system)
            systems[system] = Fluid.named(said, temperature) if said else replace(systems[system], celsius=temperature)
        except Refused as fault:
            log.faults.append(f"{system}: {fault}")
    if assumed:
        log.warnings.append(
            f"{join_limited(assumed)}: no temperature was given, so 60 °F (15.6 °C) is taken. {_GIVE_IT}"
        )
    return {system: systems[system] for system in (*site.systems, *systems) if system in systems}


def _still_assumed(system: str, scheduled: float) -> str:
    fahrenheit, celsius = (units.show(scheduled, Kind.TEMPERATURE) for units in (UnitSystem.IP, UnitSystem.SI))
    return f"{system}: it is still held at 60 °F (15.6 °C), but its coils are at {fahrenheit} ({celsius}). {_GIVE_IT}"


def _agreed(rows: Sequence[Record], name: str, system: str) -> Any:
    stating = [record for record in rows if record.values.get(name) is not None]
    if not stating:
        return None
    value = stating[0].values[name]
    if other := next((record for record in stating if record.values[name] != value), None):
        option = "--fluid" if name == "fluid" else "--temperature"
        said = f"it differs from row {stating[0].row.number}, in the same system, {system}. Mend one, or give {option}."
        other.fault(name, said)
    return value
