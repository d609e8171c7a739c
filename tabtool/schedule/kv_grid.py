"""Makers print Kv as a grid of models against settings. This lays one out with a row for each setting."""

from dataclasses import replace

from .columns import read_header
from .header_vocabulary import is_empty
from .sheet import Row, Sheet, starts_with_number

_GRID_WITHIN = 12


def unfolded(sheet: Sheet) -> Sheet:
    """As it is, unless it is such a grid and its heading says either Kv or Cv."""
    for at, row in enumerate(sheet.rows[:_GRID_WITHIN]):
        fields = [read_header((cell,), "valves")[0].field if cell else None for cell in row.cells]
        if {"kv", "cv", "signal_kv", "signal_cv"} & set(fields) and {"model", "setting"} <= set(fields):
            break
        heading = " ".join(cell for above in sheet.rows[: at + 1] for cell in above.filled).casefold()
        named = [name for name in ("Kv", "Cv") if name.casefold() in heading]
        across = [place for place, cell in enumerate(row.cells) if cell and not fields[place]]
        if len(named) != 1 or len(row.filled) < 3 or not across:
            continue
        if "model" in fields and len(across := [p for p in across if starts_with_number(row.cells[p])]) > 1:
            down = [place for place, field in enumerate(fields) if field in ("model", "size")]
            return _laid_out(sheet, at, down, across, ["Setting", *named])
        if "setting" in fields and "model" not in fields and not {"kv", "cv"} & set(fields):
            return _laid_out(sheet, at, [fields.index("setting")], across, ["Model", *named])
    return sheet


def _laid_out(sheet: Sheet, at: int, down: list[int], across: list[int], added: list[str]) -> Sheet:
    top = sheet.rows[at]
    rows = [Row(top.number, [*map(top.at, down), *added])]
    struck = set()
    for row in sheet.rows[at + 1 :]:
        given = [place for place in across if not is_empty(row.at(place))]
        if any((number, place) in sheet.struck for number in (top.number, row.number) for place in (*down, *given)):
            struck.add((row.number, 0))
        rows += (Row(row.number, [*map(row.at, down), top.at(place), row.at(place)]) for place in given)
    return replace(sheet, rows=rows, merged={}, struck=struck)
