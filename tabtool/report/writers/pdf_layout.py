"""Turns a document into the JSON that report.typ lays out, with its text broken or cut so that it fits the page."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ...steps.json_protocol import Json
from .. import svg
from ..document import (
    SIMULATED,
    Block,
    Cell,
    Document,
    Drawing,
    Heading,
    PageOf,
    Pairs,
    Paragraph,
    Section,
    Signature,
    StyledCell,
    Table,
    Tiles,
    joined,
    text_of,
)


class _Paper(NamedTuple):
    """A size of paper: its name in typst, and its sides in points."""

    name: str
    short_side: float
    long_side: float


_PAPERS = {"a4": _Paper("a4", 595.0, 842.0), "letter": _Paper("us-letter", 612.0, 792.0)}
_COLOURS = {
    "ink": svg.INK,
    "quiet": svg.QUIET,
    "rule": svg.RULE,
    "accent": svg.ACCENT,
    "wash": svg.WASH,
    "good": svg.GOOD,
    "bad": svg.BAD,
    "doubt": svg.DOUBT,
}

# In points, and as report.typ has them. Any `room` below is in ems.
_MARGINS = 96.0  # left and right together
_TABLE_FONT_SIZE = 7.8
_CELL_INSETS = 8.0  # left and right together

_NOTE_INDENT = 16.0  # ems, at most, that the first column takes from a note
_MOST_LINES = 12  # a row that may be taller than this can break across pages
_MOST_LENT = 0.4  # of the widest column's width, to the other columns
_LONGEST_CUT_TEXT = 90  # characters; more never fit in a margin, and trying each length would be slow
_ZERO_WIDTH_SPACE = "\u200b"


def document_json(document: Document, paper_name: str) -> Json:
    paper = _PAPERS[paper_name]
    author = joined(" · ", *document.firm[:1], document.byline)
    return {
        "paper": paper.name,
        "fonts": svg.FONTS,
        "colours": _COLOURS,
        "title": _breakable(document.title, 17),
        "project": _breakable(document.project, 22),
        "address": _breakable(document.address, 36),
        "firm": [_breakable(line, 20) for line in document.firm],
        "cover": _block(document.cover, paper.short_side - _MARGINS) if document.cover else None,
        "head": [_cut(document.project, 34), _cut(document.title, 28)],
        "foot": [_cut(author, 28), f"{document.revision} · {document.digest[:16]}"],
        "simulated": SIMULATED if document.simulated else "",
        "sections": [_section(section, paper) for section in document.sections],
    }


def _breakable(text: str, room: float) -> str:
    """Let a word that is wider than `room` break anywhere, since typst would run it off the page."""

    def with_breaks(match: re.Match[str]) -> str:
        word = match[0]
        return _ZERO_WIDTH_SPACE.join(word) if svg.ems(word) > room else word

    if len(text) <= room:
        return text
    return re.sub(r"\S+", with_breaks, text)


def _cut(text: str, room: float) -> str:
    while svg.ems(text) > room:
        text = text[: min(len(text) - 2, _LONGEST_CUT_TEXT)] + "…"
    return text


def _section(section: Section, paper: _Paper) -> Json:
    page_width = paper.long_side if section.wide else paper.short_side
    blocks = [_block(block, page_width - _MARGINS) for block in section.blocks]
    for block, sticky in zip(blocks, _stays_with_next(section.blocks), strict=False):
        block["sticky"] = sticky
    return {"title": section.title, "wide": section.wide, "new-page": section.new_page, "blocks": blocks}


def _stays_with_next(blocks: Sequence[Block]) -> list[bool]:
    """Keep a heading and the lines under it on the page of what they introduce, and a drawing with its caption."""
    stays = []
    introduces = True  # the section's title is the first heading
    for block, following in pairwise(blocks):
        if not isinstance(block, Paragraph):
            introduces = isinstance(block, Heading)
        has_caption = isinstance(block, Drawing) and isinstance(following, Paragraph)
        stays.append(has_caption or (introduces and not isinstance(following, Heading)))
    return stays


def _block(block: Block, width: float) -> Json:
    match block:
        case Heading():
            text = _breakable(block.text, 40)
            return {"is": "heading", "text": text, "home": block.anchor, "new-page": block.new_page}
        case Paragraph():
            return {"is": "paragraph", "text": _breakable(block.text, 48), "small": block.small}
        case Pairs():
            return {"is": "pairs", "rows": [[_breakable(label, 12), _cell(value, 34)] for label, value in block.rows]}
        case Tiles():
            return {"is": "tiles", "rows": [[label, text_of(value)] for label, value in block.rows]}
        case Drawing():
            return {"is": "drawing", "svg": block.svg, "title": block.title}
        case Signature():
            return {"is": "signature", "lines": block.lines}
        case Table():
            return _table(block, width)


def _cell(cell: Cell, room: float) -> str | Json:
    if isinstance(cell, PageOf):
        return {"page": cell.tag}
    if isinstance(cell, StyledCell):
        return {"text": cell.text, "tone": cell.tone}
    return _breakable(text_of(cell), room)


def _table(table: Table, width: float) -> Json:
    shares = _column_shares(table, width)
    rooms = [(width * share / sum(shares) - _CELL_INSETS) / _TABLE_FONT_SIZE for share in shares]
    note_room = (width - _CELL_INSETS) / _TABLE_FONT_SIZE - _NOTE_INDENT
    cells: list[str | Json] = []
    fills = []  # one for each row, and one for each note
    for index, row in enumerate(table.rows):
        row_cells = _row_cells(row, rooms)
        fills.append(_fill(table, index))
        if index in table.anchors:
            row_cells[0] = _marked(row_cells[0], {"home": table.anchors[index]})
        note = table.notes.get(index)
        if note:
            is_tall = _is_tall(note, note_room)
            row_cells[0] = _marked(row_cells[0], {"with-note": not is_tall})
            row_cells.append({"text": _breakable(note, note_room), "note": True, "tall": is_tall})
            fills.append(_fill(table, index))
        cells += row_cells
    columns = [
        {"head": _breakable(column.head, room), "unit": column.unit, "share": share}
        for column, room, share in zip(table.columns, rooms, shares, strict=True)
    ]
    return {"is": "table", "columns": columns, "fills": fills, "cells": cells}


def _row_cells(row: Sequence[Cell], rooms: Sequence[float]) -> list[str | Json]:
    cells = [_cell(cell, room) for cell, room in zip(row, rooms, strict=True)]
    if any(map(_is_tall, row, rooms)):
        return [_marked(cell, {"tall": True}) for cell in cells]
    return cells


def _fill(table: Table, index: int) -> str:
    if index in table.group_rows:
        return "strong"
    return "odd" if index % 2 else ""


def _column_shares(table: Table, width: float) -> list[float]:
    """Let a column borrow from the widest rather than break a word of its heading, or a cell that is kept whole."""
    shares = [column.share for column in table.columns]
    total = sum(shares)
    widest = shares.index(max(shares))
    spare = _MOST_LENT * shares[widest]
    for index, column in enumerate(table.columns):
        unbroken = column.head.split()
        if column.keep_whole:
            unbroken += [text_of(row[index]) for row in table.rows]
        needed_points = max(map(svg.ems, unbroken), default=0.0) * _TABLE_FONT_SIZE + _CELL_INSETS + 1
        shortfall = max(needed_points / width * total - shares[index], 0.0)
        borrowed = min(shortfall, spare)
        spare -= borrowed
        shares[widest] -= borrowed
        shares[index] += borrowed
    return shares


def _is_tall(cell: Cell, room: float) -> bool:
    if not isinstance(cell, str):
        return False
    characters_a_line = 2 * room
    return len(cell) / characters_a_line + cell.count("\n") > _MOST_LINES


def _marked(cell: str | Json, marks: Json) -> Json:
    if isinstance(cell, str):
        return {"text": cell} | marks
    return cell | marks
