"""The three ways of answering a step: a line to type on, a checklist, and a choice."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from rich.text import Text
from textual.binding import Binding, BindingType
from textual.message import Message
from textual.widgets import OptionList

from ..dialogs.form import TextInput


@dataclass
class Taken(Message):
    text: str = ""


class Line(TextInput):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "take", "Take", tooltip="Take what is typed or offered")]

    def action_take(self) -> None:
        # Cleared at once, so that the first digits of the next reading cannot join this one or be lost with it.
        text, self.value = self.value, ""
        self.post_message(Taken(text))

    def give_back(self, text: str) -> None:
        self.value, self.cursor_position = text, len(text)


class Checklist(OptionList):
    """Textual's own list shows a tick by colour alone, which sunlight washes out."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "take", "Take", tooltip="Confirm what is ticked"),
        Binding("space", "select", "Tick", show=False, tooltip="Untick an item, or tick it again"),
    ]

    def fill(self, items: Sequence[str]) -> None:
        self._items = items
        self._reported: Mapping[int, bool] = {}
        self._by_hand: dict[int, bool] = {}
        self.set_options(map(self._prompt, range(len(items)))).highlighted = 0 if items else None

    def report(self, ticks: Mapping[int, bool]) -> bool:
        """Show what an instrument says, by place, and tell whether that is news. A tick made by hand stands."""
        changed, self._reported = ticks != self._reported, ticks
        for place in range(len(self._items) if changed else 0):
            self.replace_option_prompt_at_index(place, self._prompt(place))
        return changed

    @property
    def unticked(self) -> set[int]:
        return {place for place, so in {**self._reported, **self._by_hand}.items() if not so}

    def _prompt(self, place: int) -> Text:
        so, reported = place not in self.unticked, self._reported.get(place)
        basis = "" if reported is None else " (read)" if reported == so else " (overruled)"
        return Text(f"{'[x]' if so else '[ ] NOT:'} {self._items[place]}{basis}")

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        event.stop()
        place = event.option_index
        self._by_hand[place] = place in self.unticked
        if self._by_hand[place] == self._reported.get(place, True):
            del self._by_hand[place]
        self.replace_option_prompt_at_index(place, self._prompt(place))

    def action_take(self) -> None:
        self.post_message(Taken())


class Choices(OptionList):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "select", "Take", tooltip="Take the marked choice")]
