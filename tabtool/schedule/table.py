"""A text table as rows of named cells, however it was saved. Faults are gathered, so that all are told at once."""

import csv
import io
import re
import tomllib
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import Refused
from ..files import one_line, read_text
from ..units import Kind, parse, parse_number
from ..units.kinds import examples, is_unit
from ..units.parse import DecimalMark, mark_shown_by

_MOST_MB, _MOST_ROWS, _MOST_FAULTS_SHOWN, _HEADER_WITHIN = 50, 100_000, 20, 30
_SEPARATORS = ",;\t|"
_EMPTY = {"", "-", "–", "—", "--", "n/a", "na"}
_TEXT_COLUMNS = {"tag", "type", "parent", "valve", "location", "return", "service", "bypass", "tube", "model", "kind"}


class Column(NamedTuple):
    place: int
    header: str
    unit: str


class Row(NamedTuple):
    number: int
    cells: list[str]


@dataclass
class Table:
    name: str
    columns: dict[str, Column]
    rows: list[Row]
    mark: DecimalMark
    warnings: list[str]
    faults: list[str] = field(default_factory=list)

    def text(self, row: Row, column: str) -> str:
        place = self.columns[column].place if column in self.columns else len(row.cells)
        cell = row.cells[place] if place < len(row.cells) else ""
        return "" if cell.casefold() in _EMPTY else cell

    def value(self, row: Row, column: str, kind: Kind | None = None) -> float | None:
        """None if the cell is empty, or is at fault."""
        if not (text := self.text(row, column)):
            return None
        try:
            return parse(text, kind, self.columns[column].unit, self.mark) if kind else parse_number(text, self.mark)
        except Refused as fault:
            remedy = ""
            if kind and "has no unit" in str(fault):
                remedy = (
                    f" It can stand in the header: '{self.columns[column].header} ({examples(kind).split(',')[0]})'."
                )
            self.fault(row, column, f"{fault}{remedy}")
            return None

    def fault(self, row: Row, column: str, text: str) -> None:
        header = f", column '{self.columns[column].header}'" if column in self.columns else ""
        self.faults.append(f"{self.name}, row {row.number}{header}: {text}")

    def refuse_if_faulty(self) -> None:
        if self.faults:
            more = len(self.faults) - _MOST_FAULTS_SHOWN
            raise Refused("\n".join(self.faults[:_MOST_FAULTS_SHOWN] + ([f"... and {more} more."] if more > 0 else [])))


def read_table(path: Path, layout: str, key: str) -> Table:
    """The header is the first row with a `key` column; `layout` is a section of headers.toml."""
    text, guessed = read_text(path, _MOST_MB)
    warnings = (
        [f"{path.name} is not UTF-8, so it was read as Windows-1252. Check any accented names."] if guessed else []
    )
    separator, rows, start = _find_header(path.name, text, layout, key)
    header, rows = rows[start], [row for row in rows[start + 1 :] if any(row.cells) and row.cells != rows[start].cells]
    if len(rows) > _MOST_ROWS:
        raise Refused(f"{path.name} has over {_MOST_ROWS:,} rows.")
    if not rows:
        raise Refused(f"{path.name} has no rows under its header.")
    table = Table(path.name, {}, rows, "unknown", warnings)
    _name_columns(table, header, layout)
    table.mark = _decimal_mark(table, separator)
    width = max(place for place, cell in enumerate(header.cells, 1) if cell)
    for row in rows:
        if any(row.cells[width:]):
            table.fault(
                row, "", f"it has more cells than the header. Put quotes round a cell that holds '{separator}'."
            )
    table.refuse_if_faulty()
    return table


def _find_header(name: str, text: str, layout: str, key: str) -> tuple[str, list[Row], int]:
    opening = "".join(io.StringIO(text, newline="").readlines()[:_HEADER_WITHIN])
    found = []
    for separator in _SEPARATORS:
        for place, row in enumerate(_rows(name, opening, separator, strict=False)):
            if key in (known := [_recognise(cell, layout)[0] for cell in row.cells]):
                found.append((len(set(known) - {None}), -place, separator))
    if not found:
        raise Refused(f"{name} has no '{_headers()[layout][key][0]}' column in its first {_HEADER_WITHIN} rows.")
    _, place, separator = max(found, key=lambda candidate: candidate[:2])
    return separator, _rows(name, text, separator, strict=True), -place


def _rows(name: str, text: str, separator: str, strict: bool) -> list[Row]:
    # Strict, because a quote that is never closed would otherwise swallow the rows after it.
    trimmed = re.sub(rf'(?<=") +(?={re.escape(separator)}|\r|\n|$)', "", text)
    reader = csv.reader(io.StringIO(trimmed, newline=""), delimiter=separator, skipinitialspace=True, strict=strict)
    rows: list[Row] = []
    try:
        for cells in reader:
            rows.append(Row(len(rows) + 1, [one_line(cell) for cell in cells]))
    except csv.Error as error:
        raise Refused(f"{name}, row {len(rows) + 1}: its quotation marks do not pair up ({error}).") from error
    return rows


def _name_columns(table: Table, header: Row, layout: str) -> None:
    ignored = []
    for place, cell in enumerate(header.cells):
        name, unit = _recognise(cell, layout)
        if name in table.columns:
            table.fault(header, name, f"'{cell}' says the same. Keep one of the two.")
        elif name:
            table.columns[name] = Column(place, cell, unit)
        elif cell:
            ignored.append(f"'{cell}'")
    if ignored:
        table.warnings.append(f"{table.name}: columns not used: {', '.join(ignored)}.")


def _recognise(header: str, layout: str) -> tuple[str | None, str]:
    """The column that a header names, and the unit in it."""
    names = {_fold(spelling): name for name, spellings in _headers()[layout].items() for spelling in spellings}
    if name := names.get(_fold(header)):
        return name, ""
    if name := _headers().get(f"{layout}_by_unit", {}).get(_fold(header)):
        return name, _fold(header)
    if bracketed := re.fullmatch(r"([^(\[]*)[(\[]([^)\]]*)[)\]]", header):
        return names.get(_fold(bracketed[1])), bracketed[2].strip()
    for gap in re.finditer(r"[ _,]+", header[:80]):
        if (name := names.get(_fold(header[: gap.start()]))) and is_unit(unit := header[gap.end() :]):
            return name, unit
    return None, ""


def _decimal_mark(table: Table, separator: str) -> DecimalMark:
    """Settled by the table's other numbers. Failing that, a writer of comma-separated files uses the point."""
    numeric = table.columns.keys() - _TEXT_COLUMNS
    marks = {mark_shown_by(table.text(row, column)) for row in table.rows for column in numeric} - {None}
    if marks:
        return "." if marks == {"."} else "," if marks == {","} else "unknown"
    return "typed" if separator == "," else "unknown"


def _fold(header: str) -> str:
    return re.sub(r"[\W_]", "", header.casefold())


@cache
def _headers() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("headers.toml").read_text(encoding="utf-8"))
