"""Makers print Kv as a grid of models against settings. This lays one out with a row for each setting."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from .header_vocabulary import is_empty
from .headers import read_header
from .sheet import Row, Sheet, starts_with_number

_HEADER_WITHIN = 12  # rows: our own judgement of how long a data sheet's heading may be
_LEAST_HEADER_CELLS = 3  # one for what runs down the side, and two across the top
_COEFFICIENT_FIELDS = {"kv", "cv", "signal_kv", "signal_cv"}


class _Grid(NamedTuple):
    """Where a grid's parts stand, by the places of their columns."""

    down: list[int]  # the columns that name each row
    across: list[int]  # the columns of coefficients
    across_header: str  # what the cells over those columns hold


def unfolded(sheet: Sheet) -> Sheet:
    """Lay out a grid whose heading says either Kv or Cv. Any other sheet is given back as it is."""
    for index, row in enumerate(sheet.rows[:_HEADER_WITHIN]):
        fields = [valve_field_of(cell) for cell in row.cells]
        if _COEFFICIENT_FIELDS & set(fields) and {"model", "setting"} <= set(fields):
            return sheet
        coefficient = _coefficient_named_in(sheet.rows[: index + 1])
        grid = _grid_under(row, fields)
        if coefficient and grid:
            return _laid_out(sheet, index, grid, coefficient)
    return sheet


def valve_field_of(cell: str) -> str | None:
    return read_header((cell,), "valves")[0].field if cell else None


def _coefficient_named_in(heading: Sequence[Row]) -> str | None:
    """Give `Kv` or `Cv`, if the heading names one and not the other."""
    text = " ".join(cell for row in heading for cell in row.filled).casefold()
    named = [name for name in ("Kv", "Cv") if name.casefold() in text]
    return named[0] if len(named) == 1 else None


def _grid_under(row: Row, fields: Sequence[str | None]) -> _Grid | None:
    """Give the grid that this row heads, with either settings or models across the top."""
    across = [place for place, cell in enumerate(row.cells) if cell and not fields[place]]
    if len(row.filled) < _LEAST_HEADER_CELLS or not across:
        return None
    if "model" in fields:
        settings = [place for place in across if starts_with_number(row.cells[place])]
        names = [place for place, field in enumerate(fields) if field in ("model", "size")]
        return _Grid(names, settings, "Setting") if len(settings) > 1 else None
    if "setting" in fields and {"kv", "cv"}.isdisjoint(fields):
        return _Grid([fields.index("setting")], across, "Model")
    return None


def _laid_out(sheet: Sheet, header_index: int, grid: _Grid, coefficient: str) -> Sheet:
    header = sheet.rows[header_index]
    rows = [Row(header.number, [*map(header.at, grid.down), grid.across_header, coefficient])]
    struck = set()
    for row in sheet.rows[header_index + 1 :]:
        given = [place for place in grid.across if not is_empty(row.at(place))]
        used_cells = {(number, place) for number in (header.number, row.number) for place in (*grid.down, *given)}
        if used_cells & sheet.struck:
            struck.add((row.number, 0))
        for place in given:
            rows.append(Row(row.number, [*map(row.at, grid.down), header.at(place), row.at(place)]))
    return replace(sheet, rows=rows, merged={}, struck=struck)
