"""A short list of places to go, each with a letter of its own."""

from collections.abc import Sequence
from typing import NamedTuple

from textual.events import Key

from .small_dialogs import Choose


class MenuItem(NamedTuple):
    """One line of a menu, and the screen's action that it runs."""

    letter: str
    title: str
    action: str


class Menu(Choose):
    """Closes with the index of the item that is chosen, by its letter or with Enter."""

    def __init__(self, items: Sequence[MenuItem]) -> None:
        super().__init__("Press a letter", [(f"{item.letter.upper()}  {item.title}", "") for item in items])
        self._letters = [item.letter for item in items]

    def on_key(self, event: Key) -> None:
        if event.key in self._letters:
            event.stop()
            self.dismiss(self._letters.index(event.key))
