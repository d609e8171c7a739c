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
class AnswerSubmitted(Message):
    """Enter was pressed on the line, which held `text`, or on the checklist."""

    text: str = ""


class AnswerLine(TextInput):
    """The line on which a reading, a setting or an answer is typed."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "take", "Take", tooltip="Take what is typed or offered")]

    def action_take(self) -> None:
        # Cleared at once, so that the first digits of the next reading cannot join this one or be lost with it.
        text = self.value
        self.value = ""
        self.post_message(AnswerSubmitted(text))

    def give_back(self, text: str) -> None:
        """Put text back on the line, to be corrected."""
        self.value = text
        self.cursor_position = len(text)


class Checklist(OptionList):
    """Items that start ticked, unless an instrument reports otherwise.

    Textual's `SelectionList` shows a tick by colour alone, which sunlight washes out.
    """

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "take", "Take", tooltip="Confirm what is ticked"),
        Binding("space", "select", "Tick", show=False, tooltip="Untick an item, or tick it again"),
    ]

    def fill(self, items: Sequence[str]) -> None:
        self._items = items
        self._reported: Mapping[int, bool] = {}
        self._by_hand: dict[int, bool] = {}
        self.set_options(self._prompt(index) for index in range(len(items)))
        self.highlighted = 0 if items else None

    def show_reported(self, ticks: Mapping[int, bool]) -> bool:
        """Show an instrument's ticks, by index, and say whether they have changed. A tick made by hand stands."""
        changed = ticks != self._reported
        self._reported = ticks
        if changed:
            for index in range(len(self._items)):
                self.replace_option_prompt_at_index(index, self._prompt(index))
        return changed

    @property
    def unticked(self) -> set[int]:
        ticks = {**self._reported, **self._by_hand}
        return {index for index, ticked in ticks.items() if not ticked}

    def _prompt(self, index: int) -> Text:
        ticked = index not in self.unticked
        box = "[x]" if ticked else "[ ] NOT:"
        prompt = f"{box} {self._items[index]}"
        if index in self._reported:
            prompt += " (read)" if self._reported[index] == ticked else " (overruled)"
        return Text(prompt)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        event.stop()
        index = event.option_index
        self._by_hand[index] = index in self.unticked
        if self._by_hand[index] == self._reported.get(index, True):  # back as it was, so it follows the instrument
            del self._by_hand[index]
        self.replace_option_prompt_at_index(index, self._prompt(index))

    def action_take(self) -> None:
        self.post_message(AnswerSubmitted())


class Choices(OptionList):
    """The answers that a step offers, of which one is taken."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "select", "Take", tooltip="Take the marked choice")]
