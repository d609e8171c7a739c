"""A list with a cursor that stays quick at any length, since only the lines in view are ever worked out."""

from typing import ClassVar

from rich.style import Style
from textual.binding import Binding, BindingType
from textual.events import Click
from textual.geometry import Region, Size
from textual.message import Message
from textual.scroll_view import ScrollView
from textual.strip import Strip


class CursorList(ScrollView, can_focus=True):
    """Scrolls through some lines. A subclass says how many there are, and draws each in `render_row`."""

    COMPONENT_CLASSES: ClassVar[set[str]] = {"cursor-list--cursor"}
    DEFAULT_CSS = """
    CursorList { overflow-x: hidden; }
    CursorList > .cursor-list--cursor { color: $block-cursor-foreground; background: $block-cursor-background; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        *(Binding(key, f"step({by})", show=False) for key, by in (("up", -1), ("down", 1))),
        *(Binding(key, f"page({by})", show=False) for key, by in (("pageup", -1), ("pagedown", 1))),
        *(Binding(key, f"end({by})", show=False) for key, by in (("home", -1), ("end", 1))),
    ]

    class Moved(Message):
        """The cursor has moved, or what it stands on has changed."""

    def __init__(self) -> None:
        super().__init__()
        self.cursor = 0
        self._length = 0

    def render_row(self, index: int, style: Style) -> Strip:
        raise NotImplementedError

    def set_length(self, length: int) -> None:
        self._length = length
        self.virtual_size = Size(0, length)

    def move_cursor(self, index: int) -> None:
        self.cursor = max(min(index, self._length - 1), 0)
        self.scroll_to_region(Region(0, self.cursor, 1, 1), animate=False, force=True, immediate=True)
        self.refresh()
        self.post_message(self.Moved())

    def action_step(self, by: int) -> None:
        self.move_cursor(self.cursor + by)

    def action_page(self, by: int) -> None:
        self.action_step(by * self.size.height)

    def action_end(self, by: int) -> None:
        self.action_step(by * self._length)

    def on_click(self, event: Click) -> None:
        self.action_step(self.scroll_offset.y + event.y - self.cursor)

    def on_resize(self) -> None:
        self.move_cursor(self.cursor)

    def render_line(self, y: int) -> Strip:
        index = self.scroll_offset.y + y
        style = self.rich_style
        if index >= self._length:
            return Strip.blank(self.size.width, style)
        if index == self.cursor:
            style += self.get_component_rich_style("cursor-list--cursor")
        return self.render_row(index, style)
