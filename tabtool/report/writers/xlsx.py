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
    Table,
    Tiles,
    Toned,
    text_of,
    without_empty_columns,
)

_PAPERS = {"a4": 9, "letter": 1}
_TONES = {"good": svg.GOOD, "bad": svg.BAD, "doubt": svg.DOUBT, "quiet": svg.QUIET}
_LINE, _TALLEST = 15, 409  # points


def write_xlsx(document: Document, path: Path, paper: str) -> list[str]:
    with Workbook(stream := BytesIO(), {"in_memory": True, "nan_inf_to_errors": True}) as book:
        book.set_properties({"title": svg.printable(f"{document.project}: {document.title}")})
        formats: dict[object, Any] = {}
        about = [("Project", document.project), ("Address", document.address), ("Firm", ", ".join(document.firm))]
        cover = (
            [Section("Report", [Heading(document.title), Pairs([*about, *document.cover.rows])])]
            if document.cover
            else []
        )
        for section in (*cover, *document.sections):
            blocks = [block.points if isinstance(block, Drawing) else block for block in section.blocks]
            if any(block and not isinstance(block, Heading) for block in blocks):
                _Sheet(book, formats, section, document, paper).fill([block for block in blocks if block])
    path.write_bytes(stream.getvalue())
    return []


class _Sheet:
    def __init__(self, book: Any, formats: dict[object, Any], section: Section, document: Document, paper: str) -> None:
        self._book, self._formats, self._section, self._document = book, formats, section, document
        self._sheet, self._row, self._widths = book.add_worksheet(section.title), 0, [26.0, 84.0]
        self._sheet.set_paper(_PAPERS[paper])
        self._sheet.fit_to_pages(1, 0)
        self._sheet.hide_gridlines(2)
        self._sheet.set_header(f"&C&B{SIMULATED}" if document.simulated else "")
        self._sheet.set_footer(f"&L{document.edition} · {document.digest[:16]}&RPage &P of &N")
        if section.wide:
            self._sheet.set_landscape()

    def fill(self, blocks: Sequence[Block]) -> None:
        tables = [block for block in blocks if isinstance(block, Table)]
        if tables:
            widest = max((table.columns for table in tables), key=len)
            scale = (190 if self._section.wide else 130) / sum(column.share for column in widest)
            self._widths = [column.share * scale for column in widest]
            self._widths[0] = max(self._widths[0], 26 * any(isinstance(block, Pairs) for block in blocks))
            if len({tuple(table.columns) for table in tables}) > 1:  # unlike tables share the sheet's columns
                self._widths = [max(width, 12.0) for width in self._widths]
        for place, width in enumerate(self._widths):
            self._sheet.set_column(place, place, width)
        if self._document.simulated:
            self._across(0, SIMULATED, bold=True, bg_color="#ffe08a")
        self._across(0, self._section.title, bold=True, font_size=14, font_color=svg.ACCENT)
        for block in blocks:
            self._block(block, only_table=len(tables) == 1)

    def _block(self, block: Block, only_table: bool) -> None:
        match block:
            case Heading():
                self._row += 1
                self._across(0, block.text, bold=True)
            case Paragraph():
                self._across(0, block.text)
            case Pairs() | Tiles():
                for label, value in block.rows:
                    self._put(0, label, font_color=svg.QUIET)
                    self._across(1, value, align="left")
            case Signature():
                for line in block.lines:
                    self._row += 1
                    self._across(0, line, bottom=1, font_color=svg.QUIET)
            case Table():
                self._table(block, only_table)

    def _table(self, table: Table, only: bool) -> None:
        if any(isinstance(cell, PageOf) for row in table.rows for cell in row):
            rows = [["" if isinstance(cell, PageOf) else cell for cell in row] for row in table.rows]
            table = without_empty_columns(table.columns, rows)
        top, sides = self._row, ["left" if column.unit is None else "right" for column in table.columns]
        for place, column in enumerate(table.columns):
            self._put(place, column.title, bold=True, font_color="#ffffff", bg_color=svg.ACCENT, align=sides[place])
        for number, row in enumerate(table.rows):
            self._row += 1
            shade = {"bg_color": svg.WASH} if number in table.strong else {}
            for place, cell in enumerate(row):
                self._put(place, cell, bottom=1, bottom_color=svg.RULE, align=sides[place], **shade)
            if note := table.notes.get(number):
                self._row += 1
                self._across(1, note, font_color=svg.QUIET)
                self._row -= 1
        if only and top < 8:
            self._sheet.freeze_panes(top + 1, 0)
            self._sheet.repeat_rows(top)
        self._row += 2

    def _across(self, column: int, cell: Cell, **style: object) -> None:
        """Fill the rest of the row. Excel does not fit a merged cell's height to its text, so that is done here."""
        if column < len(self._widths) - 1:
            self._sheet.merge_range(self._row, column, self._row, len(self._widths) - 1, "", self._format(style))
            room = sum(self._widths[column:])
            if (lines := sum(math.ceil(1.1 * len(line) / room) for line in text_of(cell).split("\n"))) > 1:
                self._sheet.set_row(self._row, min(_LINE * lines, _TALLEST))
        self._put(column, cell, **style)
        self._row += 1

    def _put(self, column: int, cell: Cell, **style: object) -> None:
        if isinstance(cell, Number):
            decimals = len(cell.text.partition(".")[2])
            style["num_format"] = "0." + "0" * decimals if decimals else "0"
            self._sheet.write_number(self._row, column, float(f"{cell.value:.10g}"), self._format(style))
            return
        if isinstance(cell, Toned):
            style |= {"font_color": _TONES[cell.tone], "bold": cell.tone != "quiet"}
        if not (text := text_of(cell)):
            self._sheet.write_blank(self._row, column, None, self._format(style))
        elif text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its own rich text
            self._sheet.write_rich_string(self._row, column, text[:1], text[1:2], text[2:], self._format(style))
        else:
            self._sheet.write_string(self._row, column, text, self._format(style))

    def _format(self, style: dict[str, object]) -> Any:
        if (key := tuple(sorted(style.items()))) not in self._formats:
            self._formats[key] = self._book.add_format({"text_wrap": True, "valign": "top", **style})
        return self._formats[key]
