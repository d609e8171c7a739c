"""The axes that charts are drawn on."""

import math
from typing import NamedTuple

from .svg import INK, QUIET, RULE, WIDTH, Canvas, Point

_LEFT, _RIGHT, _TOP, _BOTTOM = 44.0, WIDTH - 12, 18.0, 178.0
_KEY_COLUMNS = 3
_KEY_WIDTH = 150
_KEY_HEIGHT = 12


def ticks(low: float, high: float, most: int = 7) -> list[float]:
    """Give round numbers that span both ends, in about `most` steps or fewer."""
    span = high - low or abs(high) or 1.0
    least_step = span / most
    decade = 10 ** math.floor(math.log10(least_step))
    step = next(multiple * decade for multiple in (1, 2, 5, 10) if multiple * decade >= least_step)
    first = math.floor(low / step)
    last = max(math.ceil(high / step), first + 1)
    return [round(count * step, 12) for count in range(first, last + 1)]


class Axis(NamedTuple):
    """An axis runs from its first tick to its last."""

    label: str
    ticks: list[float]

    def fraction(self, value: float) -> float:
        """Say how far along the axis a value lies."""
        return (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])


class Frame:
    """A canvas with two axes and their grid, and room for a key under them."""

    def __init__(self, x_axis: Axis, y_axis: Axis, key_count: int) -> None:
        self._x_axis = x_axis
        self._y_axis = y_axis
        self._keys_written = 0
        self.canvas = Canvas(_BOTTOM + 32 + _KEY_HEIGHT * math.ceil(key_count / _KEY_COLUMNS))
        self._draw_axes()

    def _draw_axes(self) -> None:
        canvas = self.canvas
        for tick in self._x_axis.ticks:
            x, _ = self.at(tick, 0)
            canvas.line([(x, _BOTTOM), (x, _TOP)], RULE, 0.4)
            canvas.text(x, _BOTTOM + 10, f"{tick:g}", anchor="middle", fill=QUIET)
        for tick in self._y_axis.ticks:
            _, y = self.at(0, tick)
            canvas.line([(_LEFT, y), (_RIGHT, y)], RULE, 0.4)
            canvas.text(_LEFT - 4, y + 2.5, f"{tick:g}", anchor="end", fill=QUIET)
        canvas.line([(_LEFT, _TOP), (_LEFT, _BOTTOM), (_RIGHT, _BOTTOM)], INK, 0.6)
        canvas.text(_RIGHT, _BOTTOM + 22, self._x_axis.label, 7.5, "end", room=400)
        canvas.text(_LEFT, _TOP - 7, self._y_axis.label, 7.5, room=400)

    def at(self, x: float, y: float) -> Point:
        """Give the place on the canvas for a pair of values."""
        across = self._x_axis.fraction(x) * (_RIGHT - _LEFT)
        up = self._y_axis.fraction(y) * (_BOTTOM - _TOP)
        return _LEFT + across, _BOTTOM - up

    def add_key(self, label: str) -> Point:
        """Write the key's next label, and give the place where its symbol begins."""
        row, column = divmod(self._keys_written, _KEY_COLUMNS)
        self._keys_written += 1
        x = _LEFT + _KEY_WIDTH * column
        y = _BOTTOM + 34 + _KEY_HEIGHT * row
        self.canvas.text(x + 19, y + 2.5, label, room=126)
        return x, y
