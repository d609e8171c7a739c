"""The three ways of answering a step: a line to type on, a checklist, and a choice."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from rich.text import Text
from textual.binding import Binding, BindingType
from textual.message import Message
from textual.widgets import OptionList

from .form import TextInput


@dataclass
class Taken(Message):
    text: str = ""


class Line(TextInput):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "take", "Take", tooltip="Take what is typed or offered")]

    def action_take(self) -> None:
        # Cleared at once, so that the first digits of the next reading cannot join this one or be lost with it.
        text, self.value = self.value, ""
        self.post_message(Taken(text))


class Checklist(OptionList):
    """Textual's own list shows a tick by colour alone, which sunlight washes out."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "take", "Take", tooltip="Confirm what is ticked"),
        Binding("space", "select", "Tick", show=False, tooltip="Untick an item, or tick it again"),
    ]

    def fill(self, items: Sequence[str]) -> None:
        self._items, self.unticked = items, set[int]()
        self.set_options(map(self._prompt, range(len(items)))).highlighted = 0 if items else None

    def _prompt(self, place: int) -> Text:
        return Text(f"{'[ ] NOT:' if place in self.unticked else '[x]'} {self._items[place]}")

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        event.stop()
        self.unticked ^= {event.option_index}
        self.replace_option_prompt_at_index(event.option_index, self._prompt(event.option_index))

    def action_take(self) -> None:
        self.post_message(Taken())


class Choices(OptionList):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "select", "Take", tooltip="Take the marked choice")]
