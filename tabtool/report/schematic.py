"""A single-line diagram of a system: its mains down the left, and each branch's terminals along a line."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from ..site import Equipment, Site
from ..site.valve_names import sized_for
from ..text import counted
from ..units import Kind, UnitSystem
from .document import Drawing, joined
from .svg import ACCENT, GOOD, INK, QUIET, WASH, WHITE, WIDTH, Canvas, Point

_DEEPEST = 6  # levels beyond this share one column

# In points.
_PAGE_HEIGHT = 600.0
_KEY_HEIGHT = 22.0
_LABEL_WIDTH = 112.0
_TERMINAL_WIDTH = 66.0


class _Row(NamedTuple):
    """One horizontal line of the diagram: a pump or a branch, some terminals, or both."""

    depth: int
    passing: tuple[int, ...]  # the levels whose pipes go on past this row
    node: Equipment | None
    terminals: Sequence[Equipment] = ()
    note: str = ""  # in place of terminals

    @property
    def height(self) -> float:
        return 70.0 if self.terminals else 30.0


def schematic(
    site: Site, system: str, display: UnitSystem, wide_open: Collection[str], with_terminals: bool = True
) -> Iterator[Drawing]:
    """Draw a system on as many pages as it takes. Without terminals, each run of them is only counted."""
    rows = _Layout(site, with_terminals).rows(site.roots(system), depth=0, passing=())
    for page in _pages(rows):
        pen = _Pen(site, display, wide_open, Canvas(_height(page) + _KEY_HEIGHT))
        for row in page:
            pen.draw_row(row)
        pen.draw_key()
        yield Drawing(pen.canvas.svg(), f"Single-line schematic of {system}")


def _trunk_x(depth: int) -> float:
    """Give where the pipe runs down from a node at this depth to what it feeds."""
    return 32.0 + 28 * min(depth, _DEEPEST)


def _height(rows: Iterable[_Row]) -> float:
    return sum(row.height for row in rows)


def _pages(rows: Iterable[_Row]) -> list[list[_Row]]:
    pages: list[list[_Row]] = [[]]
    for row in rows:
        if _height(pages[-1]) + row.height > _PAGE_HEIGHT:
            pages.append([])
        pages[-1].append(row)
    return pages


class _Layout(NamedTuple):
    """Arranges a system's equipment in rows."""

    site: Site
    with_terminals: bool

    def rows(self, siblings: Sequence[Equipment], depth: int, passing: tuple[int, ...]) -> Iterator[_Row]:
        """Give the rows of items that share a parent, and of all that they feed."""
        groups = self._groups(siblings, depth)
        for group in groups:
            going_on = passing
            if depth and group is not groups[-1]:
                going_on += (depth - 1,)  # the parent's pipe goes on to the next group
            if isinstance(group, list):
                yield self._terminal_row(group, depth, going_on)
            else:
                yield from self._node_rows(group, depth, going_on)

    def _groups(self, siblings: Sequence[Equipment], depth: int) -> list[Equipment | list[Equipment]]:
        """Gather neighbouring terminals into lists that fit across the page. Anything else stands alone."""
        most_across = int((WIDTH - _trunk_x(depth - 1) - _LABEL_WIDTH) // _TERMINAL_WIDTH)
        groups: list[Equipment | list[Equipment]] = []
        for is_end, neighbours in groupby(siblings, key=self.site.is_end):
            items = list(neighbours)
            if not is_end:
                groups += items
            elif self.with_terminals:
                groups += [items[first : first + most_across] for first in range(0, len(items), most_across)]
            else:
                groups.append(items)
        return groups

    def _terminal_row(self, terminals: list[Equipment], depth: int, passing: tuple[int, ...]) -> _Row:
        if self.with_terminals:
            return _Row(depth, passing, None, terminals)
        tags = terminals[0].tag
        if len(terminals) > 1:
            tags += f" to {terminals[-1].tag}"
        return _Row(depth, passing, None, note=f"{counted(len(terminals), 'terminal')}: {tags}")

    def _node_rows(self, node: Equipment, depth: int, passing: tuple[int, ...]) -> list[_Row]:
        fed = list(self.rows(self.site.children(node.tag), depth + 1, passing))
        if not fed:
            return [_Row(depth, passing, node)]
        if fed[0].node:
            return [_Row(depth, (*passing, depth), node), *fed]
        # Its first terminals go on its own line.
        return [fed[0]._replace(depth=depth, node=node), *fed[1:]]


class _Pen:
    """Draws rows one under another on a canvas."""

    def __init__(self, site: Site, display: UnitSystem, wide_open: Collection[str], canvas: Canvas) -> None:
        self.canvas = canvas
        self._site = site
        self._display = display
        self._wide_open = wide_open
        self._top = 0.0  # of the next row

    def draw_row(self, row: _Row) -> None:
        top = self._top
        bottom = top + row.height
        y = top + 15
        trunk = _trunk_x(row.depth)
        start = _trunk_x(row.depth - 1) if row.depth else 4.0
        label_end = (trunk if row.node else start) + _LABEL_WIDTH
        terminal_xs = [label_end + _TERMINAL_WIDTH * (index + 0.5) for index in range(len(row.terminals))]
        if terminal_xs:
            end = terminal_xs[-1]
        elif row.note:
            end = label_end
        else:
            end = trunk

        from_above = [(start, top)] if row.depth else []
        self._pipe([*from_above, (start, y), (end, y)])
        for level in row.passing:
            begins = y if level == row.depth else top
            self._pipe([(_trunk_x(level), begins), (_trunk_x(level), bottom)])
        if row.node:
            shares_line = bool(row.terminals or row.note)
            self._node(row.node, trunk, y, room=_LABEL_WIDTH if shares_line else WIDTH - trunk - 8)
        if row.note:
            self.canvas.text(end + 6, y + 2.5, row.note, room=WIDTH - end - 8)
        for terminal, x in zip(row.terminals, terminal_xs, strict=True):
            self._terminal(terminal, x, y)
        self._top = bottom

    def draw_key(self) -> None:
        y = self._top + 12
        self._pump(12, y)
        self._bow_tie(66, y, is_open=False)
        self._bow_tie(150, y, is_open=True)
        self.canvas.box(262, y - 5, 18, 10, ACCENT, WASH)
        for x, label in ((24, "Pump"), (76, "Balancing valve"), (160, "On the wide-open path"), (285, "Terminal")):
            self.canvas.text(x, y + 2.5, label, fill=QUIET)
        self.canvas.text(WIDTH, y + 2.5, "Design flows. Pipe order; not to scale.", anchor="end", fill=QUIET)

    def _node(self, node: Equipment, x: float, y: float, room: float) -> None:
        if node.kind.drives_water:
            self._pump(x - 14, y)
        else:
            self._valve(node, x - 14, y)
        self.canvas.text(x + 5, y - 4, node.tag, 7.5, bold=True, room=room)
        piping = "reverse return" if node.reverse_return else ""
        facts = joined(" · ", self._flow_and_size(node), sized_for(node.valve or "", self._display), piping)
        self.canvas.text(x + 5, y + 9, facts, 6.5, fill=QUIET, room=room)

    def _terminal(self, item: Equipment, x: float, y: float) -> None:
        self._pipe([(x, y), (x, y + 20)])
        self._valve(item, x, y + 10, upright=True)
        self.canvas.box(x - _TERMINAL_WIDTH / 2 + 3, y + 20, _TERMINAL_WIDTH - 6, 13, ACCENT, WASH)
        self.canvas.text(x, y + 29, item.tag, 7, "middle", bold=True, room=_TERMINAL_WIDTH - 9)
        self.canvas.text(x, y + 41, self._flow_and_size(item), 6, "middle", QUIET, room=_TERMINAL_WIDTH - 3)
        valve = sized_for(item.valve or "", self._display)
        self.canvas.text(x, y + 48.5, valve, 6, "middle", QUIET, room=_TERMINAL_WIDTH - 3)

    def _flow_and_size(self, item: Equipment) -> str:
        facts = []
        flow = self._site.design_flow(item.tag)
        if flow is not None:
            facts.append(self._display.show(flow, Kind.FLOW))
        if item.pipe_size_m:
            facts.append(self._display.show(item.pipe_size_m, Kind.SIZE))
        return " · ".join(facts)

    def _pipe(self, points: Sequence[Point]) -> None:
        self.canvas.line(points, INK, 1.0)

    def _pump(self, x: float, y: float) -> None:
        self.canvas.dot(x, y, 8, INK, WHITE)
        self.canvas.path(f"M{x - 4} {y - 5.5}l11 5.5l-11 5.5z", "none", ACCENT)

    def _valve(self, item: Equipment, x: float, y: float, upright: bool = False) -> None:
        if item.valve:
            self._bow_tie(x, y, item.tag in self._wide_open, upright)

    def _bow_tie(self, x: float, y: float, is_open: bool, upright: bool = False) -> None:
        outline = f"M{x - 3.5} {y - 6}h7l-7 12h7z" if upright else f"M{x - 6} {y - 3.5}v7l12 -7v7z"
        if is_open:
            self.canvas.path(outline, GOOD, GOOD)
        else:
            self.canvas.path(outline, INK, WHITE)
