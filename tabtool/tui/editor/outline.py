"""The site as an indented list, in which many lines can be marked."""

from collections.abc import Collection, Iterator
from typing import ClassVar, NamedTuple

from rich.cells import cell_len, set_cell_size
from rich.text import Text
from textual.binding import Binding, BindingType
from textual.widgets import OptionList

from ...job.sheets import fluid_words
from ...site import Equipment, Site
from ...site.editing import system_service
from ...units import Display, Kind


class Line(NamedTuple):
    system: str
    tag: str | None = None  # None is the system's own line


class Outline(OptionList):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "select", "Change", tooltip="Change this line's figures, or those of all that are marked")
    ]

    def __init__(self) -> None:
        super().__init__()
        self.lines: list[Line] = []
        self.marked: set[str] = set()
        self._texts: list[str] = []

    @property
    def line(self) -> Line | None:
        return self.lines[self.highlighted] if self.highlighted is not None and self.lines else None

    def fill(self, site: Site, display: Display, doubted: Collection[str], at: Line | None) -> None:
        """The cursor goes to `at`, wherever that now is, or else stays."""
        was = self.highlighted or 0
        nested = {system: list(_nested(site, site.roots(system), 1)) for system in site.systems}
        width = max((cell_len(item.tag) + 2 * depth for rows in nested.values() for item, depth in rows), default=0)
        self.lines, self._texts = [], []
        self.marked = {tag for tag in self.marked if tag in site}
        for system, rows in nested.items():
            self.lines += [Line(system), *(Line(system, item.tag) for item, _ in rows)]
            held = fluid_words(site.systems[system], display), system_service(site, system)
            self._texts.append(f"{system}: {', '.join(filter(None, held))}")
            for item, depth in rows:
                flow = site.design_flow(item.tag)
                self._texts.append(
                    f"{set_cell_size('  ' * depth + item.tag, width)[2:]} {'!' if item.tag in doubted else ' '} "
                    f"{item.type:<8} {'-' if flow is None else display.show(flow, Kind.FLOW):>11}  "
                    f"{set_cell_size(item.valve or '-', max(16, cell_len(item.valve or '')))}  {item.location or ''}"
                )
        self.set_options(map(self._prompt, range(len(self.lines))))
        found = (n for n, line in enumerate(self.lines) if at and (line.tag == at.tag if at.tag else line == at))
        self.highlighted = next(found, min(was, len(self.lines) - 1)) if self.lines else None

    def mark(self, tags: Collection[str], on: bool) -> None:
        self.marked = self.marked | set(tags) if on else self.marked - set(tags)
        for place, line in enumerate(self.lines):
            if line.tag in tags:
                self.replace_option_prompt_at_index(place, self._prompt(place))

    def _prompt(self, place: int) -> Text:
        if (tag := self.lines[place].tag) is None:
            return Text(self._texts[place], "bold")
        return Text(f"* {self._texts[place]}", "bold") if tag in self.marked else Text(f"  {self._texts[place]}")


def _nested(site: Site, items: Collection[Equipment], depth: int) -> Iterator[tuple[Equipment, int]]:
    for item in items:
        yield item, depth
        yield from _nested(site, site.children(item.tag), depth + 1)
