"""A list of the installed units, each of which names its type in a schedule of types that gives the figures."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

from ..site.equipment import tag_key
from .columns import Column
from .sheet import Row, Sheet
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
        marks = table.column("type_mark") or _column_of_marks(table, tables)
        if not marks:
            continue
        table.put(marks, replace(marks, field="type_mark", why_not="", doubtful=False))
        if "tag" not in table.used:
            _name_rows(table)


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
