"""Bringing a schedule into a site. Rows are matched by tag; what the schedule does not mention stays as it is."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import Refused
from ..hydraulics.fluids import Fluid
from ..site import Equipment, Site, ValveModel
from ..site.catalogue import catalogue
from ..site.editing import MOST_LEVELS, with_models
from ..site.equipment import tag_key
from ..site.fields import FIELDS, flow_from_load, in_coil, in_range, same
from ..site.valves import by_name
from ..units import Words
from .cell_values import Mark
from .changes import changes
from .circuits import gives_flows, no_flow, read_circuits
from .diagnostics import Report
from .import_warnings import LARGE_TERMINAL, doubts
from .load import Source, read_tables
from .records import Record
from .systems import fluids, group_into_systems
from .titles import subjects
from .valve_matching import name_valve
from .valve_table import read_valves

_ROOM_EXCESS = 30  # K: radiators are rated at a ΔT of 30, 50 or 60
_AIR_BEYOND = 50  # times the water that its load takes. The air for a load is some thousand times that


class Imported(NamedTuple):
    site: Site
    added: int
    changed: int
    warnings: list[str]
    skipped: Sequence[str] = ()
    changes: Sequence[Words] = ()  # to what the site held before
    tags: Sequence[str] = ()  # of the schedule's rows
    outdated: Sequence[str] = ()  # tags whose results no longer hold


def updated_site(
    site: Site,
    schedule: Source,
    valves: Path | None = None,
    fluid: str | None = None,
    celsius: float | None = None,
    *,
    sheets: Sequence[str] = (),
    mapping: Mapping[str, str] | None = None,
    kept: Sequence[ValveModel] = (),
    decimal: Mark | None = None,
    report: Report | None = None,
) -> Imported:
    """`fluid` and `celsius` apply to the systems that the schedule has rows in. `kept` add to the catalogue.

    A caller's own `report` hears of progress, and holds the tables even if the import is refused.
    """
    report = report or Report()
    own = read_valves(valves, report, decimal) if valves else []
    tables = read_tables(schedule, "schedule", report, sheets, mapping, decimal=decimal)
    report.tables = tables
    records = read_circuits(tables, site)
    report.progress("Checking the site", None)
    if not records and not report.faults:
        report.faults += [f"{schedule.name} has no rows of equipment under its header.", *report.skipped]
    known = by_name((*catalogue(), *kept, *site.models, *own))
    listed = {table.number: subjects(table) for table in tables}
    for record in records.values():
        name_valve(record, known, listed[record.table.number])
    records = _with_new_branches(records, site)
    items = _merged(site, records)
    if _link(records, items):
        group_into_systems(items, records, site)
    systems = fluids(items, records, site, fluid, celsius, report)
    for key, record in records.items():
        items[key] = _completed(record, items[key], systems[items[key].system])
    report.refuse_if_faulty()
    new = with_models(Site(tuple(items.values()), systems, site.models), own, kept)
    tags = [items[key].tag for key in records]
    changed = sum(tag in site and site[tag] != new[tag] for tag in tags)
    warnings = [*dict.fromkeys(report.warnings), *doubts(site, new, tags, tables, fluid_given=bool(fluid))]
    added = len(items) - len(site.equipment)
    return Imported(new, added, changed, warnings, report.skipped, list(changes(site, new)), tags)


def _with_new_branches(records: Mapping[str, Record], site: Site) -> dict[str, Record]:
    found: dict[str, Record] = {}
    for key, record in records.items():
        if branch := record.values.get("new_branch"):
            if tag_key(branch) not in records and branch not in site:
                shared: dict[str, Any] = {
                    name: record.values[name] for name in ("system", "service", "fluid") if name in record.values
                }
                found.setdefault(tag_key(branch), replace(record, tag=branch, values={"type": "branch", **shared}))
            record.values["parent"] = branch
        found[key] = record
    return found


def _merged(site: Site, records: Mapping[str, Record]) -> dict[str, Equipment]:
    """Only a schedule that says what feeds what may change the pipe order. A known tag keeps its spelling."""
    before = {tag_key(item.tag): item for item in site.equipment}
    ordered = {key: None for key, record in records.items() if "parent" in record.values or key not in before}
    places = iter(ordered)
    keys = [next(places) if key in ordered else key for key in before]  # they fill each other's places, in turn
    items = {key: before.get(key) or Equipment(tag=str(records[key].tag)) for key in (*keys, *places)}
    for key, record in records.items():
        given = {name: value for name, value in record.values.items() if name in FIELDS}
        items[key] = replace(items[key], **{n: v for n, v in given.items() if not same(v, getattr(items[key], n))})
    return items


def _link(records: Mapping[str, Record], items: dict[str, Equipment]) -> bool:
    """Whether the parents make trees."""

    def fault(key: str, text: str) -> None:
        record = records.get(key) or records.get(tag_key(items[key].parent or "")) or next(iter(records.values()))
        record.fault("parent", text)

    for key, item in items.items():
        if not item.parent:
            continue
        above = tag_key(item.parent)
        if above not in items and key in records:
            above = tag_key(f"{item.parent}/{records[key].circuit}")
        if not (parent := items.get(above)):
            fault(key, f"there is no '{item.parent}' to feed {item.tag}. Add its row, or mend the spelling.")
        elif item.kind.drives_water:
            fault(key, f"a pump starts a system of its own, so leave the parent of {item.tag} empty.")
        elif parent.kind.is_load and above in records and "type" in records[above].values:
            fault(key, f"{parent.tag} is a terminal, so it cannot feed {item.tag}. Make it a branch.")
        elif parent.kind.is_load:
            items[above] = replace(parent, type="branch")
        if item.parent != (parent and parent.tag):
            items[key] = replace(items[key], parent=parent.tag if parent else None)
    faults = list(_loops_and_depths(items))
    for key, text in faults:
        fault(key, text)
    return not faults


def _loops_and_depths(items: Mapping[str, Equipment]) -> Iterator[tuple[str, str]]:
    above = {key: tag_key(item.parent) for key, item in items.items() if item.parent}
    for key in above:
        chain = [key]
        while (feeder := above.get(chain[-1])) and len(chain) <= MOST_LEVELS and feeder not in chain:
            chain.append(feeder)
        if feeder == key == min(chain):
            loop = " and ".join(items[link].tag for link in chain)
            yield key, f"{loop} {'feed each other' if chain[1:] else 'feeds itself'}. Break the loop."
        elif len(chain) > MOST_LEVELS:
            yield key, f"{items[key].tag} lies over {MOST_LEVELS} levels deep, or in a loop of parents."


def _completed(record: Record, item: Equipment, fluid: Fluid) -> Equipment:
    if item.min_dp_kpa is not None and item.max_dp_kpa is not None and item.min_dp_kpa >= item.max_dp_kpa:
        record.fault("min_dp_kpa", "it must be under the Max dp.")
    if record.faulty:
        return item
    change, entering = record.values.get("water_change"), item.water_in_degc
    if change and abs(change) >= _ROOM_EXCESS and (column := record.table.column("water_change")) and column.doubtful:
        how = record.table.how_to_map(column, "Water ΔT")
        record.fault(
            "water_change", f"it seems to be the water's excess over the room. If it is its drop, say so {how}."
        )
    if change and entering is not None and record.values.get("water_out_degc") is None:
        heats = item.service == "heating" or (not item.service and entering > 25)
        item = replace(item, water_out_degc=round(entering + (-1 if heats else 1) * abs(change), 9))
    try:
        flow = _flow(record, item, fluid)
    except Refused as fault:
        record.fault("water_in_degc", str(fault))
        return item
    if flow is None and item.kind.is_load:
        if gives_flows(record.table):
            record.fault(
                "design_flow_l_s", f"{item.tag} needs a design flow, or a load with an EWT and LWT that differ."
            )
        else:
            record.table.fault(None, None, no_flow(record.table))
    return item if same(flow, item.design_flow_l_s) else replace(item, design_flow_l_s=flow)


def _flow(record: Record, item: Equipment, fluid: Fluid) -> float | None:
    values = record.values
    if (flow := values.get("design_flow_l_s")) is not None:
        _require_water(record, item, flow)
        return item.design_flow_l_s
    if values.get("mass_flow") is not None:
        return round(float(values["mass_flow"]) * 1000 / in_coil(fluid, item).density, 9)
    by_load = values.get("load_kw") is not None and item.kind.is_load
    if by_load and (flow := flow_from_load(item, fluid, values.get("water_change"))) is not None:
        return in_range(FIELDS["design_flow_l_s"], flow, f"{flow:.0f} l/s, the flow for its load,")
    return item.design_flow_l_s


def _require_water(record: Record, item: Equipment, flow: float) -> None:
    column = record.table.column("design_flow_l_s")
    if not column or column.medium or column.chosen or record.table.is_export:
        return
    if item.load_kw:
        most, what = _AIR_BEYOND * item.load_kw / 21, "its load"  # at 5 K
    elif item.kind.is_load and "design" not in column.senses and "parent" not in record.table.used:
        most, what = LARGE_TERMINAL, "a terminal"
    else:
        return
    if flow > most and record.table.log.first_time(id(record.table), "air"):
        how = record.table.how_to_map(column, "Design flow")
        record.fault(
            "design_flow_l_s", f"it is far too much water for {what}, and may be air. If it is water, say so {how}."
        )
