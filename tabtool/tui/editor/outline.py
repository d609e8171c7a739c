"""The site as an indented list, in which many lines can be marked."""

from collections.abc import Callable, Collection, Iterator
from typing import ClassVar, NamedTuple

from rich.cells import cell_len, set_cell_size
from rich.segment import Segment
from rich.style import Style
from textual.binding import Binding, BindingType
from textual.strip import Strip

from ...job.state.text_rows import fluid_words
from ...site import Equipment, Site
from ...site.editing import system_service
from ...site.valve_names import sized_for
from ...units import Kind, UnitSystem
from ..widgets.cursor_list import CursorList

_WIDEST_TAG = 30  # columns; a longer tag pushes only its own line out of step


class OutlineRow(NamedTuple):
    """One line of the outline: an item of equipment, or the heading of a system."""

    system: str
    tag: str | None = None  # None is the system's own line


class Outline(CursorList):
    """Lists a site's systems and equipment, with a cursor and a set of marked tags."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "screen.change", "Change", tooltip="Change this line's figures, or those of all marked"),
    ]

    def __init__(self, has_fault: Callable[[str], object]) -> None:
        super().__init__()
        self.rows: list[OutlineRow] = []
        self.marked: set[str] = set()
        self._has_fault = has_fault

    @property
    def selected(self) -> OutlineRow | None:
        return self.rows[self.cursor] if self.rows else None

    def fill(self, site: Site, units: UnitSystem, at: OutlineRow | None) -> None:
        """List the site. The cursor goes to `at`, wherever that now is, or else stays."""
        self._site = site
        self._units = units
        self.rows = []
        self._indented: dict[str, str] = {}
        for system in site.systems:
            self.rows.append(OutlineRow(system))
            for tag, indented in _indented_tags(site, site.roots(system), ""):
                self.rows.append(OutlineRow(system, tag))
                self._indented[tag] = indented
        self._tag_width = min(max(map(cell_len, self._indented.values()), default=0), _WIDEST_TAG)
        self.marked &= self._indented.keys()
        self.set_length(len(self.rows))
        self.move_cursor(self._index_of(at) if at else self.cursor)

    def _index_of(self, wanted: OutlineRow) -> int:
        """Find a row, even if its tag has moved to another system. If it has gone, give the cursor's index."""
        for index, row in enumerate(self.rows):
            if row == wanted or (wanted.tag and row.tag == wanted.tag):
                return index
        return self.cursor

    def toggle_marks(self, tags: set[str]) -> None:
        """Mark the tags, or unmark them if all are marked already."""
        if tags <= self.marked:
            self.marked -= tags
        else:
            self.marked |= tags
        self.move_cursor(self.cursor)

    def render_row(self, index: int, style: Style) -> Strip:
        row = self.rows[index]
        style += Style(bold=not row.tag or row.tag in self.marked)
        return Strip([Segment(set_cell_size(self._text(row), self.size.width), style)])

    def _text(self, row: OutlineRow) -> str:
        site = self._site
        if not row.tag:
            facts = fluid_words(site.systems[row.system], self._units), system_service(site, row.system)
            return f"{row.system}: {', '.join(filter(None, facts))}"
        item = site[row.tag]
        mark = "*" if item.tag in self.marked else " "
        tag = _padded(self._indented[item.tag], self._tag_width)
        fault = "!" if self._has_fault(item.tag) else " "
        design = site.design_flow(item.tag)
        flow = "-" if design is None else self._units.show(design, Kind.FLOW)
        valve = _padded(sized_for(item.valve or "-", self._units), 16)
        return f"{mark} {tag} {fault} {item.type:<8} {flow:>11}  {valve}  {item.location or ''}"


def _padded(text: str, width: int) -> str:
    return text + " " * (width - cell_len(text))


def _indented_tags(site: Site, items: Collection[Equipment], indent: str) -> Iterator[tuple[str, str]]:
    for item in items:
        yield item.tag, indent + item.tag
        yield from _indented_tags(site, site.children(item.tag), f"{indent}  ")
