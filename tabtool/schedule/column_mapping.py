"""What the user has said that columns are, which beats their headers."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from .columns import Column
from .header_vocabulary import UNKNOWN, fold, header_cell, kinds_of, unit_in
from .headers import read_header
from .sheet import letter

IGNORE = "ignore"


class Correction(NamedTuple):
    """One column that the user has named, and the header to read in its place."""

    name: str  # a header or a column's letter, perhaps after a table's number or a sheet's name and `!`
    meaning: str


class ColumnMapping:
    """The user's corrections, looked up by column."""

    def __init__(self, meanings: Mapping[str, str]) -> None:
        self.corrections: dict[tuple[str, str], Correction] = {}
        for name, meaning in meanings.items():
            scope, _, column = name.rpartition("!")
            self.corrections[fold(scope), fold(column)] = Correction(name, meaning)

    def header_for(self, cell: str) -> str:
        """Give what a header's cell is read as in every table."""
        if not self.corrections:
            return cell
        correction = self.corrections.get(("", fold(cell)))
        return correction.meaning if correction else cell

    def find(self, table_number: int, sheet_name: str, place: int, texts: tuple[str, ...]) -> Correction | None:
        """Give the correction of a column, which may be named by its letter, its whole header or its lowest cell."""
        names = [letter(place).lower(), fold(" ".join(texts))]
        if texts:
            names += [fold(texts[-1]), fold(header_cell(texts[-1]).words)]
        for scope in (str(table_number), fold(sheet_name), ""):
            for name in filter(None, names):
                if (scope, name) in self.corrections:
                    return self.corrections[scope, name]
        return None


def corrected(found: Column, meaning: str, layout: str) -> tuple[Column, ...] | None:
    """Read a column as the user says: as a header, as a unit, or not at all. Give None if that is not understood."""
    if fold(meaning) in (IGNORE, "", "notused"):
        return (Column(why_not="as asked", chosen=True),)
    unit = unit_in(meaning)
    if unit and found.kind in kinds_of(unit):
        return (replace(found, unit=unit, chosen=True, doubtful=False),)
    columns = read_header((meaning,), layout)
    if found.unit and not columns[0].unit:
        with_own_unit = read_header((meaning, found.unit), layout)
        if with_own_unit[0].field:
            columns = with_own_unit
    if not columns[0].field or UNKNOWN in columns[0].senses:
        return None
    return tuple(
        replace(column, chosen=True, doubtful=False, circuit=column.circuit or found.circuit) for column in columns
    )
