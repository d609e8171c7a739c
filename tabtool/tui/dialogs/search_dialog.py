"""Choosing from a long list by typing."""

from collections.abc import Callable, Sequence
from typing import ClassVar, TypeVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Input, OptionList

from .form import TextInput
from .small_dialogs import Dialog

T = TypeVar("T")
Option = tuple[str, str, T]  # a name, a remark, and what choosing it gives
_MOST_SHOWN = 200  # the list is made again at each key, and nobody scrolls further


class SearchDialog(Dialog[T]):
    """Lists what `search` finds for the text typed so far, and closes with the value of the option chosen."""

    DEFAULT_CSS = (
        "SearchDialog .dialog OptionList { min-height: 12; max-height: 12; margin-top: 1; text-wrap: nowrap; }"
    )
    hint = "Type to search   Up, Down move   Enter choose   Esc cancel"
    AUTO_FOCUS = "Input"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down", "list('cursor_down')"),
        Binding("up", "list('cursor_up')"),
        Binding("pagedown", "list('page_down')"),
        Binding("pageup", "list('page_up')"),
    ]

    def __init__(self, heading: str, search: Callable[[str], Sequence[Option[T]]], example: str = "search") -> None:
        super().__init__(heading)
        self._search = search
        self._example = example
        self._searched = ""
        self._found = search("")[:_MOST_SHOWN]

    def body(self) -> ComposeResult:
        yield TextInput(compact=True, placeholder=self._example)
        yield OptionList()

    def on_mount(self) -> None:
        self.query_one(OptionList).can_focus = False
        self._show()

    def _show(self) -> None:
        lines = [Text.assemble((f"{name:<31} ", "bold"), remark) for name, remark, _ in self._found]
        self.query_one(OptionList).set_options(lines).highlighted = 0 if lines else None

    def on_input_changed(self, event: Input.Changed) -> None:
        if event.value != self._searched:
            self._searched = event.value
            self._found = self._search(event.value)[:_MOST_SHOWN]
            self._show()

    async def action_list(self, action: str) -> None:
        await self.query_one(OptionList).run_action(action)

    def on_input_submitted(self) -> None:
        self.query_one(OptionList).action_select()

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.dismiss(self._found[event.option_index][2])


def holding(text: str, *fields: str | None) -> bool:
    """Say whether the fields, between them, hold every word of a search."""
    held = " ".join(filter(None, fields)).casefold()
    return all(word in held for word in text.casefold().split())
