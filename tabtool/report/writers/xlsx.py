"""The report as a workbook, a sheet for each section. Figures are numbers, and text is never a formula."""

import math
from collections.abc import Sequence
from io import BytesIO
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook

from .. import svg
from ..document import (
    SIMULATED,
    Block,
    Cell,
    Document,
    Drawing,
    Heading,
    Number,
    PageOf,
    Pairs,
    Paragraph,
    Section,
    Signature,
    StyledCell,
    Table,
    Tiles,
    Tone,
    text_of,
    without_empty_columns,
)

_PAPER_CODES = {"a4": 9, "letter": 1}  # as Excel numbers them
_COLOURS: dict[Tone, str] = {"good": svg.GOOD, "bad": svg.BAD, "doubt": svg.DOUBT, "quiet": svg.QUIET}
_MOST_FROZEN_ROWS = 8  # more would leave little of the window to scroll in

# In points.
_LINE_HEIGHT = 15
_TALLEST_ROW = 409  # Excel's limit

# In characters, as Excel measures columns.
_PORTRAIT_WIDTH = 130
_LANDSCAPE_WIDTH = 190
_LABEL_WIDTH = 26.0
_VALUE_WIDTH = 84.0
_LEAST_SHARED_WIDTH = 12.0  # of a column that unlike tables share


def write_xlsx(document: Document, path: Path, paper: str) -> list[str]:
    stream = BytesIO()
    with Workbook(stream, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        book.set_properties({"title": svg.printable(f"{document.project}: {document.title}")})
        formats = _Formats(book)
        for section in (*_cover_sections(document), *document.sections):
            blocks = _without_drawings(section.blocks)
            if not all(isinstance(block, Heading) for block in blocks):
                sheet = book.add_worksheet(section.title)
                _set_up_printing(sheet, document, section, paper)
                _SheetWriter(sheet, formats, _column_widths(blocks, section.wide)).write(document, section, blocks)
    path.write_bytes(stream.getvalue())
    return []


def _cover_sections(document: Document) -> list[Section]:
    if not document.cover:
        return []
    about = [("Project", document.project), ("Address", document.address), ("Firm", ", ".join(document.firm))]
    return [Section("Report", [Heading(document.title), Pairs([*about, *document.cover.rows])])]


def _without_drawings(blocks: Sequence[Block]) -> list[Block]:
    """Put its table of points in place of each drawing that has one, and leave out the other drawings."""
    kept: list[Block] = []
    for block in blocks:
        if not isinstance(block, Drawing):
            kept.append(block)
        elif block.points:
            kept.append(block.points)
    return kept


def _without_page_numbers(table: Table) -> Table:
    if not any(isinstance(cell, PageOf) for row in table.rows for cell in row):
        return table
    rows = [["" if isinstance(cell, PageOf) else cell for cell in row] for row in table.rows]
    return without_empty_columns(table.columns, rows)


def _set_up_printing(sheet: Any, document: Document, section: Section, paper: str) -> None:
    sheet.set_paper(_PAPER_CODES[paper])
    sheet.fit_to_pages(1, 0)
    sheet.hide_gridlines(2)
    sheet.set_header(f"&C&B{SIMULATED}" if document.simulated else "")
    sheet.set_footer(f"&L{document.revision} · {document.digest[:16]}&RPage &P of &N")
    if section.wide:
        sheet.set_landscape()


def _column_widths(blocks: Sequence[Block], wide: bool) -> list[float]:
    """Size a sheet's columns for the table that has the most."""
    layouts = [tuple(block.columns) for block in blocks if isinstance(block, Table)]
    if not layouts:
        return [_LABEL_WIDTH, _VALUE_WIDTH]
    shares = [column.share for column in max(layouts, key=len)]
    scale = (_LANDSCAPE_WIDTH if wide else _PORTRAIT_WIDTH) / sum(shares)
    widths = [share * scale for share in shares]
    if any(isinstance(block, Pairs) for block in blocks):
        widths[0] = max(widths[0], _LABEL_WIDTH)
    if len(set(layouts)) > 1:
        widths = [max(width, _LEAST_SHARED_WIDTH) for width in widths]
    return widths


class _Formats:
    """A workbook's cell formats, each made only once."""

    def __init__(self, book: Any) -> None:
        self._book = book
        self._made: dict[object, Any] = {}

    def get(self, style: dict[str, object]) -> Any:
        key = tuple(sorted(style.items()))
        if key not in self._made:
            self._made[key] = self._book.add_format({"text_wrap": True, "valign": "top", **style})
        return self._made[key]


class _SheetWriter:
    """Writes a section's blocks down a worksheet."""

    def __init__(self, sheet: Any, formats: _Formats, widths: list[float]) -> None:
        self._sheet = sheet
        self._formats = formats
        self._widths = widths
        self._row = 0  # the next to be written

    def write(self, document: Document, section: Section, blocks: Sequence[Block]) -> None:
        for column, width in enumerate(self._widths):
            self._sheet.set_column(column, column, width)
        if document.simulated:
            self._finish_row(0, SIMULATED, bold=True, bg_color="#ffe08a")
        self._finish_row(0, section.title, bold=True, font_size=14, font_color=svg.ACCENT)
        has_one_table = sum(isinstance(block, Table) for block in blocks) == 1
        for block in blocks:
            self._block(block, has_one_table)

    def _block(self, block: Block, has_one_table: bool) -> None:
        match block:
            case Heading():
                self._row += 1
                self._finish_row(0, block.text, bold=True)
            case Paragraph():
                self._finish_row(0, block.text)
            case Pairs() | Tiles():
                for label, value in block.rows:
                    self._put(0, label, font_color=svg.QUIET)
                    self._finish_row(1, value, align="left")
            case Signature():
                for line in block.lines:
                    self._row += 1
                    self._finish_row(0, line, bottom=1, font_color=svg.QUIET)
            case Table():
                if has_one_table and self._row < _MOST_FROZEN_ROWS:
                    self._sheet.freeze_panes(self._row + 1, 0)
                    self._sheet.repeat_rows(self._row)
                self._table(_without_page_numbers(block))

    def _table(self, table: Table) -> None:
        sides = ["left" if column.unit is None else "right" for column in table.columns]
        for index, column in enumerate(table.columns):
            self._put(index, column.title, bold=True, font_color="#ffffff", bg_color=svg.ACCENT, align=sides[index])
        self._row += 1
        for row_index, row in enumerate(table.rows):
            shade = {"bg_color": svg.WASH} if row_index in table.group_rows else {}
            for index, cell in enumerate(row):
                self._put(index, cell, bottom=1, bottom_color=svg.RULE, align=sides[index], **shade)
            self._row += 1
            if table.notes.get(row_index):
                self._finish_row(1, table.notes[row_index], font_color=svg.QUIET)
        self._row += 1

    def _finish_row(self, column: int, cell: Cell, **style: object) -> None:
        """Write a cell across the rest of the row, and move on to the next."""
        last_column = len(self._widths) - 1
        if column < last_column:
            self._sheet.merge_range(self._row, column, self._row, last_column, "", self._formats.get(style))
            self._fit_height(text_of(cell), sum(self._widths[column:]))
        self._put(column, cell, **style)
        self._row += 1

    def _fit_height(self, text: str, width: float) -> None:
        """Make the row tall enough for a merged cell's text, which Excel does not do itself."""
        lines = sum(math.ceil(1.1 * len(line) / width) for line in text.split("\n"))  # wrapping wastes about a tenth
        if lines > 1:
            self._sheet.set_row(self._row, min(_LINE_HEIGHT * lines, _TALLEST_ROW))

    def _put(self, column: int, cell: Cell, **style: object) -> None:
        if isinstance(cell, Number):
            decimals = len(cell.text.partition(".")[2])
            style["num_format"] = "0." + "0" * decimals if decimals else "0"
            self._sheet.write_number(self._row, column, float(f"{cell.value:.10g}"), self._formats.get(style))
            return
        if isinstance(cell, StyledCell):
            style |= {"font_color": _COLOURS[cell.tone], "bold": cell.tone != "quiet"}
        text = text_of(cell)
        cell_format = self._formats.get(style)
        if not text:
            self._sheet.write_blank(self._row, column, None, cell_format)
        elif text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its own rich text
            self._sheet.write_rich_string(self._row, column, text[:1], text[1:2], text[2:], cell_format)
        else:
            self._sheet.write_string(self._row, column, text, cell_format)
