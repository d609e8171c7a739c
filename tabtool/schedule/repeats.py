"""Several records with one tag: a unit's two coils, a coil that goes on in another table, or one at two duties."""

from collections.abc import Sequence

from .columns import FLOWS, SIZED_BY, kind_of
from .header_vocabulary import duty_in
from .records import Record
from .selection import row_address


def merged_coils(records: Sequence[Record]) -> list[Record]:
    """Give a record for each coil of one unit."""
    coils: list[Record] = []
    for record in sorted(_at_one_duty(records), key=lambda record: not record.is_sized):
        same_coils = [coil for coil in coils if _may_be_same_coil(coil, record)]
        for coil in same_coils:
            if _continues(record, coil):
                coil.absorb(record)
            elif record.table.is_air_side:
                record.table.skip(record.row, f"it says more of {record.tag}, but nothing of its water")
            else:
                refuse_repeat(record, coil)
        if same_coils:
            continue
        if record.is_sized or record.faulty or record.flow_unread or not coils or record.values.get("type") == "branch":
            coils.append(record)
        else:
            record.table.skip(record.row, f"the {record.circuit} coil of {record.tag} has no water flow")
    return coils


def _may_be_same_coil(first: Record, second: Record) -> bool:
    return not first.circuit or not second.circuit or first.circuit == second.circuit


def _continues(record: Record, coil: Record) -> bool:
    """Tell whether a record only adds to what other tables say of a coil."""
    if any(table is record.table for table, _ in coil.rows) or _are_in_different_places(record, coil):
        return False
    in_both = {name for name, value in record.values.items() if value and coil.values.get(name)}
    return all(coil.values[name] == record.values[name] for name in in_both if kind_of(name))


def _are_in_different_places(first: Record, second: Record) -> bool:
    """Two rows with a flow each, and with another room or another parent, are two units under one tag."""
    if not all(any(record.values.get(name) for name in FLOWS) for record in (first, second)):
        return False
    pairs = ((first.values.get(name), second.values.get(name)) for name in ("location", "parent", "new_branch"))
    return any(here and there and here != there for here, there in pairs)


def _at_one_duty(records: Sequence[Record]) -> list[Record]:
    """Where one table lists a coil at several duties, keep the one to balance to."""
    if len(records) == 1:
        return list(records)
    by_coil: dict[tuple[int, str], list[Record]] = {}
    for record in records:
        by_coil.setdefault((record.table.number, record.circuit), []).append(record)
    kept = []
    for duties in by_coil.values():
        if len(duties) == 1 or not _are_duties(duties):
            kept += duties
            continue
        taken = max(duties, key=lambda record: (_duty(record) == "in service", _size(record)))
        kept.append(taken)
        for other in duties:
            if other is not taken:
                _skip_duty(other, taken)
    return kept


def _size(record: Record) -> float:
    return next((float(record.values[name]) for name in SIZED_BY if record.values.get(name)), 0.0)


def _duty(record: Record) -> str | None:
    return next(filter(None, map(duty_in, record.row.filled)), None)


def _are_duties(records: Sequence[Record]) -> bool:
    """Rows with different flows are duties only if they say so. Otherwise one tag is likely a slip."""
    first, *others = records
    if first.table.is_plain or not all(record.is_sized for record in records):
        return False
    if any(_are_in_different_places(first, other) for other in others):
        return False
    if all(_size(other) == _size(first) for other in others):
        return True
    names = [tuple(cell for cell in record.row.filled if duty_in(cell)) for record in records]
    return len(set(names)) == len(records)


def _skip_duty(other: Record, taken: Record) -> None:
    table = other.table
    table.skip(other.row, f"{other.tag} is taken from row {taken.row.number}")
    if _size(other) == _size(taken):
        advice = "If they are two units, give each its own tag."
        table.warn(other.row, None, f"{other.tag} is in row {taken.row.number} too, so it was taken once. {advice}")
    else:
        how = table.how_to_skip(row_address(table, taken.row))
        found = f"{other.tag} is listed at more than one duty, and that of row {taken.row.number} was taken."
        table.warn(other.row, None, f"{found} To take another, skip that row {how}.")


def refuse_repeat(record: Record, other: Record) -> None:
    other_table, other_row = next((pair for pair in other.rows if pair[0] is record.table), other.rows[0])
    pairs = [(record.table, record.row), (other_table, other_row)]
    (first_table, first_row), (table, row) = sorted(pairs, key=lambda pair: (pair[0].number, pair[1].number))
    where = f"row {first_row.number}"
    remedy = f"Give each its own tag, or skip one {table.how_to_skip(row_address(table, row))}."
    if first_table.sheet is not table.sheet:
        where += f" of sheet '{first_table.sheet.name}'"
        remedy += " Or read one sheet with --sheet."
    table.fault(row, "tag", f"'{record.tag}' is in {where} too. {remedy}")
