"""Finding the tables in a sheet: where each header starts and ends, and which of its cells stand over which column."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from .columns import Column, read_header
from .header_vocabulary import (
    UNKNOWN,
    fold,
    is_ditto,
    is_empty,
    kinds_of,
    label,
    may_be_key,
    senses,
    unit_in,
    vocabulary,
)
from .import_log import ImportLog
from .sheet import Row, Sheet, letter, starts_with_number
from .table import Table

_MOST_HEADER_ROWS, _SAMPLE, _GUESS_WITHIN = 4, 200, 30
_FIGURE = re.compile(r"[-+\[(]?[.,]?\d[\d.,/' ]*[\])]? ?(\D.*)?")
IGNORE = "ignore"


class Finder:
    """`mapping` gives, for a header or a column's letter, the header to read in its place."""

    def __init__(self, layout: str, mapping: Mapping[str, str], log: ImportLog) -> None:
        self.layout, self.key, self.log = layout, vocabulary()[layout]["key"], log
        self._mapping = {_address(name): (name, meaning) for name, meaning in mapping.items()}
        self._met: set[str] = set()
        self._count = 0
        self._keys = {self.key}

    def allow_stand_ins(self) -> None:
        """From now on a room or a riser may head a table, as a tag does."""
        self._keys |= set(vocabulary()[self.layout]["stand_ins"])

    @property
    def unmet(self) -> list[str]:
        """What was mapped, and is no column."""
        return [name for name, _ in self._mapping.values() if name not in self._met]

    def merit(self, sheet: Sheet) -> int:
        """How many columns are understood."""
        counts = (self._understood(sheet, sheet.rows[first:end]) for first, end in self._headers(sheet))
        return max(map(len, counts), default=0)

    def tables(self, sheet: Sheet, guess: bool = False) -> list[Table]:
        """To `guess` gives one table even where no header is understood, so that its columns can be mapped."""
        headers = list(self._headers(sheet)) or (_guessed_header(sheet.rows) if guess else [])
        tables: list[Table] = []
        loose = sheet.rows[: headers[0][0]] if headers else []
        for place, (first, end) in enumerate(headers):
            last = headers[place + 1][0] if headers[place + 1 :] else len(sheet.rows)
            header, rows, preamble, loose = sheet.rows[first:end], sheet.rows[end:last], loose, []
            while last < len(sheet.rows) and rows and _is_title(rows[-1]):
                loose.insert(0, rows.pop())
            self._count += 1
            _spread_merged(sheet, rows)
            _spread_dittos(rows)
            table = Table(sheet, header, self._columns(sheet, header, rows), rows, self.log, self._count, preamble)
            for row in preamble:
                table.skip(row, "a title or note above the header")
            if tables and [row.cells for row in tables[-1].header] == [row.cells for row in header]:
                said = set(senses(table.title))
                if not said & {"title", "pump", "heating", "cooling"}:  # the same table, on its next page
                    table.preamble = tables[-1].preamble + preamble
            tables.append(table)
        return tables

    def _headers(self, sheet: Sheet) -> Iterator[tuple[int, int]]:
        rows, floor = sheet.rows, 0
        for at, row in enumerate(rows):
            if at < floor or _has_figures(row):
                continue
            key = next((place for place, cell in enumerate(row.cells) if self._names_key(cell)), None)
            if key is None or (len(row.filled) == 1 and "tag" not in senses(row.cells[key])):  # or it is a title
                continue
            first, end = at, at + 1
            while end < len(rows) and end - first < _MOST_HEADER_ROWS and _continues_header(rows[end], key):
                end += 1
            while first > floor and end - first < _MOST_HEADER_ROWS and _holds_groups(rows[first - 1], rows[first]):
                first -= 1
            columns = self._understood(sheet, rows[first:end])
            fields = {column.field for column in columns}
            if self._keys & fields and len(fields) > 1 and (not floor or any(map(_is_telling, columns))):
                yield first, (floor := end)

    def _names_key(self, cell: str) -> bool:
        text = self._mapping.get(("", fold(cell)), ("", cell))[1] if self._mapping else cell
        return may_be_key(text) and read_header((text,), self.layout)[0].field in self._keys

    def _understood(self, sheet: Sheet, header: Sequence[Row]) -> list[Column]:
        met = set(self._met)
        self._count += 1
        columns = [column for column in self._columns(sheet, header, ()) if column.field]
        self._met, self._count = met, self._count - 1
        return columns

    def _columns(self, sheet: Sheet, header: Sequence[Row], rows: Sequence[Row]) -> list[Column]:
        columns: list[Column] = []
        width = max((len(row.cells) for row in (*header, *rows[:_SAMPLE])), default=0)
        for place, texts in enumerate(_labels(sheet, header, width)):
            cells = [row.at(place) for row in rows[:_SAMPLE] if not is_empty(row.at(place))]
            if not texts and not cells:
                continue
            found = read_header(texts, self.layout, _unit_of(cells))
            before = columns[-1] if columns and columns[-1].place == place - 1 else None
            own = [row.at(place) for row in header if row.at(place)]
            if before and self.layout == "schedule" and _repeats(before, found[0], own):
                found = (replace(before, unit=found[0].unit, bracketed=found[0].bracketed, chosen=False),)
            if before and cells and not before.unit and before.kind and all(map(unit_in, cells)):
                columns[-1], found = replace(before, unit_beside=True), (Column(why_not="the unit of its neighbour"),)
            if cells and all(cell.startswith("[") for cell in cells):
                found = tuple(replace(column, bracketed=True) for column in found)
            if found[1:] and not any("/" in cell for cell in cells) and found[0].circuit != found[1].circuit:
                found = (replace(found[0], circuit="", part=None),)  # one coil that both heats and cools
            if (meaning := self._mapped(sheet, place, texts)) is not None:
                found = self._chosen(meaning, found[0], sheet, place)
            columns += (replace(column, place=place, header=" > ".join(texts)) for column in found)
        return columns

    def _mapped(self, sheet: Sheet, place: int, texts: tuple[str, ...]) -> str | None:
        names = [letter(place).lower(), fold(" ".join(texts))]
        names += [fold(text) for leaf in texts[-1:] for text in (leaf, label(leaf).words)]
        for scope in (str(self._count), fold(sheet.name), ""):
            for name in filter(None, names):
                if given := self._mapping.get((scope, name)):
                    self._met.add(given[0])
                    return given[1]
        return None

    def _chosen(self, meaning: str, found: Column, sheet: Sheet, place: int) -> tuple[Column, ...]:
        if fold(meaning) in (IGNORE, "", "notused"):
            return (Column(why_not="as asked", chosen=True),)
        if (unit := unit_in(meaning)) and found.kind in kinds_of(unit):
            return (replace(found, unit=unit, chosen=True, doubtful=False),)
        columns = read_header((meaning,), self.layout)
        if (
            not columns[0].unit
            and found.unit
            and (with_unit := read_header((meaning, found.unit), self.layout))[0].field
        ):
            columns = with_unit
        if not columns[0].field or UNKNOWN in columns[0].senses:
            self.log.faults.append(
                f"{sheet.where}, column {letter(place)}: '{meaning}' is not a column that tabtool knows. "
                f"Use a header of the plain schedule, like 'Design flow (l/s)', or '{IGNORE}'."
            )
        return tuple(replace(c, chosen=True, doubtful=False, circuit=c.circuit or found.circuit) for c in columns)


def _address(name: str) -> tuple[str, str]:
    scope, _, column = name.rpartition("!")
    return fold(scope), fold(column)


def _has_figures(row: Row) -> bool:
    found = (_FIGURE.fullmatch(cell) for cell in row.cells if starts_with_number(cell) and cell[0] != "(")
    return any(figure and (not figure[1] or unit_in(figure[1])) for figure in found)


def _is_title(row: Row) -> bool:
    """Rather than the last row of the table above, which a lone tag may be."""
    alone = len(row.filled) == 1 and not re.fullmatch(r"\S*\d\S*", row.filled[0])
    titled = "title" in senses(row.filled[0]) and not _has_figures(row)
    return alone or titled or (len(row.filled) == 2 and row.filled[0].endswith(":"))


def _is_telling(column: Column) -> bool:
    """Further down, a row must not pass for a header because it says `Pump` and `Branch`."""
    of_figures = bool(column.kind) and len(column.header.rpartition("> ")[2]) > 2 and not column.doubtful
    return of_figures or column.field in ("kv", "cv", "parent")


def _continues_header(row: Row, key: int) -> bool:
    under_key = set(senses(row.at(key)))
    if _has_figures(row) or not (is_empty(row.at(key)) or under_key <= {"tag", "number", "name", "unit"}):
        return False
    labels = [label(cell) for cell in row.filled if not is_empty(cell)]
    if any(one.units for one in labels):
        return True
    known = [one for one in labels if set(senses(one.words)) - {UNKNOWN, "floor", "area"}]
    return len(known) > len(labels) / 2 and (len(labels) > 1 or bool(row.at(key)) or not row.at(0))


def _holds_groups(row: Row, below: Row) -> bool:
    apart = row.number != below.number - 1 and not row.filled[1:]
    if _has_figures(row) or apart or any(":" in cell for cell in row.cells):
        return False
    start = next(place for place, cell in enumerate(below.cells) if cell)
    said = [set(senses(cell)) for place, cell in enumerate(row.cells) if cell and place != start]
    return any(one - {UNKNOWN} for one in said) and not any("title" in set(senses(cell)) for cell in row.filled)


def _guessed_header(rows: Sequence[Row]) -> list[tuple[int, int]]:
    """The full row of words before the first row of figures, or no header if there is none."""
    opening = rows[:_GUESS_WITHIN]
    first = next((at for at, row in enumerate(opening) if len(row.filled) > 1 and _has_figures(row)), len(opening))
    worded = [at for at in range(first) if len(rows[at].filled) > 1]
    if worded:
        at = max(worded, key=lambda at: len(rows[at].filled))
        has_two_rows = at + 1 < first and _continues_header(rows[at + 1], 0)
        return [(at, at + (2 if has_two_rows else 1))]
    if first < len(opening):
        return [(first, first)]
    return [(0, 1)] if rows else []


def _labels(sheet: Sheet, header: Sequence[Row], width: int) -> list[tuple[str, ...]]:
    """A label with cells under it spans its merged range, or else the empty cells up to the next label or group."""
    over: list[list[str]] = [[] for _ in range(width)]
    starts: set[int] = set()
    for depth, row in enumerate(header):
        starts |= {place for place, cell in enumerate(row.cells) if cell}
        text, last = "", -1
        for place in range(width):
            below = any(lower.at(place) for lower in header[depth + 1 :])
            if place in starts:
                text = "" if is_empty(row.at(place)) else row.at(place)
                last = sheet.merged.get((row.number, place), (0, width if below else place))[1]
            if text and place <= last and (place in starts or below):
                over[place].append(text)
    return [tuple(texts) for texts in over]


def _unit_of(cells: Sequence[str]) -> str:
    units = Counter(unit_in(found[1] or "") for cell in cells if (found := _FIGURE.fullmatch(cell)))
    return units.most_common(1)[0][0] if units else ""


def _repeats(before: Column, column: Column, own: Sequence[str]) -> bool:
    """Whether it is its neighbour again in a second unit, as in `CFM, [L/s]`."""
    if len(own) != 1 or label(own[0]).words or not before.unit or before.unit == column.unit:
        return False
    if before.part is not None or not kinds_of(before.unit) & kinds_of(column.unit):
        return False
    return column.bracketed or (before.medium == "air" and column.unit in ("l/s", "m³/h", "m³/s", "Pa"))


def _spread_dittos(rows: Sequence[Row]) -> None:
    for above, row in pairwise(rows):
        for place, cell in enumerate(row.cells):
            if is_ditto(cell) and above.at(place):
                row.cells[place] = above.at(place)


def _spread_merged(sheet: Sheet, rows: Sequence[Row]) -> None:
    """A cell merged down over several rows holds for each."""
    by_number = {row.number: row for row in rows}
    for (top, place), (bottom, _) in sheet.merged.items():
        if top in by_number and place < len(by_number[top].cells):
            for number in range(top + 1, min(bottom, rows[-1].number) + 1):
                if number in by_number:
                    by_number[number].cells[place] = by_number[top].cells[place]
