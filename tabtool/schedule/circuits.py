"""One record for each circuit of a schedule, under the tag that it has in the job."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..site import Site
from ..site.equipment import tag_key
from ..site.fields import FIELDS
from ..text import join_limited
from .columns import FLOWS, Column, kind_of
from .records import Record, read_records
from .sheet import letter, starts_with_number
from .table import Table

_ROWS_SAMPLED = 50
_MOST_COLUMNS_NAMED = 6


def read_circuits(tables: Sequence[Table], site: Site) -> dict[str, Record]:
    """Give the records of all the tables by tag key, in the order of the rows."""
    known = _known_tags(tables, site)
    any_flows = any(map(gives_flows, tables))
    circuits: dict[str, Record] = {}
    for key, records in _records_by_unit(tables, known).items():
        if any_flows and key not in known and not any(map(_is_water_side, records)):
            for record in records:
                record.table.skip(record.row, "its table has no water flow")
            continue
        for record in _with_job_tags(_merged(records), site):
            first = circuits.setdefault(tag_key(record.tag), record)
            if first is not record:
                _refuse_repeat(record, first)
    return circuits


def _known_tags(tables: Sequence[Table], site: Site) -> set[str]:
    """Give the keys of the tags that are in the job, with and without their coil's name, or are named as parents."""
    known = set()
    for item in site.equipment:
        known |= {tag_key(item.tag), tag_key(item.tag.rpartition("/")[0])}
    for table in tables:
        if "parent" in table.used:
            known |= {tag_key(table.text(row, "parent")) for row in table.rows}
    return known - {""}


def _records_by_unit(tables: Sequence[Table], known: set[str]) -> dict[str, list[Record]]:
    units: dict[str, list[Record]] = {}
    for table in tables:
        _warn_of_unused_columns(table)
        if "tag" not in table.used:
            table.fault(None, None, _no_tag_message(table))
            continue
        for record in read_records(table, known):
            units.setdefault(tag_key(record.tag), []).append(record)
    return units


def gives_flows(table: Table) -> bool:
    """Tell whether a table has a column of water flows, or what one can be worked out from."""
    used = table.used.keys()
    return bool(used & set(FLOWS) or ("load_kw" in used and used & {"water_out_degc", "water_change"}))


def _is_water_side(record: Record) -> bool:
    """Tell a coil or a pump from a fan or a diffuser, whose schedule came in the same file."""
    return gives_flows(record.table) or bool(record.values.keys() & {"parent", "water_out_degc", "water_change"})


def _no_tag_message(table: Table) -> str:
    how = table.how_to_map(None, "Tag")
    return (
        "there is no 'Tag' column with figures beside it. A schedule is a table with a row for each unit: if this is a "
        f"diagram, or has its units across the top, lay it out so. If a column does hold the tags, name it {how}."
    )


def _warn_of_unused_columns(table: Table) -> None:
    filled = (column for column in table.columns if any(row.at(column.place) for row in table.rows))
    unused = [_with_reason(column) for column in filled if not column.field and not column.chosen]
    if unused and table.log.first_time(table.sheet.where, *unused):
        table.log.warnings.append(f"{table.sheet.where}: columns not used: {', '.join(dict.fromkeys(unused))}.")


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


def _merged(records: Sequence[Record]) -> list[Record]:
    """Give a record for each coil of one unit. A coil may be continued in another table."""
    coils: list[Record] = []
    for record in sorted(records, key=lambda record: not record.is_sized):
        same_coils = [coil for coil in coils if _may_be_same_coil(coil, record)]
        stands_alone = record.is_sized or record.faulty or not coils or record.values.get("type") == "branch"
        if not same_coils and stands_alone:
            coils.append(record)
        for coil in same_coils:
            if _continues(record, coil):
                _absorb(coil, record)
            else:
                _refuse_repeat(record, coil)
    return coils


def _may_be_same_coil(first: Record, second: Record) -> bool:
    return not first.circuit or not second.circuit or first.circuit == second.circuit


def _continues(record: Record, coil: Record) -> bool:
    """Tell whether a record only adds to what another table says of a coil."""
    in_both = {name for name, value in record.values.items() if value and coil.values.get(name)}
    if coil.table is record.table or in_both & set(FLOWS):
        return False
    return all(coil.values[name] == record.values[name] for name in in_both if kind_of(name))


def _absorb(coil: Record, record: Record) -> None:
    given = {name: value for name, value in coil.values.items() if value or value == 0}
    coil.values = record.values | given
    coil.values["dp_is_ceiling"] = bool(coil.values.get("dp_is_ceiling") or record.values.get("dp_is_ceiling"))
    coil.circuit = coil.circuit or record.circuit


def _refuse_repeat(record: Record, other: Record) -> None:
    first, second = sorted((record, other), key=lambda found: (found.table.number, found.row.number))
    where = f"row {first.row.number}"
    remedy = "Give each its own tag, or delete one"
    if first.table.sheet is not second.table.sheet:
        where += f" of sheet '{first.table.sheet.name}'"
        remedy += ", or read one sheet with --sheet"
    second.fault("tag", f"'{second.tag}' is in {where} too. {remedy}.")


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
