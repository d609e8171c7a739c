"""Bringing a schedule into a site. Rows are matched by tag; what the schedule does not mention stays as it is."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..site import Equipment, Site, ValveModel
from ..site.catalogue import catalogue
from ..site.editing import with_models
from ..site.equipment import tag_key
from ..site.fields import FIELDS, same
from ..site.valves import by_name
from ..units import Words
from .cell_values import Mark
from .changes import changes
from .circuits import read_circuits, without_unsized
from .design_flows import completed
from .diagnostics import ImportDiagnostics
from .import_warnings import site_warnings
from .load import Source, read_tables
from .parents import link_parents, with_new_branches
from .records import Record
from .selection import Selection
from .sources import Sources, sources_of
from .system_fluids import system_fluids
from .systems import group_into_systems
from .table import Table
from .titles import subjects
from .valve_matching import name_valve
from .valve_schedules import with_valves_at_their_units
from .valve_table import read_valves


class Imported(NamedTuple):
    """The site after an import, and all that there is to tell of it."""

    site: Site
    added: int
    changed: int
    warnings: list[str]
    skipped: Sequence[str] = ()
    changes: Sequence[Words] = ()  # to what the site held before
    tags: Sequence[str] = ()  # of the schedule's rows
    outdated: Sequence[str] = ()  # tags whose results no longer hold
    sources: Mapping[str, Sources] = {}  # by tag
    points: int = 0  # of the building's controls, which its columns bind


def updated_site(
    site: Site,
    schedule: Source,
    valves: Path | None = None,
    fluid: str | None = None,
    celsius: float | None = None,
    *,
    sheets: Sequence[str] = (),
    pages: Sequence[int] = (),
    tables: Sequence[int] = (),
    skip_rows: Sequence[str] = (),
    mapping: Mapping[str, str] | None = None,
    kept: Sequence[ValveModel] = (),
    decimal: Mark | None = None,
    report: ImportDiagnostics | None = None,
) -> Imported:
    """Give a site with a schedule's rows added or updated, or refuse with every fault that was found.

    `fluid` and `celsius` apply to the systems that the schedule has rows in. `kept` add to the catalogue. A caller's
    own `report` hears of progress, and holds the tables even if the import is refused.
    """
    log = report or ImportDiagnostics()
    own_models = read_valves(valves, log, decimal) if valves else []
    selection = Selection(sheets, pages, tables, skip_rows)
    log.tables = read_tables(schedule, "schedule", log, selection, mapping, decimal=decimal)
    wanted = [table for table in log.tables if not table.passed_over]
    records = _records(wanted, site, (*catalogue(), *kept, *site.models, *own_models))
    log.progress("Checking the site", None)
    if not records and not log.faults:
        log.faults += [f"{schedule.name} has no rows of equipment that can be read.", *log.warnings, *log.skipped]
    items = _merged(site, records)
    if link_parents(records, items):
        group_into_systems(items, records, site)
    systems = system_fluids(items, records, site, fluid, celsius, log)
    for key, record in records.items():
        items[key] = completed(record, items[key], systems[items[key].system])
    log.refuse_if_faulty()
    new = with_models(Site(tuple(items.values()), systems, site.models), own_models, kept)
    tags = [items[key].tag for key in records]
    doubts = site_warnings(site, new, list(records.values()), fluid_given=bool(fluid))
    return Imported(
        new,
        added=len(items) - len(site.equipment),
        changed=sum(tag in site and site[tag] != new[tag] for tag in tags),
        warnings=[*dict.fromkeys(log.warnings), *doubts, *log.unused_columns],
        skipped=log.skipped,
        changes=list(changes(site, new)),
        tags=tags,
        sources={items[key].tag: sources_of(record, items[key]) for key, record in records.items()},
    )


def _records(tables: Sequence[Table], site: Site, models: Sequence[ValveModel]) -> dict[str, Record]:
    """Give one record, by tag key, for each thing that the tables add to the site or say something of."""
    records = read_circuits(tables, site)
    _name_valves(records, models)
    records = with_valves_at_their_units(records, site)
    return with_new_branches(without_unsized(records, site), site)


def _name_valves(records: Mapping[str, Record], models: Sequence[ValveModel]) -> None:
    known = by_name(models)
    tables = {record.table.number: record.table for record in records.values()}
    subjects_by_table = {number: subjects(table) for number, table in tables.items()}
    for record in records.values():
        name_valve(record, known, subjects_by_table[record.table.number])


def _merged(site: Site, records: Mapping[str, Record]) -> dict[str, Equipment]:
    """Give the job's equipment by tag key, with what the records say of it. A known tag keeps its spelling."""
    before = {tag_key(item.tag): item for item in site.equipment}
    items = {key: before.get(key) or Equipment(tag=str(records[key].tag)) for key in _pipe_order(before, records)}
    for key, record in records.items():
        item = items[key]
        differing = {
            name: value
            for name, value in record.values.items()
            if name in FIELDS and not same(value, getattr(item, name))
        }
        items[key] = replace(item, **differing)
    return items


def _pipe_order(before: Mapping[str, Equipment], records: Mapping[str, Record]) -> list[str]:
    """Only a schedule that says what feeds what may change the order. Its rows fill each other's places, in turn."""
    placed = dict.fromkeys(key for key, record in records.items() if "parent" in record.values or key not in before)
    in_turn = iter(placed)
    keys = [next(in_turn) if key in placed else key for key in before]
    return [*keys, *in_turn]
