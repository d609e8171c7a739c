"""A grid of cells, whatever it was saved as."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..errors import Refused

MOST_MB, MOST_ROWS, MOST_COLUMNS = 50, 100_000, 1000
ROOM_FOR_HEADERS = 1000
FAILED = "#ERROR"  # in the place of a formula that has no value
_NUMBER = re.compile(r"[-+\[(<≤~]? ?[.,]?\d")


class Exact(str):
    """A workbook's own number, written with a point. No decimal mark need be settled for it."""


class Row(NamedTuple):
    number: int
    cells: list[str]

    def at(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


class Pasted(NamedTuple):
    """A table that came by the clipboard."""

    text: str
    name: str = "The pasted table"


@dataclass
class Sheet:
    where: str  # as a message names it
    rows: list[Row]  # without the blank ones
    name: str = ""
    separator: str = ""
    fellows: Sequence[str] = ()  # the names of all its workbook's sheets
    merged: dict[tuple[int, int], tuple[int, int]] = field(default_factory=dict)  # first row and place, to last
    struck: set[tuple[int, int]] = field(default_factory=set)  # row and place of cells that are struck through


def starts_with_number(cell: str) -> bool:
    return bool(_NUMBER.match(cell))


def letter(place: int) -> str:
    """A column's name in a spreadsheet."""
    return (letter(place // 26 - 1) if place >= 26 else "") + chr(ord("A") + place % 26)


def too_long(where: str) -> Refused:
    return Refused(f"{where} has over {MOST_ROWS:,} rows, which is more than tabtool reads. Split it.")


def filled_rows(where: str, rows: Iterable[Row]) -> list[Row]:
    kept = []
    for row in rows:
        if any(row.cells):
            kept.append(row)
            if len(kept) > MOST_ROWS + ROOM_FOR_HEADERS:
                raise too_long(where)
    return kept
