"""Bringing a schedule into a site. Rows are matched by tag; what the schedule does not mention stays as it is."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from statistics import median
from typing import NamedTuple

from ..errors import Refused
from ..hydraulics.fluids import Fluid
from ..hydraulics.heat import flow_for_load
from ..site import Equipment, Site, ValveModel
from ..site.catalogue import catalogue
from ..site.equipment import tag_key
from ..site.valves import by_name, name_key
from .plain import mean_water_temperature, read_rows
from .table import Row, Table, read_table
from .valve_table import read_valves

_MOST_LEVELS = 20


class Imported(NamedTuple):
    site: Site
    added: int
    changed: int
    warnings: list[str]


def updated_site(
    site: Site, schedule: Path, valves: Path | None = None, fluid: str | None = None, celsius: float | None = None
) -> Imported:
    """`fluid` and `celsius` apply to the systems that the schedule has rows in."""
    own_models, warnings = read_valves(valves) if valves else ([], [])
    table = read_table(schedule, "schedule", "tag")
    given = read_rows(table)
    rows = {key: row for key, (row, _) in given.items()}
    before = {tag_key(item.tag): item for item in site.equipment}
    # The schedule's rows take, in its order, the places that they held. A known tag keeps the spelling on record.
    places = iter(given)
    order = [*(next(places) if key in given else key for key in before), *places]
    items = {key: before.get(key) or Equipment(tag=given[key][1]["tag"]) for key in order}
    for key, (_, fields) in given.items():
        items[key] = replace(replace(items[key], **fields), tag=items[key].tag)
    _link(table, rows, items, typed={key for key, (_, fields) in given.items() if "type" in fields})
    table.refuse_if_faulty()
    _group_into_systems(items, site)
    touched = {items[key].system for key in rows}
    systems = {name: site.systems.get(name, Fluid()) for name in dict.fromkeys(item.system for item in items.values())}
    for name in sorted(touched):
        members = [item for item in items.values() if item.system == name]
        systems[name] = _fluid(name, members, site, fluid, celsius, table.warnings)
    _complete(table, rows, items, systems)
    table.refuse_if_faulty()
    new = Site(tuple(items.values()), systems, _models(items, site.models, own_models))
    changed = sum(key in before and before[key] != items[key] for key in rows)
    warnings += [*table.warnings, *_doubts(new, [items[key] for key in rows])]
    return Imported(new, len(items) - len(before), changed, warnings)


def _link(table: Table, rows: Mapping[str, Row], items: dict[str, Equipment], typed: set[str]) -> None:
    def fault(key: str, column: str, text: str) -> None:
        table.fault(rows.get(key) or table.rows[0], column, text)

    for key, item in items.items():
        if not item.parent:
            continue
        if not (parent := items.get(above := tag_key(item.parent))):
            fault(key, "parent", f"there is no '{item.parent}' to feed {item.tag}. Add its row, or mend the spelling.")
        elif item.type == "pump":
            fault(key, "parent", f"a pump starts a system of its own, so leave the parent of {item.tag} empty.")
        elif parent.type == "terminal" and above in typed:
            fault(key, "parent", f"{parent.tag} is a terminal, so it cannot feed {item.tag}. Make it a branch.")
        elif parent.type == "terminal":
            items[above] = replace(parent, type="branch")
        items[key] = replace(items[key], parent=parent.tag if parent else None)
    for key in rows:
        chain = [key]
        while (feeder := items[chain[-1]].parent) and len(chain) <= _MOST_LEVELS and tag_key(feeder) not in chain:
            chain.append(tag_key(feeder))
        if feeder and tag_key(feeder) == key and key == min(set(chain) & rows.keys()):
            loop = " and ".join(items[link].tag for link in chain)
            fault(key, "parent", f"{loop} {'feed each other' if chain[1:] else 'feeds itself'}. Break the loop.")
        elif len(chain) > _MOST_LEVELS:
            fault(key, "parent", f"{items[key].tag} lies over {_MOST_LEVELS} levels deep, or in a loop of parents.")


def _group_into_systems(items: dict[str, Equipment], site: Site) -> None:
    """A pump and all that it feeds are one system. So are the rows of one schedule that no pump feeds."""
    pumps = {item.tag for item in items.values() if item.type == "pump"}
    pumps_before = {item.system for item in site.equipment if item.type == "pump"}
    unused = (name for n in count(1) if (name := f"System {n}") not in {*site.systems, *pumps})
    loose = next(unused)
    for key, item in items.items():
        root = item
        while root.parent:
            root = items[tag_key(root.parent)]
        kept = root.system if root.system not in ("", *pumps_before) else loose
        items[key] = replace(item, system=root.tag if root.type == "pump" else kept)


def _fluid(
    system: str, members: Sequence[Equipment], site: Site, name: str | None, celsius: float | None, warnings: list[str]
) -> Fluid:
    known = next((site.fluid(item.tag) for item in members if item.tag in site), None)
    scheduled = [mean for item in members if (mean := mean_water_temperature(item)) is not None]
    if celsius is None and not known and not scheduled:
        warnings.append(f"{system}: no temperature was given, so 60 °F (15.6 °C) is taken. For heating, give one.")
    if celsius is None:
        celsius = known.celsius if known else median(scheduled) if scheduled else Fluid().celsius
    return Fluid.named(name, celsius) if name else replace(known or Fluid(), celsius=celsius)


def _complete(table: Table, rows: Mapping[str, Row], items: dict[str, Equipment], systems: Mapping[str, Fluid]) -> None:
    for key, row in rows.items():
        item = items[key]
        if item.min_dp_kpa is not None and item.max_dp_kpa is not None and item.min_dp_kpa >= item.max_dp_kpa:
            table.fault(row, "min_dp_kpa", "it must be under the Max dp.")
        entering, leaving = item.water_in_degc, item.water_out_degc
        flow_given = table.text(row, "design_flow_l_s") or (
            item.design_flow_l_s is not None and not table.text(row, "load_kw")
        )
        if item.type != "terminal" or flow_given:
            continue
        if item.load_kw is None or entering is None or leaving is None or entering == leaving:
            table.fault(
                row, "design_flow_l_s", f"{item.tag} needs a design flow, or a load with an EWT and LWT that differ."
            )
            continue
        try:
            fluid = replace(systems[item.system], celsius=(entering + leaving) / 2)
            items[key] = replace(item, design_flow_l_s=round(flow_for_load(item.load_kw, entering - leaving, fluid), 9))
        except Refused as fault:
            table.fault(row, "water_in_degc", str(fault))


def _models(
    items: Mapping[str, Equipment], stored: Sequence[ValveModel], own: Sequence[ValveModel]
) -> list[ValveModel]:
    """Catalogue models are copied into the job, so that a later release cannot change a table under it."""
    models = {name_key(model.name): model for model in (*stored, *own)}
    shipped = by_name(catalogue())
    for key in dict.fromkeys(name_key(item.valve) for item in items.values() if item.valve):
        for model in () if key in models else shipped.get(key, ()):
            models.setdefault(name_key(model.name), model)
    return list(models.values())


def _doubts(site: Site, items: Sequence[Equipment]) -> Iterator[str]:
    unknown: dict[str, None] = {}
    unchecked: dict[str, None] = {}
    unsure = {}
    for item in items:
        models = site.models_of(item.tag)
        if item.valve and not models and not item.pressure_independent:
            unknown[f"'{item.valve}'"] = None
        if len(models) > 1:
            unsure[models[0].family] = item.valve, [model.variant for model in models]
        unchecked |= {model.family: None for model in models if model.grade == "B"}
    for family, (valve, variants) in unsure.items():
        yield (
            f"The schedule does not say which generation of {family} is fitted ({' or '.join(variants)}), and their "
            f"tables differ. A run will ask; or write it like '{valve} {variants[0]}'."
        )
    if unchecked:
        yield f"Tables for {', '.join(unchecked)} are a third party's transcription. Check them against the data sheet."
    if unknown:
        yield f"No table is known for {', '.join(unknown)}. Such valves cannot be read until a valve table is imported."
    if idle := [item.tag for item in items if item.type != "pump" and not site.design_flow(item.tag)]:
        yield f"No design flow, so not balanced: {', '.join(idle)}."
