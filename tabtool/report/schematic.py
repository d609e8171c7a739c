"""A single-line diagram of a system: its mains down the left, and each branch's terminals along a line."""

from collections.abc import Collection, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from ..site import Equipment, Site
from ..text import counted
from ..units import Kind, UnitSystem
from .document import Drawing
from .svg import ACCENT, GOOD, INK, QUIET, WASH, WIDTH, Canvas

_PAGE = 600.0
_DEEPEST = 6  # levels beyond this share one column
_LABEL, _PITCH = 112.0, 66.0  # the room for a branch's label, and for each terminal
_KEY = 22.0


class _Row(NamedTuple):
    depth: int
    passing: tuple[int, ...]  # the levels whose pipes go on past this row
    node: Equipment | None
    terminals: Sequence[Equipment]
    note: str = ""  # in place of terminals

    @property
    def height(self) -> float:
        return 70.0 if self.terminals else 30.0


def _trunk(depth: int) -> float:
    """Where the pipe to what a node feeds runs down."""
    return 32.0 + 28 * min(depth, _DEEPEST)


def schematic(
    site: Site, system: str, display: UnitSystem, wide_open: Collection[str], with_terminals: bool = True
) -> Iterator[Drawing]:
    def rows(items: Sequence[Equipment], depth: int, passing: tuple[int, ...]) -> Iterator[_Row]:
        across = int((WIDTH - _trunk(depth - 1) - _LABEL) // _PITCH)
        parts: list[Equipment | list[Equipment]] = []
        for is_end, group in groupby(items, key=site.is_end):
            members = list(group)
            step = across if with_terminals else len(members)
            parts += [members[at : at + step] for at in range(0, len(members), step)] if is_end else members
        for part in parts:
            going_on = passing + ((depth - 1,) if depth and part is not parts[-1] else ())
            if isinstance(part, list):
                ends = " to ".join(dict.fromkeys((part[0].tag, part[-1].tag)))
                note = "" if with_terminals else f"{counted(len(part), 'terminal')}: {ends}"
                yield _Row(depth, going_on, None, part if with_terminals else (), note)
                continue
            fed = list(rows(site.children(part.tag), depth + 1, going_on))
            if fed and not fed[0].node:  # its first terminals go on its own line
                yield fed[0]._replace(depth=depth, node=part)
                yield from fed[1:]
            else:
                yield _Row(depth, going_on + ((depth,) if fed else ()), part, ())
                yield from fed

    pages: list[list[_Row]] = [[]]
    for row in rows(site.roots(system), 0, ()):
        if sum(one.height for one in (*pages[-1], row)) > _PAGE:
            pages.append([])
        pages[-1].append(row)
    for page in pages:
        pen = _Pen(site, display, wide_open, Canvas(sum(row.height for row in page) + _KEY))
        for row in page:
            pen.row(row)
        pen.key()
        yield Drawing(pen.canvas.svg(), f"Single-line schematic of {system}")


class _Pen:
    def __init__(self, site: Site, display: UnitSystem, wide_open: Collection[str], canvas: Canvas) -> None:
        self.canvas, self._site, self._display, self._wide_open, self._top = canvas, site, display, wide_open, 0.0

    def row(self, row: _Row) -> None:
        canvas, top, y, x = self.canvas, self._top, self._top + 15, _trunk(row.depth)
        self._top += row.height
        start = _trunk(row.depth - 1) if row.depth else 4.0
        first = (x if row.node else start) + _LABEL + _PITCH / 2
        if row.terminals:
            end = first + _PITCH * (len(row.terminals) - 1)
        elif row.note:
            end = first - _PITCH / 2
        else:
            end = x
        from_above = [(start, top)] if row.depth else []
        self._pipe([*from_above, (start, y), (end, y)])
        for level in row.passing:
            self._pipe([(_trunk(level), y if level == row.depth else top), (_trunk(level), self._top)])
        if node := row.node:
            if node.kind.drives_water:
                self._pump(x - 14, y)
            else:
                self._valve(node, x - 14, y)
            room = _LABEL if row.terminals or row.note else WIDTH - x - 8
            canvas.text(x + 5, y - 4, node.tag, 7.5, bold=True, room=room)
            facts = (self._flow(node), self._size(node), node.valve, "reverse return" * node.reverse_return)
            canvas.text(x + 5, y + 9, " · ".join(filter(None, facts)), 6.5, fill=QUIET, room=room)
        if row.note:
            canvas.text(end + 6, y + 2.5, row.note, room=WIDTH - end - 8)
        for place, item in enumerate(row.terminals):
            self._terminal(item, first + _PITCH * place, y)

    def _terminal(self, item: Equipment, x: float, y: float) -> None:
        self._pipe([(x, y), (x, y + 20)])
        self._valve(item, x, y + 10, upright=True)
        self.canvas.box(x - _PITCH / 2 + 3, y + 20, _PITCH - 6, 13, ACCENT, WASH)
        self.canvas.text(x, y + 29, item.tag, 7, "middle", bold=True, room=_PITCH - 9)
        flow = " · ".join(filter(None, (self._flow(item), self._size(item))))
        for drop, text in ((41, flow), (48.5, item.valve or "")):
            self.canvas.text(x, y + drop, text, 6, "middle", QUIET, room=_PITCH - 3)

    def _flow(self, item: Equipment) -> str:
        flow = self._site.design_flow(item.tag)
        return "" if flow is None else self._display.show(flow, Kind.FLOW)

    def _size(self, item: Equipment) -> str:
        return self._display.show(item.pipe_size_m, Kind.SIZE) if item.pipe_size_m else ""

    def _pipe(self, points: Sequence[tuple[float, float]]) -> None:
        self.canvas.line(points, INK, 1.0)

    def _pump(self, x: float, y: float) -> None:
        self.canvas.dot(x, y, 8, INK, "#fff")
        self.canvas.path(f"M{x - 4} {y - 5.5}l11 5.5l-11 5.5z", "none", ACCENT)

    def _valve(self, item: Equipment, x: float, y: float, upright: bool = False) -> None:
        if item.valve:
            self._bow_tie(x, y, item.tag in self._wide_open, upright)

    def _bow_tie(self, x: float, y: float, is_open: bool, upright: bool = False) -> None:
        outline = f"M{x - 3.5} {y - 6}h7l-7 12h7z" if upright else f"M{x - 6} {y - 3.5}v7l12 -7v7z"
        self.canvas.path(outline, GOOD if is_open else INK, GOOD if is_open else "#fff")

    def key(self) -> None:
        y = self._top + 12
        self._pump(12, y)
        self._bow_tie(66, y, False)
        self._bow_tie(150, y, True)
        self.canvas.box(262, y - 5, 18, 10, ACCENT, WASH)
        for x, label in ((24, "Pump"), (76, "Balancing valve"), (160, "On the wide-open path"), (285, "Terminal")):
            self.canvas.text(x, y + 2.5, label, fill=QUIET)
        self.canvas.text(WIDTH, y + 2.5, "Design flows. Pipe order; not to scale.", anchor="end", fill=QUIET)
