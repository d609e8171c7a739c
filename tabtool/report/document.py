"""A report as plain data, which every format is written from. Text in it is only ever text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ..site import Tolerance
from ..site.tolerance import per_cent
from ..steps.json_protocol import Json
from ..units import Kind, UnitSystem
from ..units.kinds import from_base

Tone = Literal["good", "bad", "doubt", "quiet"]
SIMULATED = "SIMULATED: some or all of these readings are not from a real system"


class Number(NamedTuple):
    value: float
    text: str


class Toned(NamedTuple):
    text: str
    tone: Tone


class PageOf(NamedTuple):
    """Where a tag's row is: a page number on paper, and a link on a screen."""

    tag: str


Cell = str | Number | Toned | PageOf


class Column(NamedTuple):
    head: str
    share: float  # of the width
    unit: str | None = None  # makes it a column of figures, even if empty

    @property
    def title(self) -> str:
        """For a format that gives the unit no line of its own."""
        return f"{self.head} ({self.unit})" if self.unit else self.head


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    strong: frozenset[int] = frozenset()  # the rows that head a group
    homes: Mapping[int, str] = field(default_factory=dict)  # the rows that a `PageOf` leads to
    notes: Mapping[int, str] = field(default_factory=dict)  # text that runs across the table, under a row


class Heading(NamedTuple):
    text: str
    home_of: str = ""
    new_page: bool = False


class Paragraph(NamedTuple):
    text: str
    small: bool = False


class Pairs(NamedTuple):
    rows: Sequence[tuple[str, Cell]]


class Tiles(NamedTuple):
    """A few counts, set large."""

    rows: Sequence[tuple[str, Cell]]


class Drawing(NamedTuple):
    svg: str
    title: str
    points: Table | None = None  # for a format that cannot show it


class Signature(NamedTuple):
    lines: tuple[str, ...] = ("Signature", "Date")


Block = Heading | Paragraph | Pairs | Tiles | Table | Drawing | Signature


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    wide: bool = False  # set in landscape
    new_page: bool = False


@dataclass(frozen=True, kw_only=True)
class Document:
    title: str
    project: str
    address: str
    firm: Sequence[str]  # its name first
    logo: Json | None
    cover: Pairs | None  # a short document has no title page and no contents
    edition: str
    digest: str
    byline: str
    simulated: bool
    sections: Sequence[Section]


def amount(value: float, kind: Kind, display: UnitSystem) -> Number:
    return Number(from_base(value, display.unit(kind), kind), display.number(value, kind))


def plain_number(value: float | None) -> Cell:
    return "" if value is None else Number(value, f"{value:g}")


def share(ratio: float | None, band: Tolerance | None = None) -> Cell:
    return "" if ratio is None else Number(100 * ratio, per_cent(ratio, band))


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else "" if isinstance(cell, PageOf) else cell.text


def without_empty_columns(columns: Sequence[Column], rows: Sequence[Sequence[Cell]]) -> Table:
    kept = [place for place in range(len(columns)) if any(row[place] != "" for row in rows)]
    return Table([columns[place] for place in kept], [[row[place] for place in kept] for row in rows])
