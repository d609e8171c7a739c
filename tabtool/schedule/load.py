"""From a file, or from pasted text, to the tables in it."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path

from ..errors import Refused
from ..files import WORKBOOK_MARKS, decoded, read_bytes
from .cell_values import Mark, settle_marks
from .column_selection import choose_columns
from .columns import SIZED_BY
from .delimited import SPACES, text_sheet
from .import_log import ImportLog
from .layout import TableFinder
from .sheet import MOST_MB, MOST_ROWS, Pasted, Row, Sheet, starts_with_number, too_long
from .table import Table
from .workbook import workbook_sheets

Source = Path | Pasted


def read_tables(
    source: Source,
    layout: str,
    log: ImportLog,
    sheets: Sequence[str] = (),
    mapping: Mapping[str, str] | None = None,
    reshape: Callable[[Sheet], Sheet] = lambda sheet: sheet,
    decimal: Mark | None = None,
) -> list[Table]:
    """Read a file's tables, with their columns settled. `layout` is a section of headers.toml.

    If no header is understood, the one table given lacks its key column.
    """
    finder = TableFinder(layout, mapping or {}, log)
    as_saved = _sheets(source, sheets, log, lambda sheet: finder.merit(reshape(sheet)))
    filled_sheets = [reshape(sheet) for sheet in as_saved if sheet.rows]
    if not filled_sheets:
        raise Refused(f"{source.name} is empty.")
    tables = _find_tables(finder, filled_sheets, were_named=bool(sheets))
    if sum(len(table.rows) for table in tables) > MOST_ROWS:
        raise too_long(source.name)
    _skip_sheets_without_tables(filled_sheets, tables, log)
    log.faults += (f"{source.name} has no column '{name}' to map." for name in finder.unknown_columns)
    for table in tables:
        choose_columns(table)
        _require_aligned(table)
        _require_own_flows(table)
    settle_marks(tables, decimal)
    return tables


def _sheets(source: Source, wanted: Sequence[str], log: ImportLog, merit: Callable[[Sheet], int]) -> list[Sheet]:
    if isinstance(source, Pasted):
        return [text_sheet(source.name, source.text, merit)]
    raw = read_bytes(source, MOST_MB)
    if raw.startswith(WORKBOOK_MARKS):
        return workbook_sheets(source.name, raw, wanted, log)
    if wanted:
        raise Refused(f"{source.name} is not a workbook, so it has no sheet '{wanted[0]}'.")
    text, code_page = decoded(raw, source.name)
    if code_page:
        log.warnings.append(f"{source.name} is not UTF-8, so it was read as {code_page}. Check any accented names.")
    return [text_sheet(source.name, text, merit)]


def _find_tables(finder: TableFinder, sheets: Sequence[Sheet], were_named: bool) -> list[Table]:
    """Find the tables that have tags; failing that, those that have rooms or risers; failing that, guess at one."""
    tables = [table for sheet in sheets for table in finder.tables(sheet, guess=were_named)]
    if tables:
        return tables
    finder.allow_stand_ins()
    tables = [table for sheet in sheets for table in finder.tables(sheet)]
    if tables:
        return tables
    fullest = max(sheets, key=lambda sheet: sum(len(row.filled) for row in sheet.rows))
    return finder.tables(fullest, guess=True)


def _skip_sheets_without_tables(sheets: Sequence[Sheet], tables: Sequence[Table], log: ImportLog) -> None:
    for sheet in sheets:
        if not any(table.sheet is sheet for table in tables):
            log.skipped.append(f"{sheet.where}: no table was recognised in its {len(sheet.rows):,} rows.")


def _require_aligned(table: Table) -> None:
    """In text, one separator too many or too few puts every later cell under the wrong header."""
    separator = table.sheet.separator
    if not separator or not table.header:
        return
    width = max(len(row.cells) for row in table.header)
    named_width = max(place for row in table.header for place, cell in enumerate(row.cells, 1) if cell)
    rows_are_even = sum(len(row.cells) == width for row in table.rows) >= len(table.rows) / 2
    for row in filter(_has_numbers_after_first_cell, table.rows):
        sticks_out = (rows_are_even and len(row.cells) > width) or "".join(row.cells[named_width:]).isdigit()
        if separator == SPACES and len(row.cells) != width:
            table.fault(row, None, "spaces alone do not show which column each cell is in. Fill empty cells with '-'.")
        elif any(row.cells[width:]) or (sticks_out and _may_hold_split_number(row, separator)):
            remedy = f"Put quotes round a cell that holds '{separator}'."
            table.fault(row, None, f"it has more cells than the header. {remedy}")


def _has_numbers_after_first_cell(row: Row) -> bool:
    return len(row.filled) > 1 and any(cell[:1].isdigit() or cell[:1] == "." for cell in row.cells[1:])


def _may_hold_split_number(row: Row, separator: str) -> bool:
    return separator == "," and any(left[-1:].isdigit() and right.isdigit() for left, right in pairwise(row.cells))


def _require_own_flows(table: Table) -> None:
    """A flow merged down over several units may be that of each, or of all."""
    if not table.sheet.merged:
        return
    columns = {column.place: column for name in SIZED_BY for column in table.used.get(name, ())}
    rows = {row.number: row for row in table.rows}
    for (top, place), (bottom, _) in table.sheet.merged.items():
        if bottom > top and place in columns and top in rows and starts_with_number(rows[top].at(place)):
            table.fault(rows[top], columns[place], f"it is merged down to row {bottom}. Give each row its own figure.")
