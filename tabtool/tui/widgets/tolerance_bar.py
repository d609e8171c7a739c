"""Per cent of design on a line, with the tolerance band marked: the step screen's meter and the results plot."""

from collections.abc import Sequence
from typing import NamedTuple

from rich.text import Text

from ...site import Tolerance

_WIDEST_SPAN_IN_QUARTERS = 1.5  # a wider axis is numbered every 50 %, or its numbers would crowd


class Mark(NamedTuple):
    """A character that stands on the bar at a ratio to design. With no ratio it is left out."""

    ratio: float | None
    character: str
    style: str


class ToleranceBar(NamedTuple):
    """A line of `width` columns that runs from `least` to `most` times design."""

    width: int
    least: float = 0.5
    most: float = 1.5

    def column(self, ratio: float) -> int:
        on_scale = min(max(ratio, self.least), self.most)
        return round((on_scale - self.least) / (self.most - self.least) * (self.width - 1))

    def line(self, band: Tolerance | None, marks: Sequence[Mark], band_style: str) -> Text:
        """Draw the bar. Later marks cover earlier ones, and a mark off the scale becomes an arrow."""
        cells = [("-", "dim")] * self.width
        if band:
            low, high = self.column(band.low), self.column(band.high)
            cells[low : high + 1] = [("=", band_style)] * (high + 1 - low)
            cells[low] = "[", band_style
            cells[high] = "]", band_style
        for ratio, character, style in marks:
            if ratio is None:
                continue
            if ratio < self.least:
                character = "<"
            elif ratio > self.most:
                character = ">"
            cells[self.column(ratio)] = character, style
        return Text.assemble(*cells)

    def axis(self) -> str:
        """Give the percentages that stand over the bar, leaving out any that would touch the one before."""
        step = 25 if self.most - self.least <= _WIDEST_SPAN_IN_QUARTERS else 50
        axis = ""
        for percent in range(round(self.least * 100), round(self.most * 100) + 1, step):
            label = str(percent)
            centred = self.column(percent / 100) - len(label) // 2
            start = min(max(centred, 0), self.width - len(label))
            if start > len(axis) or not axis:
                axis = axis.ljust(start) + label
        return axis
