"""Finding the tables in a sheet, and reading their columns."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from .column_mapping import IGNORE, ColumnMapping, Correction, corrected
from .columns import FLOWS, Column
from .header_rows import (
    ROWS_SAMPLED,
    guessed_header,
    has_figures,
    header_around,
    is_title,
    texts_over_columns,
    usual_unit,
)
from .header_vocabulary import header_cell, is_ditto, is_empty, kinds_of, may_be_key, senses, unit_in, vocabulary
from .headers import read_header
from .import_log import ImportLog
from .sheet import Row, Sheet, letter
from .table import Table

_CORNER_WITHIN = 5  # rows, from the top of a header to its first tag
_LONGEST_SYMBOL = 2  # characters: a header like `Q` or `dp` may as well be a cell of data


class _Columns(NamedTuple):
    """The columns under one header, with the user's corrections that fell on them."""

    columns: list[Column]
    corrections: list[Correction]
    faults: list[str]


class TableFinder:
    """Finds the tables in the sheets of one file, and numbers them.

    `layout` is a section of headers.toml. `mapping` gives, for a header or a column's letter, the header to read in
    its place.
    """

    def __init__(self, layout: str, mapping: Mapping[str, str], log: ImportLog) -> None:
        self._layout = layout
        self._mapping = ColumnMapping(mapping)
        self._log = log
        self._key_fields = {vocabulary()[layout]["key"]}
        self._corrections_used: set[Correction] = set()
        self._tables_found = 0

    def allow_stand_ins(self) -> None:
        """From now on a room or a riser may head a table, as a tag does."""
        self._key_fields |= set(vocabulary()[self._layout]["stand_ins"])

    @property
    def unknown_columns(self) -> list[str]:
        """Give the names in the user's mapping that no table has a column for."""
        corrections = self._mapping.corrections.values()
        return [correction.name for correction in corrections if correction not in self._corrections_used]

    def merit(self, sheet: Sheet) -> int:
        """Count the columns that are understood under the sheet's best header."""
        return max((len(self._understood(sheet, header)) for header in self._headers(sheet)), default=0)

    def tables(self, sheet: Sheet, guess: bool = False) -> list[Table]:
        """Give a sheet's tables, each with a log of its own until it is known to be wanted.

        To `guess` gives one even if no header is understood, so that its columns can be mapped.
        """
        headers = list(self._headers(sheet))
        if not headers and guess:
            headers = [guessed_header(sheet.rows)]
        if not headers:
            return []
        tables: list[Table] = []
        preamble = sheet.rows[: headers[0].start]
        ends = [*(header.start for header in headers[1:]), len(sheet.rows)]
        for header, end in zip(headers, ends, strict=True):
            rows = sheet.rows[header.stop : end]
            next_preamble = _take_titles_from_end(rows) if end < len(sheet.rows) else []
            table = self._table(sheet, sheet.rows[header.start : header.stop], rows, preamble)
            if tables and _is_next_page(table, tables[-1]):
                table.preamble = tables[-1].preamble + preamble
            tables.append(table)
            preamble = next_preamble
        return tables

    def _table(self, sheet: Sheet, header: list[Row], rows: list[Row], preamble: list[Row]) -> Table:
        _spread_merged(sheet, rows)
        _spread_dittos(rows)
        found = self._columns(sheet, header, rows)
        self._corrections_used.update(found.corrections)
        self._log.faults += found.faults
        self._tables_found += 1
        table = Table(sheet, header, found.columns, rows, ImportLog(), self._tables_found, preamble)
        for row in preamble:
            table.skip(row, "a title or note above the header")
        return table

    def _headers(self, sheet: Sheet) -> Iterator[range]:
        """Give the indexes of the rows of each header."""
        earliest = 0
        for index, row in enumerate(sheet.rows):
            if index < earliest or has_figures(row):
                continue
            header = self._keyed_header(sheet, index, earliest) or self._unkeyed_header(sheet, index, earliest)
            if header:
                yield header
                earliest = header.stop

    def _keyed_header(self, sheet: Sheet, index: int, earliest: int) -> range | None:
        """Give the header round a row that names the column of tags."""
        key_place = self._place_of(sheet.rows[index], self._key_fields)
        if key_place is None:
            return None
        header = header_around(sheet.rows, index, key_place, earliest)
        columns = self._understood(sheet, header)
        fields = {column.field for column in columns}
        if not self._key_fields & fields or len(fields) < 2:
            return None
        is_first = not earliest
        return header if is_first or any(map(_is_telling, columns)) or _starts_a_list(sheet, index, columns) else None

    def _unkeyed_header(self, sheet: Sheet, index: int, earliest: int) -> range | None:
        """Give the header round a row that names no tags, but names a water flow or heads a list of units."""
        if self._layout != "schedule":
            return None
        key_place = self._likely_key_place(sheet, index)
        if key_place is None:
            return None
        header = header_around(sheet.rows, index, key_place, earliest)
        following = sheet.rows[header.start : header.stop + 1]
        if any(self._place_of(near, self._key_fields) is not None and not has_figures(near) for near in following):
            return None  # it is a row of groups, over one that names the tags
        columns = self._understood(sheet, header)
        names_a_flow = any(column.field in FLOWS and _is_telling(column) for column in columns)
        return header if names_a_flow or _starts_a_list(sheet, index, columns) else None

    def _likely_key_place(self, sheet: Sheet, index: int) -> int | None:
        """Give where the tags would be: under an empty corner, under `Type`, or first in a row that stands apart."""
        row = sheet.rows[index]
        below = sheet.rows[index + 1 : index + _CORNER_WITHIN]
        first_place = next(place for place, cell in enumerate(row.cells) if cell)
        if any(any(lower.cells[:first_place]) for lower in below):
            return first_place - 1
        if len(row.filled) == 1 or not below:
            return None
        return first_place if _stands_apart(sheet, index) else self._place_of(row, {"type"})

    def _place_of(self, row: Row, fields: Collection[str]) -> int | None:
        """Give the place of the first cell that would head a column of one of the fields."""
        for place, cell in enumerate(row.cells):
            text = self._mapping.header_for(cell)
            if may_be_key(text) and read_header((text,), self._layout)[0].field in fields:
                is_a_title = len(row.filled) == 1 and "tag" not in senses(cell)
                return None if is_a_title else place
        return None

    def _understood(self, sheet: Sheet, header: range) -> list[Column]:
        found = self._columns(sheet, sheet.rows[header.start : header.stop], ())
        return [column for column in found.columns if column.field or column.unit in ("Kv", "Cv")]

    def _columns(self, sheet: Sheet, header: Sequence[Row], rows: Sequence[Row]) -> _Columns:
        """Read the columns of what would be the next table."""
        found = _Columns([], [], [])
        sample = rows[:ROWS_SAMPLED]
        width = max((len(row.cells) for row in (*header, *sample)), default=0)
        for place, texts in enumerate(texts_over_columns(sheet, header, width)):
            cells = [row.at(place) for row in sample if not is_empty(row.at(place))]
            if not texts and not cells:
                continue
            columns = read_header(texts, self._layout, usual_unit(cells))
            if self._layout == "schedule" and found.columns and found.columns[-1].place == place - 1:
                own_texts = [row.at(place) for row in header if row.at(place)]
                columns = _beside_neighbour(found.columns, columns, own_texts, cells)
            columns = self._with_correction(found, _as_cells_show(columns, cells), sheet, place, texts)
            found.columns.extend(replace(column, place=place, header=" > ".join(texts)) for column in columns)
        return found

    def _with_correction(
        self, found: _Columns, columns: tuple[Column, ...], sheet: Sheet, place: int, texts: tuple[str, ...]
    ) -> tuple[Column, ...]:
        correction = self._mapping.find(self._tables_found + 1, sheet.name, place, texts)
        if not correction:
            return columns
        found.corrections.append(correction)
        as_corrected = corrected(columns[0], correction.meaning, self._layout)
        if as_corrected:
            return as_corrected
        found.faults.append(
            f"{sheet.where}, column {letter(place)}: '{correction.meaning}' is not a column that tabtool knows. "
            f"Use a header of the plain schedule, like 'Design flow (l/s)', or '{IGNORE}'."
        )
        return (Column(chosen=True),)


def _take_titles_from_end(rows: list[Row]) -> list[Row]:
    """Remove from a table's rows the titles of the next table, and give them."""
    titles: list[Row] = []
    while rows and is_title(rows[-1]):
        titles.insert(0, rows.pop())
    return titles


def _is_next_page(table: Table, before: Table) -> bool:
    has_same_header = [row.cells for row in before.header] == [row.cells for row in table.header]
    return has_same_header and {"title", "pump", "heating", "cooling"}.isdisjoint(senses(table.title))


def _is_telling(column: Column) -> bool:
    """Further down, a row must not pass for a header because it says `Pump` and `Branch`."""
    lowest_cell = column.header.rpartition("> ")[2]
    of_figures = bool(column.kind) and len(lowest_cell) > _LONGEST_SYMBOL and not column.doubtful
    return of_figures or column.field in ("kv", "cv", "parent") or (not column.field and column.unit in ("Kv", "Cv"))


def _stands_apart(sheet: Sheet, index: int) -> bool:
    """Tell whether a row is the first, or follows a blank row or a title."""
    above = sheet.rows[index - 1]
    return index == 0 or above.number < sheet.rows[index].number - 1 or len(above.filled) == 1


def _starts_a_list(sheet: Sheet, index: int, columns: Sequence[Column]) -> bool:
    """Tell whether a header with no figures heads a list of units, by their places and their tags or types."""
    has_marks = any(column.senses & {"tag", "type"} for column in columns)
    has_places = any(column.field in ("location", "branch") for column in columns)
    has_types = {"tag", "type"} <= {column.field for column in columns}
    is_all_words = not any(map(str.isdigit, "".join(sheet.rows[index].cells)))
    return _stands_apart(sheet, index) and has_marks and is_all_words and (has_places or has_types)


def _beside_neighbour(
    earlier: list[Column], columns: tuple[Column, ...], own_texts: Sequence[str], cells: Sequence[str]
) -> tuple[Column, ...]:
    """Read a column that may belong to the last of the `earlier` ones, as its unit or as itself in a second unit."""
    neighbour = earlier[-1]
    if cells and neighbour.kind and not neighbour.unit and all(map(unit_in, cells)):
        earlier[-1] = replace(neighbour, unit_beside=True)
        return (Column(why_not="the unit of its neighbour"),)
    if _repeats(neighbour, columns[0], own_texts):
        return (replace(neighbour, unit=columns[0].unit, bracketed=columns[0].bracketed, chosen=False),)
    return columns


def _repeats(neighbour: Column, column: Column, own_texts: Sequence[str]) -> bool:
    """Tell whether a column is its neighbour again in a second unit, as in `CFM, [L/s]`."""
    if len(own_texts) != 1 or header_cell(own_texts[0]).words or neighbour.unit in ("", column.unit):
        return False
    if neighbour.part is not None or not kinds_of(neighbour.unit) & kinds_of(column.unit):
        return False
    return column.bracketed or (neighbour.medium == "air" and column.unit in ("l/s", "m³/h", "m³/s", "Pa"))


def _as_cells_show(columns: tuple[Column, ...], cells: Sequence[str]) -> tuple[Column, ...]:
    if cells and all(cell.startswith("[") for cell in cells):
        columns = tuple(replace(column, bracketed=True) for column in columns)
    names_two_coils = len(columns) > 1 and columns[0].circuit != columns[1].circuit
    if names_two_coils and not any("/" in cell for cell in cells):
        return (replace(columns[0], circuit="", part=None),)  # one coil that both heats and cools
    return columns


def _spread_dittos(rows: Sequence[Row]) -> None:
    for above, row in pairwise(rows):
        for place, cell in enumerate(row.cells):
            if is_ditto(cell) and above.at(place):
                row.cells[place] = above.at(place)


def _spread_merged(sheet: Sheet, rows: Sequence[Row]) -> None:
    """A cell merged down over several rows holds for each."""
    by_number = {row.number: row for row in rows}
    for (top, place), (bottom, _) in sheet.merged.items():
        if top not in by_number or place >= len(by_number[top].cells):
            continue
        for number in range(top + 1, min(bottom, rows[-1].number) + 1):
            if number in by_number:
                by_number[number].cells[place] = by_number[top].cells[place]
