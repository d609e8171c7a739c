"""From a file, or from pasted text, to the tables in it."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path

from ..errors import Refused
from ..files import WORKBOOK_MARKS, decoded, read_bytes
from ..text import counted
from .cell_values import Mark, settle_marks
from .column_selection import choose_columns
from .columns import FLOWS, SIZED_BY
from .delimited import SPACES, text_sheet
from .header_rows import guessed_header
from .headers import read_header
from .import_log import ImportLog
from .layout import TableFinder
from .pdf import is_pdf, pdf_sheets
from .selection import EVERYTHING, Selection, leave_out_rows
from .sheet import MOST_MB, MOST_ROWS, Pasted, Row, Sheet, starts_with_number, too_long
from .table import Table
from .table_choice import choose_tables
from .transposed import upright_sheets
from .unit_lists import find_unit_lists, mostly_names, type_marks
from .workbook import workbook_sheets

Source = Path | Pasted


def read_tables(
    source: Source,
    layout: str,
    log: ImportLog,
    selection: Selection = EVERYTHING,
    mapping: Mapping[str, str] | None = None,
    reshape: Callable[[Sheet], Sheet] = lambda sheet: sheet,
    decimal: Mark | None = None,
) -> list[Table]:
    """Read a file's tables, with their columns settled. `layout` is a section of headers.toml.

    Those that are passed over say why. If no header is understood, the one table given lacks its key column.
    """
    finder = TableFinder(layout, mapping or {}, log)

    def laid_out(sheet: Sheet) -> list[Sheet]:
        return upright_sheets(sheet) if layout == "schedule" else [reshape(sheet)]

    if layout == "schedule" and isinstance(source, Path) and is_pdf(source):
        as_saved = pdf_sheets(source, selection, log)
    else:
        as_saved = _sheets(source, selection, log, lambda sheet: max(map(finder.merit, laid_out(sheet))))
    sheets = [upright for sheet in as_saved if sheet.rows for upright in laid_out(sheet)]
    if not sheets:
        raise Refused(f"{source.name} is empty.")
    tables = _find_tables(finder, sheets, were_named=bool(selection.sheets))
    if sum(len(table.rows) for table in tables) > MOST_ROWS:
        raise too_long(source.name)
    for table in tables:
        choose_columns(table)
    if layout == "schedule":
        tables += _guessed_tables(finder, _without_tables(sheets, tables), tables)
        find_unit_lists(tables)
        choose_tables(source.name, tables, selection, log)
    _log_unrecognised(_without_tables(sheets, tables), log)
    log.faults += (f"{source.name} has no column '{name}' to map." for name in finder.unknown_columns)
    _make_ready(tables, selection, log, decimal)
    return tables


def _log_unrecognised(sheets: Sequence[Sheet], log: ImportLog) -> None:
    for sheet in sheets:
        log.skipped.append(f"{sheet.where}: no table was recognised in its {counted(len(sheet.rows), 'row')}.")


def _make_ready(tables: Sequence[Table], selection: Selection, log: ImportLog, decimal: Mark | None) -> None:
    """Join the wanted tables to the import's log, take out the rows to be skipped, and check the rest."""
    wanted = [table for table in tables if not table.passed_over]
    for table in wanted:
        log.extend(table.log)
        table.log = log
    leave_out_rows(tables, selection.skip_rows, log)
    for table in wanted:
        _require_aligned(table)
        _require_own_flows(table)
    settle_marks(wanted, decimal)


def _sheets(source: Source, selection: Selection, log: ImportLog, merit: Callable[[Sheet], int]) -> list[Sheet]:
    if selection.pages:
        raise Refused(f"{source.name} is not a PDF, so it has no pages to choose from.")
    if isinstance(source, Pasted):
        return [text_sheet(source.name, source.text, merit)]
    raw = read_bytes(source, MOST_MB)
    if raw.startswith(WORKBOOK_MARKS):
        return workbook_sheets(source.name, raw, selection.sheets, log)
    if selection.sheets:
        raise Refused(f"{source.name} is not a workbook, so it has no sheet '{selection.sheets[0]}'.")
    text, code_page = decoded(raw, source.name)
    if code_page:
        log.warnings.append(f"{source.name} is not UTF-8, so it was read as {code_page}. Check any accented names.")
    return [text_sheet(source.name, text, merit)]


def _find_tables(finder: TableFinder, sheets: Sequence[Sheet], were_named: bool) -> list[Table]:
    """Find the tables that have tags; failing that, those that have rooms or risers; failing that, guess at one."""
    tables = [table for sheet in sheets for table in finder.tables(sheet, guess=were_named and not sheet.page)]
    if tables:
        return tables
    finder.allow_stand_ins()
    tables = [table for sheet in sheets for table in finder.tables(sheet)]
    if tables:
        return tables
    if sheets[0].page:
        return [table for sheet in sheets for table in finder.tables(sheet, guess=True)]
    fullest = max(sheets, key=lambda sheet: sum(len(row.filled) for row in sheet.rows))
    return finder.tables(fullest, guess=True)


def _without_tables(sheets: Sequence[Sheet], tables: Sequence[Table]) -> list[Sheet]:
    return [sheet for sheet in sheets if not any(table.sheet is sheet for table in tables)]


def _guessed_tables(finder: TableFinder, sheets: Sequence[Sheet], tables: Sequence[Table]) -> list[Table]:
    """Guess at a table in a sheet that has no known header, if it keeps naming the others' tags or has water flows."""
    marks = type_marks(tables) if sheets else set()
    listing = (sheet for sheet in sheets if mostly_names(sheet, marks) or (sheet.page and _names_a_flow(sheet)))
    found = [table for sheet in listing for table in finder.tables(sheet, guess=True)]
    for table in found:
        choose_columns(table)
    return found


def _names_a_flow(sheet: Sheet) -> bool:
    header = guessed_header(sheet.rows)
    cells = (cell for row in sheet.rows[: header.stop + 1] for cell in row.filled)
    return any(read_header((cell,), "schedule")[0].field in FLOWS for cell in cells)


def _require_aligned(table: Table) -> None:
    """In text, one separator too many or too few puts every later cell under the wrong header."""
    separator = table.sheet.separator
    if not separator or not table.header:
        return
    width = max(len(row.cells) for row in table.header)
    named_width = _named_width(table.header)
    rows_are_even = sum(len(row.cells) == width for row in table.rows) >= len(table.rows) / 2
    for row in filter(_has_numbers_after_first_cell, table.rows):
        sticks_out = (rows_are_even and len(row.cells) > width) or "".join(row.cells[named_width:]).isdigit()
        if separator == SPACES and len(row.cells) != width:
            table.fault(row, None, "spaces alone do not show which column each cell is in. Fill empty cells with '-'.")
        elif any(row.cells[width:]) or (sticks_out and _may_hold_split_number(row, separator)):
            remedy = f"Put quotes round a cell that holds '{separator}'."
            table.fault(row, None, f"it has more cells than the header. {remedy}")


def _named_width(header: Sequence[Row]) -> int:
    """Count the columns up to the last that has a header."""
    return max(place for row in header for place, cell in enumerate(row.cells, 1) if cell)


def _has_numbers_after_first_cell(row: Row) -> bool:
    return len(row.filled) > 1 and any(cell[:1].isdigit() or cell[:1] == "." for cell in row.cells[1:])


def _may_hold_split_number(row: Row, separator: str) -> bool:
    return separator == "," and any(left[-1:].isdigit() and right.isdigit() for left, right in pairwise(row.cells))


def _require_own_flows(table: Table) -> None:
    """A flow merged down over several units may be that of each, or of all."""
    if not table.sheet.merged:
        return
    fields = FLOWS if table.has_flow_column else SIZED_BY
    columns = {column.place: column for name in fields for column in table.used.get(name, ())}
    rows = {row.number: row for row in table.rows}
    for (top, place), (bottom, _) in table.sheet.merged.items():
        if bottom <= top or place not in columns or top not in rows or not starts_with_number(rows[top].at(place)):
            continue
        if len({table.tag_of(rows[number]) for number in range(top, bottom + 1) if number in rows}) == 1:
            continue  # it is one unit, on several rows
        if table.sheet.page:  # a drawing cannot be mended
            table.warn(rows[top], columns[place], f"it is merged down to row {bottom}, and was taken for each row's.")
        else:
            table.fault(rows[top], columns[place], f"it is merged down to row {bottom}. Give each row its own figure.")
