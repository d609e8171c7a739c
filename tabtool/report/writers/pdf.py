"""The PDF, through typst. The template is fixed and the report reaches it as JSON, so no text is ever source."""

import base64
import json
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import typst

from ...steps.json_protocol import Json
from ...text import join_limited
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
    Signature,
    Table,
    Tiles,
    Toned,
    text_of,
)

_PAPERS = {"a4": ("a4", 595.0, 842.0), "letter": ("us-letter", 612.0, 792.0)}
_MARGINS = 96.0  # points, left and right together
_TABLE_SIZE, _INSETS = 7.8, 8.0
_NOTE_INDENT = 16.0  # ems, at most, that the first column takes from a note
_MOST_LINES = 12  # a row that may be taller than this can break across pages
_COLOURS = ("INK", "QUIET", "RULE", "ACCENT", "WASH", "GOOD", "BAD", "DOUBT")
_BREAK = "\u200b"


def write_pdf(document: Document, path: Path, paper: str) -> list[str]:
    fonts, warnings = typst.Fonts(), []
    logo = base64.b64decode(document.logo["data"]) if document.logo else b""
    if logo and not can_show(logo):
        logo, warnings = b"", ["The logo cannot be read as a picture, and has been left out."]
    text = json.dumps(_data(document, paper) | {"logo": bool(logo)}, ensure_ascii=False)
    template = Path(__file__).with_name("report.typ").read_bytes()
    path.write_bytes(_compile({"main.typ": template, "report.json": text.encode(), "logo": logo}, fonts))
    unusual = sorted(char for char in set(text) if char > "~" and unicodedata.category(char)[0] not in "ZM")
    if lacking := list(_lacking([char for char in unusual if unicodedata.category(char) != "Cf"], fonts)):
        named = join_limited(f"{char} (U+{ord(char):04X})" for char in lacking)
        warnings.append(f"No font here has {named}, so the PDF shows boxes. Install a font for that script.")
    return warnings


def can_show(picture: bytes) -> bool:
    files = {"main.typ": b'#image(read("logo", encoding: none), width: 1cm)', "logo": picture}
    try:
        _compile(files, typst.Fonts(include_system_fonts=False))
    except typst.TypstError:
        return False
    return True


def _compile(files: Mapping[str, bytes], fonts: typst.Fonts) -> bytes:
    """Through a folder, since typst takes only text from memory."""
    with TemporaryDirectory(prefix="tabtool-", ignore_cleanup_errors=True) as folder:
        for name, content in files.items():
            Path(folder, name).write_bytes(content)
        return typst.compile(Path(folder, "main.typ"), font_paths=fonts, format="pdf", pdf_tags=False)


def _data(document: Document, paper: str) -> Json:
    name, short, long = _PAPERS[paper]
    author = " · ".join(filter(None, (*document.firm[:1], document.byline)))
    return {
        "paper": name,
        "fonts": svg.FONTS,
        "colours": {colour.lower(): getattr(svg, colour) for colour in _COLOURS},
        "title": _fitted(document.title, 17),
        "project": _fitted(document.project, 22),
        "address": _fitted(document.address, 36),
        "firm": [_fitted(line, 20) for line in document.firm],
        "cover": document.cover and _block(document.cover, short - _MARGINS),
        "head": [_cut(document.project, 34), _cut(document.title, 28)],
        "foot": [_cut(author, 28), f"{document.edition} · {document.digest[:16]}"],
        "simulated": SIMULATED if document.simulated else "",
        "sections": [
            {
                "title": section.title,
                "wide": section.wide,
                "new-page": section.new_page,
                "blocks": _blocks(section.blocks, (long if section.wide else short) - _MARGINS),
            }
            for section in document.sections
        ],
    }


def _lacking(chars: Sequence[str], fonts: typst.Fonts) -> Iterator[str]:
    """Typst draws a box for a missing glyph and says nothing, except under PDF/A, where it stops."""
    try:
        inputs = {"text": " ".join(chars)}
        typst.compile(
            b"#sys.inputs.text", font_paths=fonts, sys_inputs=inputs, format="pdf", pdf_standards="a-2b", timestamp=0
        )
    except typst.TypstError:
        if len(chars) > 1:
            yield from _lacking(chars[: len(chars) // 2], fonts)
            yield from _lacking(chars[len(chars) // 2 :], fonts)
        else:
            yield from chars


def _fitted(text: str, room: float) -> str:
    """Let a word that is over `room` ems wide break, since typst would run it off the page."""
    if len(text) <= room:
        return text
    return re.sub(r"\S+", lambda word: _BREAK.join(word[0]) if svg.ems(word[0]) > room else word[0], text)


def _cut(text: str, room: float) -> str:
    while svg.ems(text) > room:
        text = text[: min(len(text) - 2, 90)] + "…"
    return text


def _cell(cell: Cell, room: float) -> str | Json:
    if isinstance(cell, PageOf):
        return {"page": cell.tag}
    return {"text": cell.text, "tone": cell.tone} if isinstance(cell, Toned) else _fitted(text_of(cell), room)


def _blocks(blocks: Sequence[Block], width: float) -> list[Json]:
    """Lines under a heading stay with what follows them, and a drawing with its caption."""
    made = [_block(block, width) for block in blocks]
    leads = True
    for one, after in pairwise(made):
        leads = one["is"] == "heading" or (leads and one["is"] == "paragraph")
        is_caption = one["is"] == "drawing" and after["is"] == "paragraph"
        one["sticky"] = is_caption or (leads and after["is"] != "heading")
    return made


def _block(block: Block, width: float) -> Json:
    match block:
        case Heading():
            return {"is": "heading", "text": _fitted(block.text, 40), "home": block.home_of, "new-page": block.new_page}
        case Paragraph():
            return {"is": "paragraph", "text": _fitted(block.text, 48), "small": block.small}
        case Pairs():
            return {"is": "pairs", "rows": [[_fitted(label, 12), _cell(value, 34)] for label, value in block.rows]}
        case Tiles():
            return {"is": "tiles", "rows": [[label, text_of(value)] for label, value in block.rows]}
        case Drawing():
            return {"is": "drawing", "svg": block.svg, "title": block.title}
        case Signature():
            return {"is": "signature", "lines": block.lines}
        case Table():
            return _table(block, width)


def _table(table: Table, width: float) -> Json:
    shares = _shares(table, width)
    rooms = [(width * share / sum(shares) - _INSETS) / _TABLE_SIZE for share in shares]
    cells: list[str | Json] = []
    fills, across = [], (width - _INSETS) / _TABLE_SIZE - _NOTE_INDENT
    for place, row in enumerate(table.rows):
        made = [_cell(cell, room) for cell, room in zip(row, rooms, strict=True)]
        if any(map(_is_tall, row, rooms)):
            made = [_with(cell, tall=True) for cell in made]
        if place in table.homes:
            made[0] = _with(made[0], home=table.homes[place])
        fill = "strong" if place in table.strong else "odd" if place % 2 else ""
        if note := table.notes.get(place):
            made.append({"text": _fitted(note, across), "note": True, "tall": _is_tall(note, across)})
            made[0] = _with(made[0], **{"with-note": not _is_tall(note, across)})
        cells += made
        fills += [fill] * (2 if note else 1)
    return {
        "is": "table",
        "columns": [
            {"head": _fitted(column.head, room), "unit": column.unit, "share": share}
            for column, room, share in zip(table.columns, rooms, shares, strict=True)
        ],
        "fills": fills,
        "cells": cells,
    }


def _shares(table: Table, width: float) -> list[float]:
    """A column borrows from the widest rather than break a word of its heading, or a tag, which is searched for."""
    shares = [column.share for column in table.columns]
    widest = shares.index(max(shares))
    spare, total = 0.4 * shares[widest], sum(shares)
    for place, column in enumerate(table.columns):
        whole = [*column.head.split(), *(text_of(row[place]) for row in table.rows if column.head == "Tag")]
        needed = max(map(svg.ems, whole), default=0.0) * _TABLE_SIZE + _INSETS + 1
        spare -= (borrowed := min(max(needed / width * total - shares[place], 0.0), spare))
        shares[widest] -= borrowed
        shares[place] += borrowed
    return shares


def _is_tall(cell: Cell, room: float) -> bool:
    return isinstance(cell, str) and len(cell) / (2 * room) + cell.count("\n") > _MOST_LINES


def _with(cell: str | Json, **marks: object) -> Json:
    return ({"text": cell} if isinstance(cell, str) else cell) | marks
