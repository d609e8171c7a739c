"""One record for each circuit of a schedule, under the tag that it has in the job."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..site import Site
from ..site.equipment import tag_key
from ..site.fields import FIELDS
from ..text import join_limited
from .columns import COLUMNS, FLOWS, Column
from .records import Record, read_records
from .sheet import letter, starts_with_number
from .table import Table


def read_circuits(tables: Sequence[Table], site: Site) -> dict[str, Record]:
    """By tag key, in the order of the rows."""
    known = {tag_key(item.tag) for item in site.equipment} | {tag_key(i.tag.rpartition("/")[0]) for i in site.equipment}
    known |= {tag_key(table.text(row, "parent")) for table in tables if "parent" in table.used for row in table.rows}
    known.discard("")
    units: dict[str, list[Record]] = {}
    for table in tables:
        _tell_of_unused(table)
        if "tag" not in table.used:
            table.fault(None, None, _no_tag(table))
            continue
        for record in read_records(table, known):
            units.setdefault(tag_key(record.tag), []).append(record)
    any_flows = any(gives_flows(table) for table in tables)
    circuits: dict[str, Record] = {}
    for key, records in units.items():
        if any_flows and key not in known and not any(map(_belongs, records)):
            for record in records:
                record.table.skip(record.row, "its table has no water flow")
            continue
        for record in _named(_merged(records), site):
            if (other := circuits.setdefault(tag_key(record.tag), record)) is not record:
                _repeated(record, other)
    return circuits


def gives_flows(table: Table) -> bool:
    used = table.used.keys()
    return bool(used & set(FLOWS) or ("load_kw" in used and used & {"water_out_degc", "water_change"}))


def _belongs(record: Record) -> bool:
    """Unlike a fan or a diffuser, whose schedule came in the same file."""
    return gives_flows(record.table) or bool(record.values.keys() & {"parent", "water_out_degc", "water_change"})


def _no_tag(table: Table) -> str:
    how = table.how_to_map(None, "Tag")
    return (
        "there is no 'Tag' column with figures beside it. A schedule is a table with a row for each unit: if this is a "
        f"diagram, or has its units across the top, lay it out so. If a column does hold the tags, name it {how}."
    )


def _tell_of_unused(table: Table) -> None:
    filled = (column for column in table.columns if any(row.at(column.place) for row in table.rows))
    unused = [_with_reason(column) for column in filled if not column.field and not column.chosen]
    if unused and table.log.first_time(table.sheet.where, *unused):
        table.log.warnings.append(f"{table.sheet.where}: columns not used: {', '.join(dict.fromkeys(unused))}.")


def _with_reason(column: Column) -> str:
    return f"{letter(column.place)} '{column.header}'" + (f" ({column.why_not})" if column.why_not else "")


def no_flow(table: Table) -> str:
    """What to say of a table whose terminals can have no flow."""
    if table.used.keys() == {"tag"} and any(re.search(r"[- ]\d+$", column.header) for column in table.columns):
        return "its units seem to run across the top. Lay it out with a row for each unit."
    numeric = [
        c for c in table.columns if not c.field and any(starts_with_number(r.at(c.place)) for r in table.rows[:50])
    ]
    unused = join_limited(map(_with_reason, numeric), 6)
    return (
        "no column gives a water flow, or a load with water temperatures. "
        + (f"Not used: {unused}. " if unused else "")
        + f"If one is the flow, name it {table.how_to_map(None, 'Design flow (l/s)')}."
    )


def _merged(records: Sequence[Record]) -> list[Record]:
    """A unit may have a record for each coil, and may be continued in another table."""
    coils: list[Record] = []
    for record in sorted(records, key=lambda record: not record.is_sized):
        same = [coil for coil in coils if not (coil.circuit and record.circuit) or coil.circuit == record.circuit]
        if not same and (record.is_sized or record.faulty or not coils or record.values.get("type") == "branch"):
            coils.append(record)
        for coil in same:
            both = {name for name, value in record.values.items() if value and coil.values.get(name)}
            differing = (name for name in both if name in COLUMNS and COLUMNS[name].kind)
            if (
                coil.table is record.table
                or both & set(FLOWS)
                or any(coil.values[n] != record.values[n] for n in differing)
            ):
                _repeated(record, coil)
            else:
                coil.values = record.values | {
                    name: value for name, value in coil.values.items() if value or value == 0
                }
                coil.values["dp_is_ceiling"] = any(one.values.get("dp_is_ceiling") for one in (coil, record))
                coil.circuit = coil.circuit or record.circuit
    return coils


def _repeated(record: Record, other: Record) -> None:
    first, second = sorted((record, other), key=lambda one: (one.table.number, one.row.number))
    elsewhere = first.table.sheet is not second.table.sheet
    where = f"row {first.row.number}" + (f" of sheet '{first.table.sheet.name}'" if elsewhere else "")
    remedy = "Give each its own tag, or delete one" + (", or read one sheet with --sheet." if elsewhere else ".")
    second.fault("tag", f"'{second.tag}' is in {where} too. {remedy}")


def _named(coils: Sequence[Record], site: Site) -> Iterator[Record]:
    """A circuit keeps the tag that it has in the job, even when a revision gives its unit a coil more or less."""
    for coil in coils:
        long = f"{coil.tag}/{coil.circuit}"
        was_alone = coil.tag in site and (site.service(coil.tag) or coils[0].circuit) == coil.circuit
        if coil.table.is_export and not coils[1:]:
            yield coil
        elif coil.circuit and (long in site or (coils[1:] and not was_alone)):
            yield replace(coil, tag=long)
        elif not coil.circuit and coil.tag not in site and not coil.is_sized:
            parts = [f"{coil.tag}/{name}" for name in FIELDS["service"].choices if f"{coil.tag}/{name}" in site]
            yield from (replace(coil, tag=tag) for tag in parts or [coil.tag])
        else:
            yield coil
