"""Telling the rows of a header from titles and from figures, and which of its cells stand over which column."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from .header_vocabulary import UNKNOWN, header_cell, is_empty, senses, unit_in
from .sheet import Row, Sheet, starts_with_number

# Our own judgement. The drawings that were seen have up to three rows of headers.
_MOST_HEADER_ROWS = 4
_GUESS_WITHIN = 30  # rows
ROWS_SAMPLED = 200  # to see what a column's cells are like

_FIGURE = re.compile(r"[-+\[(]?[.,]?\d[\d.,/' ]*[\])]? ?(\D.*)?")


def usual_unit(cells: Sequence[str]) -> str:
    """Give the unit that most of the figures in some cells are written with, if they have one."""
    units = Counter(unit_in(found[1] or "") for found in map(_FIGURE.fullmatch, cells) if found)
    return units.most_common(1)[0][0] if units else ""


def has_figures(row: Row) -> bool:
    for cell in row.cells:
        if not starts_with_number(cell) or cell.startswith("("):
            continue
        found = _FIGURE.fullmatch(cell)
        if found and (not found[1] or unit_in(found[1])):
            return True
    return False


def is_title(row: Row) -> bool:
    """Tell a title from the last row of the table above it, which may be a lone tag."""
    first = row.filled[0]
    if len(row.filled) == 1 and not re.fullmatch(r"\S*\d\S*", first):
        return True
    if len(row.filled) == 2 and first.endswith(":"):
        return True
    return "title" in senses(first) and not has_figures(row)


def header_around(rows: Sequence[Row], index: int, key_place: int, earliest: int) -> range:
    """Give the indexes of a header's rows, from the one that names the column of tags."""
    first = index
    end = index + 1
    while end < len(rows) and end - first < _MOST_HEADER_ROWS and _continues_header(rows[end], key_place):
        end += 1
    while first > earliest and end - first < _MOST_HEADER_ROWS and _holds_groups(rows[first - 1], rows[first]):
        first -= 1
    return range(first, end)


def _continues_header(row: Row, key_place: int) -> bool:
    under_key = row.at(key_place)
    if has_figures(row):
        return False
    if not is_empty(under_key) and not set(senses(under_key)) <= {"tag", "number", "name", "unit", "type"}:
        return False
    cells = [header_cell(cell) for cell in row.filled if not is_empty(cell)]
    if any(cell.units for cell in cells):
        return True
    known = [cell for cell in cells if set(senses(cell.words)) - {UNKNOWN, "floor", "area"}]
    may_be_subheading = len(cells) <= 1 and not under_key and bool(row.at(0))
    return len(known) > len(cells) / 2 and not may_be_subheading


def _holds_groups(row: Row, below: Row) -> bool:
    """Tell whether a row holds labels like `HEATING COIL`, over groups of the columns below."""
    stands_apart = row.number != below.number - 1 and len(row.filled) <= 1
    if has_figures(row) or stands_apart or any(":" in cell for cell in row.cells):
        return False
    if any("title" in senses(cell) for cell in row.filled):
        return False
    first_place = next(place for place, cell in enumerate(below.cells) if cell)
    if len(row.filled) == 1 and any(row.cells[:first_place]):
        return False  # it is a title, over tags that have no header
    return any(set(senses(cell)) - {UNKNOWN} for place, cell in enumerate(row.cells) if place != first_place)


def guessed_header(rows: Sequence[Row]) -> range:
    """Take the fullest row of words before the first row of figures for a header. If there is none, it is empty."""
    opening = rows[:_GUESS_WITHIN]
    figured = (index for index, row in enumerate(opening) if len(row.filled) > 1 and has_figures(row))
    first_figures = next(figured, len(opening))
    worded = [index for index in range(first_figures) if len(rows[index].filled) > 1]
    if worded:
        first = max(worded, key=lambda index: len(rows[index].filled))
        has_two_rows = first + 1 < first_figures and _continues_header(rows[first + 1], 0)
        return range(first, first + 2 if has_two_rows else first + 1)
    if first_figures < len(opening):
        return range(first_figures, first_figures)
    return range(1)


def texts_over_columns(sheet: Sheet, header: Sequence[Row], width: int) -> list[tuple[str, ...]]:
    """Give the header's cells over each column, from the top down.

    A label with cells under it spans its merged range, or else the empty cells up to the next label or group.
    """
    over: list[list[str]] = [[] for _ in range(width)]
    starts: set[int] = set()
    for depth, row in enumerate(header):
        starts |= {place for place, cell in enumerate(row.cells) if cell}
        for place, text in _spread_labels(sheet, row, header[depth + 1 :], starts, width):
            over[place].append(text)
    return [tuple(texts) for texts in over]


def _spread_labels(
    sheet: Sheet, row: Row, below: Sequence[Row], starts: set[int], width: int
) -> Iterator[tuple[int, str]]:
    """Give each place that a label of one header row stands over, with the label."""
    text = ""
    last_place = -1
    for place in range(width):
        has_cell_below = any(lower.at(place) for lower in below)
        if place in starts:
            text = "" if is_empty(row.at(place)) else row.at(place)
            last_place = width if has_cell_below else place
            if (row.number, place) in sheet.merged:
                last_place = sheet.merged[row.number, place][1]
        if text and place <= last_place and (place in starts or has_cell_below):
            yield place, text
