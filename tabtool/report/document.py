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
    """A figure in a cell: its value for spreadsheets, and its rounded text for print."""

    value: float
    text: str


class StyledCell(NamedTuple):
    """Text that is coloured by its tone."""

    text: str
    tone: Tone


class PageOf(NamedTuple):
    """Where a tag's row is: a page number on paper, and a link on a screen."""

    tag: str


Cell = str | Number | StyledCell | PageOf


class Column(NamedTuple):
    """A table's column. Any unit, even an empty one, makes it a column of figures."""

    head: str
    share: float  # of the table's width, relative to the other columns
    unit: str | None = None
    keep_whole: bool = False  # widen it rather than break a cell across lines

    @property
    def title(self) -> str:
        """The heading with its unit, for a format that gives the unit no line of its own."""
        return f"{self.head} ({self.unit})" if self.unit else self.head


@dataclass(frozen=True)
class Table:
    """Rows of cells. The last three fields refer to rows by their index."""

    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    group_rows: frozenset[int] = frozenset()  # the rows that head a group
    anchors: Mapping[int, str] = field(default_factory=dict)  # the tags whose `PageOf` leads to a row
    notes: Mapping[int, str] = field(default_factory=dict)  # text that runs across the table, under a row


class Heading(NamedTuple):
    """A heading within a section."""

    text: str
    anchor: str = ""  # the tag whose `PageOf` leads here
    new_page: bool = False


class Paragraph(NamedTuple):
    """Running text. Small print is for captions and footnotes."""

    text: str
    small: bool = False


class Pairs(NamedTuple):
    """Labels, each with its value beside it."""

    rows: Sequence[tuple[str, Cell]]


class Tiles(NamedTuple):
    """A few counts, set large."""

    rows: Sequence[tuple[str, Cell]]


class Drawing(NamedTuple):
    """A chart or a schematic."""

    svg: str
    title: str
    points: Table | None = None  # for a format that cannot show it


class Signature(NamedTuple):
    """Blank lines to sign on, and room for a stamp."""

    lines: tuple[str, ...] = ("Signature", "Date")


Block = Heading | Paragraph | Pairs | Tiles | Table | Drawing | Signature


@dataclass(frozen=True)
class Section:
    """A numbered part of the report. One with no blocks is left out."""

    title: str
    blocks: Sequence[Block]
    wide: bool = False  # set in landscape
    new_page: bool = False


@dataclass(frozen=True, kw_only=True)
class Document:
    """A whole report: its sections, and what goes on its title page and in its margins."""

    title: str
    project: str
    address: str
    firm: Sequence[str]  # its name first
    logo: Json | None
    cover: Pairs | None  # a short document has no title page and no contents
    revision: str
    digest: str
    byline: str
    simulated: bool
    sections: Sequence[Section]


def tag_column(share: float) -> Column:
    """Give a column of tags. Readers search for them, so they are kept whole."""
    return Column("Tag", share, keep_whole=True)


def amount(value: float, kind: Kind, display: UnitSystem) -> Number:
    """Convert a value from base units to those displayed."""
    return Number(from_base(value, display.unit(kind), kind), display.number(value, kind))


def plain_number(value: float | None) -> Cell:
    return "" if value is None else Number(value, f"{value:g}")


def percent(ratio: float | None, band: Tolerance | None = None) -> Cell:
    """Give a ratio in per cent. It is never rounded across the edge of `band`."""
    return "" if ratio is None else Number(100 * ratio, per_cent(ratio, band))


def text_of(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, PageOf):
        return ""
    return cell.text


def joined(separator: str, *texts: str | None) -> str:
    """Join the texts that are not empty."""
    return separator.join(text for text in texts if text)


def filled_pairs(pairs: Sequence[tuple[str, Cell]]) -> Pairs:
    """Keep the pairs that have a value."""
    return Pairs([(label, value) for label, value in pairs if value])


def without_empty_columns(columns: Sequence[Column], rows: Sequence[Sequence[Cell]]) -> Table:
    kept = [index for index in range(len(columns)) if any(row[index] != "" for row in rows)]
    return Table([columns[index] for index in kept], [[row[index] for index in kept] for row in rows])
