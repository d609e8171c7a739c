"""The figure in a cell, with whatever stands round it: a unit, a second figure in brackets, or the word `max`."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Literal, NamedTuple

from ..errors import Refused
from ..site.fields import in_range, rounded
from ..units import Ambiguous, Kind, parse, parse_number, to_base
from ..units.kinds import examples, from_base
from ..units.parse import DecimalMark, mark_shown_by
from .columns import COLUMNS, Column
from .header_vocabulary import is_empty, kinds_of, unit_in
from .sheet import FAILED, Exact, Row, letter
from .table import Table, cell_text

# No balance depends on these, and schedules fill them loosely. One that cannot be read is left out, with a warning.
_INCIDENTAL = (
    "airflow_l_s",
    "air_in_degc",
    "air_out_degc",
    "pipe_size_m",
    "control_size_m",
    "control_kv",
    "length_m",
    "close_off_kpa",
    "body_rating_kpa",
)
_CEILING = re.compile(r"^(?:≤|<=?|max(?:imum|\.)?) ?| ?\(?max(?:imum|\.)?\)?$", re.IGNORECASE)
_WITH_SECOND = re.compile(r"([^(\[]+?) ?[(\[]([^)\]]*)[)\]] ?(.*)")
_NUMBER_AND_UNIT = re.compile(r"(.*?[\d¼-¾⅐-⅞]) ?(?![eE][-+]?\d|['’]\d)([^-\d\s.,/¼-¾⅐-⅞].*)")
_PAIR = re.compile(r"(?<![a-zA-Z³3])/|/(?![a-zA-Z])")
_IN_THOUSANDS = ("l/h", "kg/h", "W", "Btu/h", "Pa")  # in which 1.500 is doubted even between commas
_TO = re.compile(r"(?<=\d) ?(?:-|–|…|\.\.\.?|to|bis) ?(?=[\d.])")
_FOOTNOTE = re.compile(r"[* ]+$|(?<=\d)[¹²³⁴-⁹]+\)?$")
_AGREED, _COARSE = 0.02, 0.25

Mark = Literal[".", ","]


class Figure(NamedTuple):
    value: float
    kind: Kind
    unit: str
    is_ceiling: bool = False


class _NoUnit(Refused):
    pass


def settle_marks(tables: Sequence[Table], given: Mark | None) -> None:
    """As given, or by the file's other numbers. Failing that, a writer of comma-separated files uses the point."""
    marks = {given} if given else {mark_shown_by(text) for text in set(_written_numbers(tables))} - {None}
    for table in tables:
        otherwise: DecimalMark = "typed" if table.sheet.separator == "," and not marks else "unknown"
        table.mark = "." if marks == {"."} else "," if marks == {","} else otherwise


def _written_numbers(tables: Sequence[Table]) -> Iterable[str]:
    for table in tables:
        for column in table.columns:
            if column.kind or column.unit or (column.field and column.field not in COLUMNS):
                cells = {cell for row in table.rows if not isinstance(cell := row.at(column.place), Exact)}
                yield from (_CEILING.sub("", part.strip()) for cell in cells for part in re.split(r"[/(\[\])]", cell))


def number(table: Table, row: Row, name: str) -> float | None:
    """None if the cell is empty, or is at fault."""
    try:
        return parse_number(text, _mark(table, text)) if (text := table.text(row, name)) else None
    except Refused as fault:
        table.fault(row, name, str(fault))
        return None


def figure(table: Table, row: Row, column: Column, checks: Sequence[Column] = ()) -> Figure | None:
    """None if the cell is empty, or is at fault. `checks` hold the same figure in other units."""
    if checks and not cell_text(row, column):
        found = figure(table, row, checks[0], checks[1:])
        if found and checks[0].bracketed:
            table.warn(row, checks[0], f"column {letter(column.place)} is empty, so this bracketed figure was taken.")
        return found
    try:
        text, second = _texts(row, column)
        found = _read(table, text, column, row.at(column.place + 1) if column.unit_beside else column.unit)
    except Refused as fault:
        _complain(table, row, column, fault)
        return None
    if found and second:
        _compare(table, row, column, found, second, column.second_unit, refuse=False)
    for check in checks if found else ():
        with suppress(Refused):
            if found and (text := _texts(row, check)[0]):
                _compare(table, row, check, found, text, check.unit, refuse=not check.bracketed)
    return found


def _mark(table: Table, text: str) -> DecimalMark:
    return "." if isinstance(text, Exact) else table.mark


def _texts(row: Row, column: Column) -> tuple[str, str]:
    """The column's own figure, and any in brackets after it."""
    text = cell_text(row, column)
    if not text or (column.part is None and (isinstance(text, Exact) or text[-1].isdecimal())):
        return text, ""
    text = _FOOTNOTE.sub("", text)
    if column.part is not None and column.kind is Kind.DP:
        text = _TO.sub("/", text)
    if column.bracketed and (column.check or "[" in column.header) and text[:1] in ("(", "[") and text[-1] in ")]":
        text = text[1:-1].strip()
    if column.part is not None:
        parts = [part.strip() for part in _PAIR.split(re.sub(r"(?i)n/a", "-", text))]
        if len(parts) != 2:
            raise Refused(f"'{text}' should be two figures with a slash between, as its header says.")
        shared_unit = _NUMBER_AND_UNIT.fullmatch(parts[1])
        text = parts[column.part] + (f" {shared_unit[2]}" if shared_unit and parts[column.part][-1:].isdigit() else "")
    if (both := _WITH_SECOND.fullmatch(text)) and not _CEILING.search(text):
        return (f"{both[1]} {both[2]}", "") if unit_in(both[2]) else (both[1], f"{both[2]} {both[3]}".strip())
    return "" if is_empty(text) else text, ""


def _read(table: Table, text: str, column: Column, unit: str) -> Figure | None:
    if not text:
        return None
    if text == FAILED:
        raise Refused(f"its formula gives no value ({FAILED}). Mend it, or open the workbook and save it again.")
    assert column.field and column.kind
    field, mark, written = COLUMNS[column.field], _mark(table, text), text
    kind, ceiling = column.kind, False
    if column.field == "design_dp_kpa" and _CEILING.search(text):
        text, ceiling = _CEILING.sub("", text), True
    if kind is Kind.SIZE and (text[:2].upper() == "DN" or (not unit and "DN" in column.header.upper())):
        text, unit = text.upper().removeprefix("DN"), "mm"
    if column.field == "body_rating_kpa" and text[:2].upper() == "PN":
        text, unit = text[2:].strip(), "bar"
    if column.field == "load_kw":  # design programs give cooling a minus
        text = type(text)(text.lstrip("-−"))
    if kind is Kind.COEFFICIENT and text[:1].isalpha():
        return Figure(rounded(in_range(field, parse(text, kind, unit, mark), written)), kind, unit)
    if not isinstance(text, Exact) and (own := _NUMBER_AND_UNIT.fullmatch(text)):
        text, unit = own[1], own[2]
    unit = unit and (unit_in(unit) or unit)
    plain = parse_number(text, "unknown" if mark == "typed" and unit in _IN_THOUSANDS else mark)
    if not unit:
        raise _NoUnit(f"'{written}' has no unit.")
    if column.field == "design_flow_l_s" and Kind.MASS_FLOW in kinds_of(unit):
        kind = Kind.MASS_FLOW
    value = to_base(plain, unit, kind)
    return Figure(in_range(field, plain if value == plain else rounded(value), written), kind, unit, ceiling)


def _complain(table: Table, row: Row, column: Column, fault: Refused) -> None:
    topic = id(table), column.place, column.part
    if column.field in _INCIDENTAL and not isinstance(fault, Ambiguous):
        if table.log.first_time(*topic):
            table.warn(row, column, f"{fault} It was left out, with any like it further down.")
    elif isinstance(fault, Ambiguous):
        table.fault(row, column, f"{fault} Or give the file's decimal mark, in the preview or with --decimal.")
    elif not isinstance(fault, _NoUnit):
        table.fault(row, column, str(fault))
    elif table.log.first_time(*topic) and column.kind:
        unit = examples(column.kind).split(",")[0].split(" or ")[0]
        remedy = f"Put it in the header, like '{column.header} ({unit})', or give it {table.how_to_map(column, unit)}."
        table.fault(row, column, f"{fault} {remedy} Use {examples(column.kind)}.")
    else:
        table.log.faults.append(table.log.faults[0])  # said already, but the row is still at fault


def _compare(table: Table, row: Row, column: Column, first: Figure, text: str, unit: str, refuse: bool) -> None:
    """A second figure may be rounded to its last digit, though not beyond recognition."""
    try:
        second = _read(table, text, column, unit)
    except Refused:
        table.warn(row, column, f"'{text}' was not understood, and the figure before it was taken.")
        return
    if not second or second.kind is not first.kind:
        return
    written, expected = (from_base(one.value, second.unit, second.kind) for one in (second, first))
    decimals = len(f"{written:.6f}".rstrip("0").partition(".")[2])
    rounding = 0.5 * 10**-decimals
    slack = rounding if second.kind is Kind.TEMPERATURE else min(rounding, _COARSE * abs(expected))
    if abs(written - expected) > slack + _AGREED * abs(expected):
        primary = f"{from_base(first.value, first.unit, first.kind):g} {first.unit}"
        said = f"{written:g} {second.unit} disagrees with {primary}, which is {expected:.4g} {second.unit}."
        if refuse:
            table.fault(row, column, f"{said} Mend one, or leave one out {table.how_to_map(column, 'ignore')}.")
        else:
            table.warn(row, column, f"{said} {primary} was taken.")
