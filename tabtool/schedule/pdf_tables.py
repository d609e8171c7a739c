"""From the ruled cells of a drawing to rows and columns."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise, takewhile
from math import inf
from typing import NamedTuple

from .columns import FLOWS
from .header_rows import has_figures
from .header_vocabulary import senses
from .headers import read_header
from .pdf_text import Box, Word, box_round, lines_of
from .sheet import CellAddress, Row

_SAME_RULE = 1.5  # points
_STRIKE_ZONE = (0.3, 0.7)  # shares of a word's height. A line above or below is a rule or an underline
_LEAST_KNOWN_HEADERS = 2  # a title block may have a `No.` or a `Mark`
_HEADER_WITHIN, _SIDE_WITHIN = 6, 30  # rows
_LONGEST_TITLE = 80  # characters
_PLAIN_NUMBER = re.compile(r"[\d.,]*\d")
_NUMBERED_TAG = re.compile(r"[^\W\d_].*\d.*")


class Cell(NamedTuple):
    """A ruled box, and the words whose middles lie in it."""

    box: Box
    words: list[Word]

    @property
    def text(self) -> str:
        """Join its lines. Figures above each other are kept apart, so that 1 over 200 is never read as 1 200."""
        text = ""
        last = ""
        for line in lines_of(self.words):
            if _PLAIN_NUMBER.fullmatch(last) and _PLAIN_NUMBER.fullmatch(line.text):
                text += " / "
            elif text and not (len(last) > 1 and last.endswith("-")):
                text += " "
            text += line.text
            last = line.text
        return text


@dataclass(frozen=True)
class RuledTable:
    """One table of a page, set upright."""

    rows: list[Row]
    merged: dict[CellAddress, CellAddress]
    struck: set[CellAddress]
    box: Box
    widths: list[float]  # of its columns
    title: str = ""
    notes: list[str] = field(default_factory=list)
    unplaced: list[str] = field(default_factory=list)  # words within its outline that are in no closed cell
    turns: int = 0  # that set it upright

    @property
    def header_rows(self) -> list[Row]:
        return list(takewhile(lambda row: not has_figures(row), self.rows))

    @cached_property
    def is_a_schedule(self) -> bool:
        """Tell a schedule from a title block or a row of rooms on a plan, by the headers along its top or its side."""
        top = [cell for row in self.header_rows[:_HEADER_WITHIN] for cell in row.filled]
        side = [row.filled[0] for row in self.rows[1:_SIDE_WITHIN]]
        return len(self.rows) > 1 and sum(map(_heads_a_column, {*top, *side})) >= _LEAST_KNOWN_HEADERS


def ruled_tables(cells: Sequence[Cell], level_lines: Sequence[Box]) -> Iterator[RuledTable]:
    """Give the tables in a group of upright cells, which may be drawn against each other. `level_lines` are sorted."""
    for stacked in (table for column in _beside_each_other(cells) for table in _one_above_another(column)):
        for own in _unfolded(stacked):
            table = _table([cell for band in _bands(own) for cell in _one_unit_a_row(band)], level_lines)
            if any(len(row.filled) > 1 for row in table.rows):
                yield table


def _heads_a_column(cell: str) -> bool:
    if any(map(str.isdigit, cell[:1])) or len(cell) > _LONGEST_TITLE:
        return False
    column = read_header((cell,), "schedule")[0]
    return bool(column.field or column.unit or column.senses & {"tag", "type"})


def _bands(cells: Iterable[Cell]) -> list[list[Cell]]:
    """Part cells at each rule that runs right across them."""
    bands: list[list[Cell]] = []
    bottom = 0.0
    for cell in sorted(cells, key=lambda cell: (cell.box.top, cell.box.left)):
        if not bands or cell.box.top > bottom - _SAME_RULE:
            bands.append([])
            bottom = cell.box.bottom
        bands[-1].append(cell)
        bottom = max(bottom, cell.box.bottom)
    return bands


def _has_figures(band: Sequence[Cell]) -> bool:
    return has_figures(Row(0, [cell.text for cell in band]))


def _is_a_title(cell: Cell) -> bool:
    return len(cell.text) < _LONGEST_TITLE and "title" in senses(cell.text)


def _beside_each_other(cells: Sequence[Cell]) -> list[list[Cell]]:
    """Part cells at each rule that runs right down them, and that has a title starting at it."""
    starts = _distinct(cell.box.left for cell in cells if len(cell.words) > 1 and _is_a_title(cell))[1:]
    cuts = [cut for cut in starts if not any(_spans(cell, cut) for cell in cells)]
    parts: dict[int, list[Cell]] = {}
    for cell in cells:
        parts.setdefault(bisect_right(cuts, cell.box.centre[0]), []).append(cell)
    return [parts[index] for index in sorted(parts)]


def _spans(cell: Cell, rule: float) -> bool:
    return cell.box.left + _SAME_RULE < rule < cell.box.right - _SAME_RULE


def _one_above_another(cells: Sequence[Cell]) -> list[list[Cell]]:
    """A new table starts, after figures, at a title or at a row of words with rules of its own."""
    tables: list[list[Cell]] = [[]]
    lone: list[Cell] = []  # cells that have a row to themselves, and may head what follows
    rules: list[float] = []  # the upright ones of the present table's figures
    for band in _bands(cells):
        if len(band) == 1:
            lone += band
            continue
        own_rules = [cell.box.left for cell in band]
        is_new = any(map(_is_a_title, lone[-1:]))
        is_new = is_new or (not _has_figures(band) and not all(_is_among(rule, rules) for rule in own_rules))
        if rules and is_new:
            tables[-1] += lone[:-1]
            tables.append([])
            lone = lone[-1:]
            rules = []
        tables[-1] += [*lone, *band]
        lone = []
        if _has_figures(band):
            rules = _distinct([*rules, *own_rules])
    tables[-1] += lone
    return tables


def _unfolded(cells: Sequence[Cell]) -> list[list[Cell]]:
    """Part cells at each further column of tags, if every part has its own flows. A long table is often folded so."""
    folds = _folds([cell for band in takewhile(lambda band: not _has_figures(band), _bands(cells)) for cell in band])
    if not folds:
        return [list(cells)]
    parts = []
    for left, right in pairwise([-inf, *folds, inf]):
        inside = (cell for cell in cells if cell.box.left < right - _SAME_RULE and cell.box.right > left + _SAME_RULE)
        parts.append([_clipped(cell, left, right) for cell in inside])
    return parts


def _folds(header: Sequence[Cell]) -> list[float]:
    columns = [(cell.box.left, read_header((cell.text,), "schedule")[0]) for cell in header]
    folds = _distinct(left for left, column in columns if column.field == "tag")[1:]
    parts_with_flows = {bisect_right(folds, left) for left, column in columns if column.field in FLOWS}
    return folds if len(parts_with_flows) == len(folds) + 1 else []


def _clipped(cell: Cell, left: float, right: float) -> Cell:
    return Cell(cell.box._replace(left=max(cell.box.left, left), right=min(cell.box.right, right)), cell.words)


def _one_unit_a_row(band: Sequence[Cell]) -> list[Cell]:
    """Where no rules part the units, so that a cell holds a tag on each line, make a row of each line."""
    tags = lines_of(band[0].words)
    if len(tags) < 2 or len(band) < 2 or not all(_NUMBERED_TAG.fullmatch(line.text) for line in tags):
        return list(band)
    figures = (sum(bool(_PLAIN_NUMBER.fullmatch(line.text)) for line in lines_of(cell.words)) for cell in band[1:])
    if max(figures) < 2:
        return list(band)
    cuts = [(upper.box.bottom + lower.box.top) / 2 for upper, lower in pairwise(tags)]
    cells = []
    for cell in band:
        inside = [cut for cut in cuts if cell.box.top < cut < cell.box.bottom]
        for top, bottom in pairwise([cell.box.top, *inside, cell.box.bottom]):
            box = cell.box._replace(top=top, bottom=bottom)
            cells.append(Cell(box, [word for word in cell.words if box.holds(word.box.centre)]))
    return cells


def _distinct(positions: Iterable[float]) -> list[float]:
    kept: list[float] = []
    for position in sorted(positions):
        if not kept or position - kept[-1] > _SAME_RULE:
            kept.append(position)
    return kept


def _is_among(position: float, rules: Sequence[float]) -> bool:
    return any(abs(position - rule) <= _SAME_RULE for rule in rules)


def _index(rules: Sequence[float], position: float) -> int:
    return bisect_right(rules, position) - 1


def _table(cells: Sequence[Cell], level_lines: Sequence[Box]) -> RuledTable:
    """Lay cells out on the grid that all their rules make. A cell that spans several places is a merged one."""
    across = _distinct(side for cell in cells for side in (cell.box.left, cell.box.right))
    down = _distinct(side for cell in cells for side in (cell.box.top, cell.box.bottom))
    rows = [Row(number, [""] * len(across[1:])) for number in range(1, len(down) + 1)]
    merged = {}
    struck = set()
    for cell in cells:
        start = _index(down, cell.box.top) + 1, min(_index(across, cell.box.left), len(across) - 2)
        merged[start] = _index(down, cell.box.bottom), _index(across, cell.box.right) - 1
        rows[start[0] - 1].cells[start[1]] = cell.text
        if any(_is_struck(word, level_lines) for word in cell.words):
            struck.add(start)
    filled = [row for row in rows if any(row.cells)]
    titles = (band[0].text for band in takewhile(lambda band: len(band) == 1, _bands(cells)))
    return RuledTable(
        filled,
        merged,
        struck,
        box_round(cell.box for cell in cells),
        [right - left for left, right in pairwise(across)],
        title=next(filter(None, titles), "")[:_LONGEST_TITLE],
    )


def _is_struck(word: Word, level_lines: Sequence[Box]) -> bool:
    box = word.box
    top, bottom = (box.top + share * box.height for share in _STRIKE_ZONE)
    first = bisect_left(level_lines, top, key=lambda line: line.top)
    end = bisect_right(level_lines, bottom, key=lambda line: line.top)
    return not word.turns and any(line.left < box.centre[0] < line.right for line in level_lines[first:end])
