"""A table with its units across the top, turned so that each has a row."""

import re
from collections.abc import Sequence
from dataclasses import replace

from .columns import SIZED_BY
from .header_rows import has_figures
from .header_vocabulary import UNKNOWN, is_empty, senses
from .headers import read_header
from .sheet import MOST_COLUMNS, Row, Sheet

_TAG_LIKE = re.compile(r"[^\W\d_]{1,6}[- ._]?[\w.-]{0,6}\d[\w./-]{0,6}|[A-Z]{1,5}-[A-Z]{1,2}")
_MOST_LABEL_COLUMNS = 3  # a group, a name and a unit
_MOST_ROWS = 200  # of one such table: our own judgement, far beyond any data sheet


def upright_sheets(sheet: Sheet) -> list[Sheet]:
    """Give each table that lies on its side as a sheet of its own, after a sheet of the other rows."""
    others: list[Row] = []
    turned = []
    index = 0
    while index < len(sheet.rows):
        first_unit = _first_unit_place(sheet.rows[index])
        block = _block(sheet.rows, index, first_unit) if first_unit else []
        if not first_unit or not _gives_flows(block, first_unit):
            others.append(sheet.rows[index])
            index += 1
            continue
        title = others[-1].filled[0] if others and len(others[-1].filled) == 1 else sheet.name
        turned.append(_turned(replace(sheet, name=title, rows=block), first_unit))
        index += len(block)
    if not turned:
        return [sheet]
    return [replace(sheet, rows=others), *turned] if others else turned


def _first_unit_place(row: Row) -> int | None:
    """Give the place of the first tag, if this row is a run of tags after a label or an empty corner."""
    if len(row.cells) < 2 or (row.cells[0] and _TAG_LIKE.fullmatch(row.cells[0])):
        return None
    places = range(1, min(len(row.cells), _MOST_LABEL_COLUMNS + 1))
    first = next((place for place in places if _TAG_LIKE.fullmatch(row.cells[place])), None)
    if first is None or not all(map(_is_tag_or_notes, filter(None, row.cells[first:]))):
        return None
    says_tag = _field_of(row.cells[:first]) == "tag"
    return first if says_tag or sum(map(bool, row.cells[first:])) > 1 else None


def _is_tag_or_notes(cell: str) -> bool:
    return bool(_TAG_LIKE.fullmatch(cell)) or senses(cell) == ("note",)


def _field_of(labels: Sequence[str]) -> str | None:
    texts = tuple(label for label in labels if not is_empty(label))
    return read_header(texts, "schedule")[0].field if texts else None


def _block(rows: Sequence[Row], start: int, first_unit: int) -> list[Row]:
    """Give the rows from a row of tags to the next table, without the titles and notes at their end."""
    block = [rows[start]]
    for row in rows[start + 1 : start + _MOST_ROWS]:
        if _field_of(row.cells[:1]) == "tag" and not has_figures(row) and len(row.filled) > 1:
            break
        if any(map(_TAG_LIKE.fullmatch, row.cells[:first_unit])) and UNKNOWN in senses(row.filled[0]):
            break  # a unit's row, so this is no such table
        block.append(row)
    while len(block) > 1 and not any(block[-1].cells[first_unit:]):
        block.pop()
    return block


def _gives_flows(block: Sequence[Row], first_unit: int) -> bool:
    figured = (row for row in block[1:] if has_figures(row))
    return any(_field_of(row.cells[:first_unit]) in SIZED_BY for row in figured)


def _turned(sheet: Sheet, first_unit: int) -> Sheet:
    """Make a row of each column. A subheading among the labels becomes the label of a group."""
    top = sheet.rows[0].number - 1
    length = min(sheet.rows[-1].number, MOST_COLUMNS)
    width = max(len(row.cells) for row in sheet.rows)
    groups = [""] * length
    columns = [[""] * length for _ in range(width)]
    group = ""
    for row in sheet.rows:
        if row.number > length:
            break
        if len(row.filled) == 1 and row.cells[0] and _is_group(row.cells[0]):
            group = row.cells[0]
            continue
        groups[row.number - 1] = group
        for place, cell in enumerate(row.cells):
            columns[place][row.number - 1] = cell
    for labels in columns[:first_unit]:
        labels[top] = ""
    columns[0][top] = "Tag"
    rows = [Row(number, cells) for number, cells in enumerate([groups, *columns]) if any(cells)]
    struck = {(place + 1, number - 1) for number, place in sheet.struck}
    merged = {(left + 1, row - 1): (right + 1, end - 1) for (row, left), (end, right) in sheet.merged.items()}
    return replace(sheet, rows=rows, merged=merged, struck=struck, separator="", is_turned=True)


def _is_group(label: str) -> bool:
    """Tell a subheading from the label of a row that was left empty."""
    return _field_of([label]) in (None, "tag", "fluid")
