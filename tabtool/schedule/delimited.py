"""Text as a sheet, by each separator that it may have been saved with."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice

from ..errors import Refused
from ..files import one_line
from .sheet import MOST_COLUMNS, Row, Sheet, filled_rows, too_long

SPACES = "  "
_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_MOST_LINES = 2_200_000  # with the blank ones: twice what a spreadsheet can hold
# How much of a file is tried with each separator. By our own judgement, the first header lies well within it.
_OPENING_ROWS = 120
_OPENING_CHARACTERS = 200_000


def text_sheet(where: str, text: str, merit: Callable[[Sheet], int]) -> Sheet:
    """Split text by the separator under which its opening has most `merit`, or failing that the most even rows."""
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if max(text.count("\r"), text.count("\n")) > _MOST_LINES:
        raise too_long(where)

    def score(separator: str) -> tuple[int, int]:
        opening = islice(_rows(where, text[:_OPENING_CHARACTERS], separator, strict=False), _OPENING_ROWS)
        try:
            sheet = Sheet(where, filled_rows(where, opening), separator=separator)
        except Refused:
            return -1, 0
        widths = [len(row.cells) for row in sheet.rows if len(row.cells) > 1]
        return merit(sheet), max(map(widths.count, widths), default=0)

    separator = max(_SEPARATORS, key=score)
    return Sheet(where, filled_rows(where, _rows(where, text, separator, strict=True)), separator=separator)


def _rows(where: str, text: str, separator: str, strict: bool) -> Iterator[Row]:
    """Give the rows that are not blank. Unless `strict`, a quote that is never closed swallows the rows after it."""
    lines: Iterator[list[str]]
    if separator == SPACES:
        lines = (re.split(" {2,}", line.strip()) for line in io.StringIO(text, newline=""))
    else:
        trimmed = re.sub(rf'(?<=") +(?={re.escape(separator)}|\r|\n|$)', "", text)
        lines = csv.reader(io.StringIO(trimmed, newline=""), delimiter=separator, skipinitialspace=True, strict=strict)
    number = 0
    try:
        for number, cells in enumerate(lines, 1):
            if not any(cells):
                continue
            if any(cells[MOST_COLUMNS:]):
                raise Refused(f"{where}, row {number}: it has over {MOST_COLUMNS:,} columns.")
            yield Row(number, [one_line(cell.replace("\u200b", "")) for cell in cells[:MOST_COLUMNS]])
    except csv.Error as error:
        raise Refused(f"{where}, row {number + 1}: its quotation marks do not pair up ({error}).") from error
