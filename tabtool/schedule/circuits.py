"""One record for each circuit of a schedule, under the tag that it has in the job."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from ..site import Site
from ..site.equipment import tag_key
from ..site.fields import FIELDS
from ..text import join_limited
from .changes import MOST_TAGS_NAMED
from .columns import FLOWS, Column
from .installed_types import with_types_installed
from .records import Record, read_records
from .repeats import merged_coils, refuse_repeat
from .selection import row_address
from .sheet import letter, starts_with_number
from .table import Table
from .titles import lists_valves

_ROWS_SAMPLED = 50
_MOST_COLUMNS_NAMED = 6


def read_circuits(tables: Sequence[Table], site: Site) -> dict[str, Record]:
    """Give the records of all the tables by tag key, in the order of the rows."""
    known = _known_tags(tables, site)
    any_flows = any(table.gives_flows for table in tables)
    units = {}
    for key, records in _records_by_unit(tables, known).items():
        if any_flows and key not in known and not any(map(_is_water_side, records)):
            for record in records:
                record.table.skip(record.row, "its table has no water flow")
        else:
            units[key] = merged_coils(records)
    circuits: dict[str, Record] = {}
    for coils in with_types_installed(units):
        for record in _with_job_tags(coils, site):
            first = circuits.setdefault(record.key, record)
            if first is not record:
                refuse_repeat(record, first)
    return circuits


def without_unsized(records: Mapping[str, Record], site: Site) -> dict[str, Record]:
    """Leave out, with a warning, the new rows that give no flow where the others of their table do."""
    parents = {tag_key(record.values.get("parent") or "") for record in records.values()}
    any_flows = any(record.is_sized for record in records.values())
    kept = {}
    left_out = []
    for key, record in records.items():
        if key in parents or record.tag in site or record.faulty:
            kept[key] = record
        elif any_flows and all(map(_is_of_valves_alone, (table for table, _ in record.rows))):
            record.skip("its table has no water flow")
        elif _lacks_flow(record):
            record.skip(f"{record.tag} needs a design flow, or a load with an EWT and LWT that differ")
            left_out.append(record)
        else:
            kept[key] = record
    if left_out:
        tags = join_limited((record.tag for record in left_out), MOST_TAGS_NAMED)
        advice = "Add any that has a coil in the editor."
        left_out[0].table.log.warnings.append(f"Not imported, since no design flow could be read: {tags}. {advice}")
    return kept


def _is_of_valves_alone(table: Table) -> bool:
    return not table.gives_flows and not table.is_plain and lists_valves(table)


def _lacks_flow(record: Record) -> bool:
    values = record.values
    if any(values.get(name) is not None for name in FLOWS):
        return False
    if record.flow_unread:
        return True
    if record.table.is_plain or not record.table.gives_flows or values.get("type", "terminal") != "terminal":
        return False
    temperatures = {values.get("water_in_degc"), values.get("water_out_degc")} - {None}
    return values.get("load_kw") is None or not (len(temperatures) == 2 or values.get("water_change"))


def _known_tags(tables: Sequence[Table], site: Site) -> set[str]:
    """Give the keys of the tags that are in the job, with and without their coil's name, or are named as parents."""
    known = set()
    for item in site.equipment:
        known |= {tag_key(item.tag), tag_key(item.tag.rpartition("/")[0])}
    for table in tables:
        if table.is_plain:
            known |= {tag_key(table.text(row, "parent")) for row in table.rows}
    return known - {""}


def _records_by_unit(tables: Sequence[Table], known: set[str]) -> dict[str, list[Record]]:
    valve_tables = {table.number for table in tables if lists_valves(table) and not table.is_plain}
    others = [table for table in tables if table.number not in valve_tables]
    coil_tags = {tag_key(table.tag_of(row)) for table in others for row in table.rows} if valve_tables else set()
    units: dict[str, list[Record]] = {}
    for table in tables:
        _warn_of_unused_columns(table)
        _warn_of_unread_head(table)
        if not table.has_tags:
            table.fault(None, None, _no_tag_message(table))
            continue
        for record in read_records(table, known):
            if table.number in valve_tables and record.key in coil_tags:  # a valve that goes by its coil's tag
                record.values["serves"] = record.tag
                record.tag = f"{record.tag} valve {row_address(table, record.row)}"
            units.setdefault(record.key, []).append(record)
    return units


def _is_water_side(record: Record) -> bool:
    """Tell a coil, a valve or a pump from a fan or a diffuser, whose schedule came in the same file."""
    if record.table.gives_flows or record.values.keys() & {"parent", "water_out_degc", "water_change", "type_mark"}:
        return True
    return lists_valves(record.table)


def _no_tag_message(table: Table) -> str:
    how = table.how_to_map(None, "Tag")
    return (
        "there is no 'Tag' column with figures beside it. A schedule is a table with a row for each unit: if this is a "
        f"diagram, lay it out so. If a column does hold the tags, name it {how}."
    )


def _warn_of_unused_columns(table: Table) -> None:
    filled = (column for column in table.columns if any(row.at(column.place) for row in table.rows))
    unused = [
        _with_reason(column) for column in filled if not (column.field or column.chosen or column.is_for_controls)
    ]
    if unused and table.log.first_time(table.sheet.where, *unused):
        table.log.unused_columns.append(f"{table.sheet.where}: columns not used: {', '.join(dict.fromkeys(unused))}.")


def _warn_of_unread_head(table: Table) -> None:
    unused = (column for column in table.columns if not column.field and not column.chosen)
    heads = [column for column in unused if "head" in column.senses]
    if heads and not table.used.keys() & {"head", "design_dp_kpa"}:
        how = table.how_to_map(heads[0], "Pump head (ft)")
        table.warn(None, heads[0], f"it was not understood, so no head was read. If it is the pump's, say so {how}.")


def _with_reason(column: Column) -> str:
    name = f"{letter(column.place)} '{column.header}'"
    return f"{name} ({column.why_not})" if column.why_not else name


def no_flow_message(table: Table) -> str:
    """Say why the terminals of a table can have no flow, and what to do."""
    if table.used.keys() == {"tag"} and any(re.search(r"[- ]\d+$", column.header) for column in table.columns):
        return "its units seem to run across the top. Lay it out with a row for each unit."
    unused = [
        _with_reason(column)
        for column in table.columns
        if not column.field and any(starts_with_number(row.at(column.place)) for row in table.rows[:_ROWS_SAMPLED])
    ]
    message = "no column gives a water flow, or a load with water temperatures. "
    if unused:
        message += f"Not used: {join_limited(unused, _MOST_COLUMNS_NAMED)}. "
    return message + f"If one is the flow, name it {table.how_to_map(None, 'Design flow (l/s)')}."


def _with_job_tags(coils: Sequence[Record], site: Site) -> Iterator[Record]:
    """Tag the coils of one unit. Each keeps the tag it has in the job, even if a revision adds or drops a coil."""
    for coil in coils:
        if coil.table.is_export and len(coils) == 1:
            yield coil
        elif coil.circuit and _needs_coil_name(coil, coils, site):
            yield replace(coil, tag=f"{coil.tag}/{coil.circuit}")
        elif not coil.circuit and coil.tag not in site and not coil.is_sized:
            yield from (replace(coil, tag=tag) for tag in _coils_in_job(coil.tag, site) or [coil.tag])
        else:
            yield coil


def _needs_coil_name(coil: Record, coils: Sequence[Record], site: Site) -> bool:
    if f"{coil.tag}/{coil.circuit}" in site:
        return True
    was_alone = coil.tag in site and (site.service(coil.tag) or coils[0].circuit) == coil.circuit
    return len(coils) > 1 and not was_alone


def _coils_in_job(unit: str, site: Site) -> list[str]:
    tags = (f"{unit}/{service}" for service in FIELDS["service"].choices)
    return [tag for tag in tags if tag in site]
