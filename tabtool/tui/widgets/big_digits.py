"""Numerals three rows high."""

from rich.text import Text
from textual.app import RenderResult
from textual.widgets import Digits

from ..base import BaseApp

# Textual's numerals, put into ASCII stroke by stroke, would make 2, 3, 5, 6, 8 and 9 look alike.
_NUMERALS = "0123456789-"
_ROWS = (
    " _     _  _     _  _  _  _  _    ",
    "| |  | _| _||_||_ |_   ||_||_| _ ",
    "|_|  ||_  _|  | _||_|  ||_| _|   ",
)


class Figures(Digits):
    app: BaseApp

    def render(self) -> RenderResult:
        if not self.app.settings.ascii:
            return super().render()
        return Text("\n".join("".join(_part(char, row) for char in self.value) for row in range(3)), no_wrap=True)


def _part(char: str, row: int) -> str:
    if (place := _NUMERALS.find(char)) < 0:
        return char if row == 2 else " "
    return _ROWS[row][3 * place : 3 * place + 3]
