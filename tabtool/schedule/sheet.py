"""A grid of cells, whatever it was saved as."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..errors import Refused

# Our own limits. They are far beyond any real schedule, and keep a wrong file from hanging the laptop.
MOST_MB = 50
MOST_ROWS = 100_000
MOST_COLUMNS = 1000
ROOM_FOR_HEADERS = 1000  # rows, beyond those of equipment

FAILED = "#ERROR"  # in the place of a formula that has no value
_NUMBER = re.compile(r"[-+\[(<≤~]? ?[.,]?\d")

CellAddress = tuple[int, int]  # the row's number, from 1, and the column's place, from 0


class Exact(str):
    """A workbook's own number, written with a point. No decimal mark need be settled for it."""


class Row(NamedTuple):
    """A row of cells, with the number that it has in its file."""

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
    """A text file, one sheet of a workbook, or one ruled table on a page of a PDF."""

    where: str  # as a message names it
    rows: list[Row]  # without the blank ones
    name: str = ""
    separator: str = ""  # of a text file
    workbook_sheets: Sequence[str] = ()  # the names of all the sheets in its workbook
    merged: dict[CellAddress, CellAddress] = field(default_factory=dict)  # each range's first cell, to its last
    struck: set[CellAddress] = field(default_factory=set)  # the cells that are struck through
    is_turned: bool = False  # its rows are the columns of its file
    page: int | None = None  # of a PDF
    notes: Sequence[str] = ()  # the lines that stand under it on its page


def starts_with_number(cell: str) -> bool:
    return bool(_NUMBER.match(cell))


def letter(place: int) -> str:
    """Give a column's name in a spreadsheet."""
    leading, last = divmod(place, 26)
    prefix = letter(leading - 1) if leading else ""
    return prefix + chr(ord("A") + last)


def too_long(where: str) -> Refused:
    return Refused(f"{where} has over {MOST_ROWS:,} rows, which is more than tabtool reads. Split it.")


def filled_rows(where: str, rows: Iterable[Row]) -> list[Row]:
    """Leave out the blank rows, and refuse as soon as there are too many others."""
    kept = []
    for row in rows:
        if any(row.cells):
            kept.append(row)
            if len(kept) > MOST_ROWS + ROOM_FOR_HEADERS:
                raise too_long(where)
    return kept
