"""A list of the installed units, each of which names its type in a schedule of types that gives the figures."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

from ..site.equipment import tag_key
from ..text import join_limited
from .columns import Column
from .sheet import Row, Sheet, letter
from .table import Table, cell_text
from .titles import lists_pumps, lists_valves

_TYPE_SENSES = {"type", "kind", "model"}
_NAME_SENSES = {"tag", "number", "name", "unit", "terminal"}
_PLACE_SENSES = {"location", "area", "floor", "branch"}


def type_marks(tables: Sequence[Table], other_than: Table | None = None) -> set[str]:
    """Give the keys of the tags that have water flows, any of which may stand for a type."""
    sized = (table for table in tables if table is not other_than and table.gives_flows and not lists_pumps(table))
    return {tag_key(table.tag_of(row)) for table in sized for row in table.rows} - {""}


def mostly_names(sheet: Sheet, marks: Collection[str]) -> bool:
    """Tell whether most rows of a sheet hold one of the marks, so that it may be a list whatever its header says."""
    naming = sum(any(tag_key(cell) in marks for cell in row.filled) for row in sheet.rows)
    return naming > max(len(sheet.rows) / 2, 1)


def find_unit_lists(tables: Sequence[Table]) -> None:
    """Read as `Of type` each column that names the types of another table, and see that its rows have names."""
    for table in tables:
        _warn_of_list_above(table)
        marks = table.column("type_mark") or _column_of_marks(table, tables)
        if not marks:
            _warn_of_shortened_marks(table, tables)
            continue
        _refuse_further_marks(table, marks, tables)
        table.put(marks, replace(marks, field="type_mark", why_not="", doubtful=False))
        if "tag" not in table.used:
            _name_rows(table)


def _warn_of_list_above(table: Table) -> None:
    """A list whose header is not understood looks like notes above the next table."""
    rows = [row for row in table.preamble if len(row.filled) > 1]
    marks = type_marks([table]) if rows else set()
    naming = [row for row in rows if any(tag_key(cell) in marks for cell in row.filled)]
    if len(naming) > 1:
        problem = f"{len(naming)} rows from here name the tags of the table below, and were not read."
        remedy = "If they list units of those types, head their columns Tag and Type."
        table.warn(naming[0], None, f"{problem} {remedy}")


def _refuse_further_marks(table: Table, marks: Column, tables: Sequence[Table]) -> None:
    """A row makes one unit, so a second column of types, as for each room of a flat, would be lost."""
    types = _types_named(table, marks, tables)
    for column in table.columns:
        if column.chosen or column.kind or column.senses & {"note", "parent"}:
            continue
        further = [row for row in table.rows if tag_key(cell_text(row, column)) in types]
        is_a_copy = all(cell_text(row, column) == cell_text(row, marks) for row in further)
        if not is_a_copy and len(further) > len(table.cells(column)) / 2:
            problem = f"it names types, as column {letter(marks.place)} does, but a row makes one unit."
            remedy = f"Give each unit a row, or leave the column out {table.how_to_map(column, 'ignore')}."
            table.fault(None, column, f"{problem} {remedy}")


def _types_named(table: Table, marks: Column, tables: Sequence[Table]) -> set[str]:
    """Give the marks of every schedule of types that a column draws on."""
    named = set(map(tag_key, table.cells(marks)))
    schedules = (type_marks([other]) for other in tables if other is not table)
    # A mark like `A` or `2` may as well be a wing or a floor.
    return {mark for found in schedules if found & named for mark in found if len(mark) > 1 and not mark.isdecimal()}


def _warn_of_shortened_marks(table: Table, tables: Sequence[Table]) -> None:
    """A list's type `A` may be the schedule's `FC-A`, but that is too little to go by."""
    endings = _type_endings(table)
    if not endings:
        return
    for other in tables:
        if not other.gives_flows or lists_pumps(other):
            continue
        tags = [tag for tag in map(other.tag_of, other.rows) if tag and _ending(tag) in endings]
        if tags:
            problem = f"{join_limited(tags)} may be the types of the units listed at {table.place(None)}."
            remedy = "If so, write each type alike in both tables. As it is, those units are left out."
            other.warn(None, None, f"{problem} {remedy}")


def _type_endings(table: Table) -> set[str]:
    """Give the ending of each type in a table that may be a list of units."""
    if table.gives_flows or table.is_air_side or lists_valves(table):
        return set()
    columns = [column for column in table.columns if column.senses & _TYPE_SENSES]
    return {_ending(cell) for column in columns for cell in table.cells(column)}


def _ending(mark: str) -> str:
    """Give `a` of `FC-A` and of `Type A`."""
    return re.split(r"[\W_]+", mark.casefold())[-1] or mark


def _column_of_marks(table: Table, tables: Sequence[Table]) -> Column | None:
    if len(tables) < 2 or table.is_export or lists_valves(table):
        return None
    candidates = [column for column in table.columns if not column.kind and _may_hold_marks(table, column)]
    marks = type_marks(tables, other_than=table) if candidates else set()
    for column in candidates:
        cells = [tag_key(cell) for cell in table.cells(column)]
        naming = sum(cell in marks for cell in cells)
        if naming and (column.field == "tag" or naming >= len(cells) / 2):  # other units may need no water
            return column
    return None


def _may_hold_marks(table: Table, column: Column) -> bool:
    """Tell a column of types from one that names the air handler, or that only continues another table."""
    if column.medium == "air" or column.senses & {"air-handler", "system", "parent", "area", "other", "note"}:
        return False
    if column.field == "tag":
        return not table.gives_flows and _repeats_in_several_places(table, column)
    if column.chosen:
        return False
    if column.senses & _TYPE_SENSES:
        return True
    cells = table.cells(column)
    has_figures = any(other.unit for other in table.columns)
    return not has_figures and not column.senses & _PLACE_SENSES and len(set(cells)) < len(cells)


def _repeats_in_several_places(table: Table, tags: Column) -> bool:
    places = [
        column for column in table.columns if column is not tags and column.senses & (_PLACE_SENSES | _NAME_SENSES)
    ]
    seen = {(tag_key(cell_text(row, tags)), *(cell_text(row, place) for place in places)) for row in _rows(table, tags)}
    return len(seen) > len({mark for mark, *_ in seen})


def _rows(table: Table, marks: Column) -> list[Row]:
    return [row for row in table.rows if cell_text(row, marks) and len(row.filled) > 1]


def _name_rows(table: Table) -> None:
    """Name each unit by a column that tells the rows apart. Failing that, name it by its type and its place."""
    marks = table.used["type_mark"][0]
    rows = _rows(table, marks)
    others = [column for column in table.columns if column.field != "type_mark" and not column.kind]
    naming = [column for column in others if column.senses & _NAME_SENSES]
    naming += [column for column in others if column.senses & {"location", "area"}]
    for column in naming:
        names = {row.number: cell_text(row, column) for row in rows}
        if all(names.values()) and len(set(map(tag_key, names.values()))) == len(rows):
            table.row_tags = names
            if not column.field:
                table.put(column, replace(column, field="tag", why_not=""))
            return
    _name_by_type_and_place(table, marks, rows)


def _name_by_type_and_place(table: Table, marks: Column, rows: Sequence[Row]) -> None:
    names = {row.number: f"{cell_text(row, marks)} {table.text(row, 'location')}".strip() for row in rows}
    totals = Counter(map(tag_key, names.values()))
    so_far: Counter[str] = Counter()
    for number, name in names.items():
        so_far[tag_key(name)] += 1
        table.row_tags[number] = f"{name} #{so_far[tag_key(name)]}" if totals[tag_key(name)] > 1 else name
