"""Per cent of design on a line, with the tolerance band marked: the step screen's meter and the results plot."""

from collections.abc import Sequence
from typing import NamedTuple

from rich.text import Text

from ...site import Tolerance


class Scale(NamedTuple):
    width: int
    least: float = 0.5
    most: float = 1.5

    def column(self, ratio: float) -> int:
        return round(
            (min(max(ratio, self.least), self.most) - self.least) / (self.most - self.least) * (self.width - 1)
        )

    def line(self, band: Tolerance | None, marks: Sequence[tuple[float | None, str, str]], band_style: str) -> Text:
        """Marks are a ratio, a character and a style; later ones cover earlier. One off the scale is an arrow."""
        cells = [("-", "dim")] * self.width
        if band:
            low, high = self.column(band.low), self.column(band.high)
            cells[low : high + 1] = [("=", band_style)] * (high + 1 - low)
            cells[low], cells[high] = ("[", band_style), ("]", band_style)
        for ratio, mark, style in marks:
            if ratio is not None:
                cells[self.column(ratio)] = "<" if ratio < self.least else ">" if ratio > self.most else mark, style
        return Text.assemble(*cells)

    def axis(self) -> str:
        axis, step = "", 25 if self.most - self.least <= 1.5 else 50
        for share in range(round(self.least * 100), round(self.most * 100) + 1, step):
            start = min(max(self.column(share / 100) - len(str(share)) // 2, 0), self.width - len(str(share)))
            if start > len(axis) or not axis:
                axis = axis.ljust(start) + str(share)
        return axis
