"""The site as an indented list, in which many lines can be marked. Only the lines in view are ever worked out."""

from collections.abc import Callable, Collection, Iterator
from typing import ClassVar, NamedTuple

from rich.cells import cell_len, set_cell_size
from rich.segment import Segment
from rich.style import Style
from textual.binding import Binding, BindingType
from textual.events import Click
from textual.geometry import Region, Size
from textual.message import Message
from textual.scroll_view import ScrollView
from textual.strip import Strip

from ...job.state.text_rows import fluid_words
from ...site import Equipment, Site
from ...site.editing import system_service
from ...units import Kind, UnitSystem

_WIDEST_TAG = 30


class Line(NamedTuple):
    system: str
    tag: str | None = None  # None is the system's own line


class Outline(ScrollView, can_focus=True):
    COMPONENT_CLASSES: ClassVar[set[str]] = {"outline--cursor"}
    DEFAULT_CSS = """
    Outline { overflow-x: hidden; }
    Outline > .outline--cursor { color: $block-cursor-foreground; background: $block-cursor-background; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "screen.change", "Change", tooltip="Change this line's figures, or those of all marked"),
        *(Binding(key, f"step({by})", show=False) for key, by in (("up", -1), ("down", 1))),
        *(Binding(key, f"page({by})", show=False) for key, by in (("pageup", -1), ("pagedown", 1))),
        *(Binding(key, f"end({by})", show=False) for key, by in (("home", -1), ("end", 1))),
    ]

    class Moved(Message):
        pass

    def __init__(self, is_doubted: Callable[[str], object]) -> None:
        super().__init__()
        self.lines: list[Line] = []
        self.marked: set[str] = set()
        self._is_doubted, self._cursor = is_doubted, 0

    @property
    def line(self) -> Line | None:
        return self.lines[self._cursor] if self.lines else None

    def fill(self, site: Site, display: UnitSystem, at: Line | None) -> None:
        """The cursor goes to `at`, wherever that now is, or else stays."""
        self._site, self._units, self.lines = site, display, []
        self._indented: dict[str, str] = {}
        for system in site.systems:
            self._indented |= (nested := dict(_nested(site, site.roots(system), "")))
            self.lines += [Line(system), *(Line(system, tag) for tag in nested)]
        self._tag_width = min(max(map(cell_len, self._indented.values()), default=0), _WIDEST_TAG)
        self.marked &= self._indented.keys()
        self.virtual_size = Size(0, len(self.lines))
        found = (n for n, line in enumerate(self.lines) if at and (line.tag == at.tag if at.tag else line == at))
        self._go(next(found, self._cursor))

    def mark(self, tags: Collection[str], on: bool) -> None:
        self.marked = self.marked | set(tags) if on else self.marked - set(tags)
        self._go(self._cursor)

    def action_step(self, by: int) -> None:
        self._go(self._cursor + by)

    def action_page(self, by: int) -> None:
        self.action_step(by * self.size.height)

    def action_end(self, by: int) -> None:
        self.action_step(by * len(self.lines))

    def on_click(self, event: Click) -> None:
        self._go(self.scroll_offset.y + event.y)

    def on_resize(self) -> None:
        self._go(self._cursor)

    def _go(self, place: int) -> None:
        self._cursor = max(min(place, len(self.lines) - 1), 0)
        self.scroll_to_region(Region(0, self._cursor, 1, 1), animate=False, force=True, immediate=True)
        self.refresh()
        self.post_message(self.Moved())

    def render_line(self, y: int) -> Strip:
        place, style = self.scroll_offset.y + y, self.rich_style
        if place >= len(self.lines):
            return Strip.blank(self.size.width, style)
        line = self.lines[place]
        if place == self._cursor:
            style += self.get_component_rich_style("outline--cursor")
        style += Style(bold=not line.tag or line.tag in self.marked)
        return Strip([Segment(set_cell_size(self._text(line), self.size.width), style)])

    def _text(self, line: Line) -> str:
        site = self._site
        if not line.tag:
            held = fluid_words(site.systems[line.system], self._units), system_service(site, line.system)
            return f"{line.system}: {', '.join(filter(None, held))}"
        item, flow = site[line.tag], site.design_flow(line.tag)
        return (
            f"{'*' if item.tag in self.marked else ' '} {_padded(self._indented[item.tag], self._tag_width)} "
            f"{'!' if self._is_doubted(item.tag) else ' '} {item.type:<8} "
            f"{'-' if flow is None else self._units.show(flow, Kind.FLOW):>11}  "
            f"{_padded(item.valve or '-', 16)}  {item.location or ''}"
        )


def _padded(text: str, width: int) -> str:
    return text + " " * (width - cell_len(text))


def _nested(site: Site, items: Collection[Equipment], indent: str) -> Iterator[tuple[str, str]]:
    for item in items:
        yield item.tag, indent + item.tag
        if children := site.children(item.tag):
            yield from _nested(site, children, f"{indent}  ")
