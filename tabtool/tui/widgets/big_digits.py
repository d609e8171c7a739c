"""Numerals three rows high."""

from rich.text import Text
from textual.app import RenderResult
from textual.widgets import Digits

from ..base import BaseApp

# Textual's numerals, put into ASCII stroke by stroke, would make 2, 3, 5, 6, 8 and 9 look alike.
_NUMERALS = "0123456789-"
_NUMERAL_WIDTH = 3
_ROWS = (
    " _     _  _     _  _  _  _  _    ",
    "| |  | _| _||_||_ |_   ||_||_| _ ",
    "|_|  ||_  _|  | _||_|  ||_| _|   ",
)


class BigDigits(Digits):
    """Textual's large numerals, or our own in ASCII mode."""

    app: BaseApp

    def render(self) -> RenderResult:
        if not self.app.settings.ascii:
            return super().render()
        lines = ["".join(_strokes(char, row) for char in self.value) for row in range(len(_ROWS))]
        return Text("\n".join(lines), no_wrap=True)


def _strokes(char: str, row: int) -> str:
    """Give one row of a character. Any but a numeral, such as the point, stands as itself on the bottom row."""
    if char not in _NUMERALS:
        return char if row == len(_ROWS) - 1 else " "
    start = _NUMERAL_WIDTH * _NUMERALS.index(char)
    return _ROWS[row][start : start + _NUMERAL_WIDTH]
