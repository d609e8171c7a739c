"""Finding the ruled tables on one page of a PDF, among its border, its title block and its plans."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from .pdf_tables import Cell, RuledTable, ruled_tables
from .pdf_text import Box, Word, box_round, lines_of, usual_turns, words_of

# In points. They are our own judgement of how nearly the lines of a plotted table meet.
_TOUCHING = 2.0
_IN_LINE = 0.1
_THICKEST_RULE = 3.0
_SHORTEST_RULE = 4.0
_SAME_MARGIN = 72.0  # tables whose left sides are about so near stand in one column of the sheet
_LEAST_RULES = 4  # for a header and a row of two cells, with open sides
_LEAST_WORDS = 2
_MOST_PAIRS = 500_000  # of a level and an upright rule, in one group. More are the walls of a plan
_MOST_CROSSINGS = 20_000  # a table of 400 rows and 50 columns. More are a ceiling grid or hatching
_TITLE_WITHIN = 3.0  # line heights above a table
_NOTES_APART = 2.5  # line heights between notes, or between a table and its first
_TITLE_BLOCK = 0.8  # it lies beyond this share of the page's width and height
_PAGE_FOOT = 0.7  # a table that reaches below this share of the page may go on overleaf
_SHEET_NUMBER = re.compile(r"[A-Z]{1,3}[-.]?\d{1,3}(?:[-.]\d{1,3})?[A-Z]?")

Edge = dict[str, Any]  # as pdfplumber has a level or upright line


class DrawingPage(NamedTuple):
    """What was found on one page."""

    tables: list[RuledTable]
    sheet_number: str  # from its title block, like M-601
    box: Box

    def may_go_on(self, table: RuledTable) -> bool:
        """Tell whether a table reaches so near the foot of the page that it may go on overleaf."""
        page = self.box.turned(table.turns)
        return table.box.bottom - page.top > _PAGE_FOOT * page.height


class _Words:
    """The words of a page, which can be asked for by where they are."""

    def __init__(self, words: Sequence[Word]) -> None:
        self.all = sorted(words, key=lambda word: word.box.centre[1])
        self._heights = [word.box.centre[1] for word in self.all]

    def within(self, box: Box) -> list[Word]:
        level = self.all[bisect_left(self._heights, box.top) : bisect_right(self._heights, box.bottom)]
        return [word for word in level if box.holds(word.box.centre)]


def read_page(page: Any) -> DrawingPage:
    """Read a page of pdfplumber's."""
    words = _Words(words_of(page.chars))
    rules = _rules(page)
    tables = []
    for cells in _grids(rules, words):
        in_cells = {word for cell in cells for word in cell.words}
        for table in _tables_in(cells, rules):
            inside = words.within(table.box.turned(-table.turns))
            tables.append(replace(table, unplaced=[word.text for word in inside if word not in in_cells]))
    tables.sort(key=lambda table: (round(table.box.left / _SAME_MARGIN), table.box.top))
    schedules = [table for table in tables if table.is_a_schedule]
    in_tables = {word for table in schedules for word in words.within(table.box.turned(-table.turns))}
    others = [word for word in words.all if word not in in_tables]
    sheet = Box(*page.bbox)
    return DrawingPage(
        [_with_title_and_notes(table, others) if table.is_a_schedule else table for table in tables],
        _sheet_number(others, sheet),
        sheet,
    )


def _rules(page: Any) -> list[Edge]:
    """Give the level and upright lines. A filled shape counts only if it is thin, and is not just shading."""
    from pdfplumber.table import merge_edges
    from pdfplumber.utils.geometry import obj_to_edges

    edges = []
    for shape in (*page.lines, *page.rects, *page.curves):
        if shape["stroke"] or min(shape["width"], shape["height"]) <= _THICKEST_RULE:
            edges += obj_to_edges(shape)
    straight = [edge for edge in map(_straightened, edges) if edge]
    merged = merge_edges(straight, _IN_LINE, _IN_LINE, _TOUCHING, _TOUCHING)
    return [edge for edge in merged if max(edge["width"], edge["height"]) >= _SHORTEST_RULE]


def _straightened(edge: Edge) -> Edge | None:
    box = _box(edge)
    shorter, longer = sorted((box.width, box.height))
    if shorter > _TOUCHING / 4 or longer < _TOUCHING / 4:
        return None
    return _edge(box._replace(bottom=box.top) if box.height == shorter else box._replace(right=box.left))


def _box(edge: Edge) -> Box:
    return Box(edge["x0"], edge["top"], edge["x1"], edge["bottom"])


def _edge(box: Box) -> Edge:
    return {
        **{"x0": box.left, "top": box.top, "x1": box.right, "bottom": box.bottom, "doctop": box.top},
        **{"width": box.width, "height": box.height, "orientation": "v" if box.height else "h"},
    }


def _grids(rules: Sequence[Edge], words: _Words) -> Iterator[list[Cell]]:
    """Give each group of cells that share corners."""
    from pdfplumber.table import cells_to_tables, edges_to_intersections, intersections_to_cells, merge_edges

    for group in _touching_groups(rules):
        if len(group) < _LEAST_RULES or len(words.within(box_round(map(_box, group)))) < _LEAST_WORDS:
            continue
        touching = merge_edges(group, _TOUCHING, _TOUCHING, _TOUCHING, _TOUCHING)  # a double or thick rule is one
        level = sum(edge["orientation"] == "h" for edge in touching)
        if level * (len(touching) - level) > _MOST_PAIRS:
            continue
        closed = [*touching, *_missing_sides(box_round(map(_box, touching)), touching)]
        crossings = edges_to_intersections(closed, _TOUCHING, _TOUCHING)
        if len(crossings) > _MOST_CROSSINGS:
            continue
        boxes = _innermost([Box(*cell) for cell in intersections_to_cells(crossings)])
        for sharing in cells_to_tables(list(boxes)):
            yield [Cell(Box(*box), words.within(Box(*box))) for box in sharing]


def _touching_groups(rules: Sequence[Edge]) -> list[list[Edge]]:
    """Part the lines into groups that touch, or pdfplumber would try each line of a page against every other."""
    upright = [index for index, edge in enumerate(rules) if edge["orientation"] == "v"]
    upright.sort(key=lambda index: rules[index]["x0"])
    lefts = [rules[index]["x0"] for index in upright]
    leaders = list(range(len(rules)))

    def leader(index: int) -> int:
        while leaders[index] != index:
            leaders[index] = leaders[leaders[index]]
            index = leaders[index]
        return index

    for index, edge in enumerate(rules):
        if edge["orientation"] == "v":
            continue
        for other in upright[bisect_left(lefts, edge["x0"] - _TOUCHING) : bisect_right(lefts, edge["x1"] + _TOUCHING)]:
            if rules[other]["top"] - _TOUCHING <= edge["top"] <= rules[other]["bottom"] + _TOUCHING:
                leaders[leader(other)] = leader(index)
    groups: dict[int, list[Edge]] = {}
    for index, edge in enumerate(rules):
        groups.setdefault(leader(index), []).append(edge)
    return list(groups.values())


def _missing_sides(outline: Box, edges: Sequence[Edge]) -> Iterator[Edge]:
    """Close a table that is ruled only inside."""
    for side, name in ((outline.left, "x0"), (outline.right, "x0"), (outline.top, "top"), (outline.bottom, "top")):
        orientation = "v" if name == "x0" else "h"
        if any(edge["orientation"] == orientation and abs(edge[name] - side) <= _THICKEST_RULE for edge in edges):
            continue
        if orientation == "v":
            yield _edge(outline._replace(left=side, right=side))
        else:
            yield _edge(outline._replace(top=side, bottom=side))


def _innermost(boxes: Sequence[Box]) -> list[Box]:
    """Leave out a frame, such as the sheet's border, that has other cells inside it."""
    centres = sorted((box.centre[1], box.centre[0]) for box in boxes)
    kept = []
    for box in boxes:
        level = centres[bisect_left(centres, (box.top,)) : bisect_left(centres, (box.bottom,))]
        if sum(box.left < across < box.right for _, across in level) == 1:
            kept.append(box)
    return kept


def _tables_in(cells: Sequence[Cell], rules: Sequence[Edge]) -> list[RuledTable]:
    """Set a group of cells upright, and read it."""
    turns = usual_turns(word for cell in cells for word in cell.words)
    upright = [Cell(cell.box.turned(turns), [word.turned(turns) for word in cell.words]) for cell in cells]
    lines = [_box(rule).turned(turns) for rule in rules]
    level = sorted((line for line in lines if not line.height), key=lambda line: line.top)
    return [replace(table, turns=turns) for table in ruled_tables(upright, level)]


def _with_title_and_notes(table: RuledTable, others: Sequence[Word]) -> RuledTable:
    """Add what stands just outside a table's rules: its title above, and its notes below."""
    box = table.box
    near = (word.turned(table.turns) for word in others if word.turns == table.turns)
    lines = lines_of(word for word in near if box.left - word.box.height <= word.box.centre[0] <= box.right)
    above = [line for line in lines if 0 <= box.top - line.box.centre[1] <= _TITLE_WITHIN * line.box.height]
    title = table.title or (above[-1].text if above else "")
    notes = []
    bottom = box.bottom
    for line in lines:
        if line.box.centre[1] > box.bottom and line.box.top - bottom <= _NOTES_APART * line.box.height:
            notes.append(line.text)
            bottom = line.box.bottom
    return replace(table, title=title, notes=notes)


def _sheet_number(words: Sequence[Word], sheet: Box) -> str:
    """Give the drawing's number, which is the largest of its form in the bottom right corner."""
    found = []
    for word in words:
        page = sheet.turned(word.turns)
        across, down = word.upright_box.centre
        in_corner = min((across - page.left) / page.width, (down - page.top) / page.height) > _TITLE_BLOCK
        if in_corner and _SHEET_NUMBER.fullmatch(word.text):
            found.append((round(word.upright_box.height), down, word.text))
    return max(found)[-1] if found else ""
