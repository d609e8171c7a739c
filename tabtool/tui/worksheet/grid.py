"""The grid itself: a row for each item of equipment, with the columns of the paper form."""

from collections.abc import Callable
from typing import ClassVar

from rich.cells import cell_len, set_cell_size
from rich.segment import Segment
from rich.style import Style
from textual.binding import Binding, BindingType
from textual.events import Key
from textual.strip import Strip

from ...job.state.status import JobState, Status, StatusWord
from ...site.scale import setting_words
from ...site.tolerance import per_cent
from ...units import Kind, UnitSystem
from ..theme import colour_for
from ..widgets.cursor_list import CursorList
from .finding import RowFilter
from .open_entry import DP, FLOW, SETTING, OpenEntry

_FIGURE_WIDTHS = {"design": 8, "found": 9, SETTING: 9, DP: 9, FLOW: 9, "share": 6}
_STATUS_WIDTH = len(StatusWord.INCONCLUSIVE) + 2
_LEAST_TAG_WIDTH = 8
_LEAST_LOCATION_WIDTH = 16  # with less room than this, the tags have it


class Grid(CursorList):
    """Shows the rows that the filter lets through. `on_typed` is offered each key first, and says if it took it."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "screen.start", "Start", tooltip="Start or resume a procedure here")
    ]

    def __init__(self, on_typed: Callable[[Key], bool], may_move: Callable[[], bool]) -> None:
        super().__init__()
        self.tags: list[str] = []
        self.row_filter = RowFilter.ALL
        self.entry: OpenEntry | None = None
        self.offered = ""  # what Enter would take in the entry's empty cell
        self._on_typed = on_typed
        self._may_move = may_move
        self._depths: dict[str, int] = {}

    @property
    def selected(self) -> str | None:
        return self.tags[self.cursor] if self.tags else None

    def show(self, state: JobState, units: UnitSystem) -> None:
        """Draw the same rows again, with their present figures."""
        self._state = state
        self._units = units
        self.refresh()

    def fill(self, at: str | None = None) -> None:
        """Choose the rows anew, and put the cursor on `at` if it is among them."""
        self._depths = {}
        for item in self._state.site.in_pipe_order():
            self._depths[item.tag] = self._depths[item.parent] + 1 if item.parent else 0
        self._longest_tag = max((cell_len(tag) + depth for tag, depth in self._depths.items()), default=0)
        self.tags = [tag for tag in self._depths if self.row_filter.shows(self._state.flow_status(tag))]
        self.set_length(len(self.tags))
        self.move_cursor(self.tags.index(at) if at in self.tags else 0)

    def go_to(self, tag: str) -> None:
        """Put the cursor on a tag, even if the filter has to go."""
        if tag in self.tags:
            self.move_cursor(self.tags.index(tag))
        else:
            self.row_filter = RowFilter.ALL
            self.fill(tag)

    def on_key(self, event: Key) -> None:
        # Not by bindings, which act only after the keys that were typed ahead have been taken as text.
        if self._on_typed(event):
            event.stop()
            event.prevent_default()

    def action_step(self, by: int) -> None:
        if self._may_move():
            super().action_step(by)

    def headings(self) -> str:
        """Give the two lines that stand over the columns."""
        flow, dp = self._units.unit(Kind.FLOW), self._units.unit(Kind.DP)
        names = ("Design", "As found", "Setting", "ΔP", "Flow", "%")
        lines = []
        for tag, figures, status in (("Tag", names, "Status"), ("", (flow, flow, "", dp, flow, ""), "")):
            cells = (text.rjust(width) for text, width in zip(figures, _FIGURE_WIDTHS.values(), strict=True))
            lines.append(f" {tag.ljust(self._tag_width)}{''.join(cells)}  {status}")
        return "\n".join(lines)

    @property
    def _tag_width(self) -> int:
        room = self.app.size.width - sum(_FIGURE_WIDTHS.values()) - _STATUS_WIDTH - 2
        if room < self._longest_tag + _LEAST_LOCATION_WIDTH:
            return max(room, _LEAST_TAG_WIDTH)
        return max(self._longest_tag, _LEAST_TAG_WIDTH)

    def render_row(self, index: int, style: Style) -> Strip:
        tag = self.tags[index]
        status = self._state.flow_status(tag)
        label = self._state.statuses[tag].label
        entry = self.entry if self.entry and self.entry.tag == tag else None
        pointer = ">" if index == self.cursor else " "
        segments = [Segment(pointer + self._fitted_tag(tag), style)]
        for cell, text in self._figures(status).items():
            width = _FIGURE_WIDTHS[cell]
            if entry and cell == entry.cell:
                typed = entry.text or self.offered
                segments.append(Segment(f"[{_end_of(typed, width - 2).rjust(width - 2)}]", style + Style(reverse=True)))
            elif entry and cell in (SETTING, DP, FLOW, "share"):
                segments.append(Segment(_end_of(entry.texts.get(cell, ""), width - 1).rjust(width), style))
            else:
                segments.append(Segment(f" {text}".rjust(width), style))
        colour = Style() if index == self.cursor else Style(color=colour_for(self.app.current_theme, label))
        segments.append(Segment(set_cell_size(f"  {label}", _STATUS_WIDTH), style + colour))
        segments.append(Segment(f"  {status.item.location or ''}", style))
        return Strip(segments).adjust_cell_length(self.size.width, style)

    def _fitted_tag(self, tag: str) -> str:
        """Indent a tag under what feeds it. Tags that share a stem differ at their end, so that is what is kept."""
        indent = " " * max(min(self._depths[tag], self._tag_width - cell_len(tag)), 0)
        return set_cell_size(indent + _end_of(tag, self._tag_width), self._tag_width)

    def _figures(self, status: Status) -> dict[str, str]:
        def number(value: float | None, kind: Kind) -> str:
            return "-" if value is None else self._units.number(value, kind)

        tag = status.item.tag
        models = self._state.site.models_of(tag)
        setting = self._state.stands_at.get(tag, status.setting)
        return {
            "design": number(status.design, Kind.FLOW),
            "found": number(status.found, Kind.FLOW),
            SETTING: "-" if setting is None else setting_words(models[0].scale if models else None, setting),
            DP: number(status.result.dp_kpa if status.result else None, Kind.DP),
            FLOW: number(status.flow, Kind.FLOW),
            "share": "-" if status.ratio is None else per_cent(status.ratio, status.tolerance),
        }


def _end_of(text: str, width: int) -> str:
    return text if cell_len(text) <= width else "~" + text[len(text) - width + 1 :]
