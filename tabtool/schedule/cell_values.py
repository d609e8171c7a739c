"""The figure in a cell, with whatever stands round it: a unit, a second figure in brackets, or the word `max`."""

import re
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from ..errors import Refused
from ..site.fields import in_range, rounded
from ..units import Ambiguous, Kind, parse, parse_number, to_base
from ..units.kinds import examples, from_base
from ..units.parse import DecimalMark, mark_shown_by
from .columns import COLUMNS, FLOWS, Column
from .header_vocabulary import is_empty, kinds_of, stands_for_a_figure, unit_in
from .selection import row_address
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
_GIVE_A_FLOW = ("load_kw", "water_in_degc", "water_out_degc", "water_change")
_CEILING = re.compile(r"^(?:≤|<=?|max(?:imum|\.)?) ?| ?\(?max(?:imum|\.)?\)?$", re.IGNORECASE)
_WITH_SECOND = re.compile(r"([^(\[]+?) ?[(\[]([^)\]]*)[)\]] ?(.*)")
_NUMBER_AND_UNIT = re.compile(r"(.*?[\d¼-¾⅐-⅞]) ?(?![eE][-+]?\d|['’]\d)([^-\d\s.,/¼-¾⅐-⅞].*)")
_SLASH_BETWEEN_FIGURES = re.compile(r"(?<![a-zA-Z³3])/|/(?![a-zA-Z])")
_FIGURE_AND_WORD = re.compile(r"\d.*[^\W\d]{3}|[^\W\d]{3}.*\d")
_RANGE_SIGN = re.compile(r"(?<=\d) ?(?:-|–|…|\.\.\.?|to|bis) ?(?=[\d.])")
_FOOTNOTE = re.compile(r"[* ]+$|(?<=\d)[¹²³⁴-⁹]+\)?$")
_IN_THOUSANDS = ("l/h", "kg/h", "W", "Btu/h", "Pa")  # in which 1.500 is doubted even between commas

# How far a figure in a second unit may be from the first. Both are our own judgement.
_CONVERSION_SLACK = 0.02  # for the rounded factors that engineers convert by
_MOST_ROUNDING = 0.25  # rounding to the last digit excuses no more than this share

Mark = Literal[".", ","]


class Figure(NamedTuple):
    """A value in its base unit, with the unit that it was written in."""

    value: float
    kind: Kind
    unit: str
    is_ceiling: bool = False


class _NoUnit(Refused):
    """A figure has a unit neither in its cell nor in its header."""


def settle_marks(tables: Sequence[Table], given: Mark | None) -> None:
    """Set each table's decimal mark: as given, or else as the file's numbers show.

    Failing that, a writer of comma-separated files uses the point.
    """
    marks = {given} if given else {mark_shown_by(text) for text in set(_written_numbers(tables))} - {None}
    for table in tables:
        if marks == {"."}:
            table.mark = "."
        elif marks == {","}:
            table.mark = ","
        elif not marks and table.sheet.separator == ",":
            table.mark = "typed"
        else:
            table.mark = "unknown"


def _written_numbers(tables: Sequence[Table]) -> Iterator[str]:
    for table in tables:
        for column in filter(_holds_numbers, table.columns):
            cells = (row.at(column.place) for row in table.rows)
            for cell in {cell for cell in cells if not isinstance(cell, Exact)}:
                for part in re.split(r"[/(\[\])]", cell):
                    yield _CEILING.sub("", part.strip())


def _holds_numbers(column: Column) -> bool:
    of_valve_table = bool(column.field) and column.field not in COLUMNS
    return bool(column.kind or column.unit) or of_valve_table


def number(table: Table, row: Row, name: str) -> float | None:
    """Read a number that has no unit. Give None if the cell is empty, or is at fault."""
    text = table.text(row, name)
    if not text:
        return None
    try:
        return parse_number(text, decimal_mark(table, text))
    except Refused as fault:
        table.fault(row, name, str(fault))
        return None


def figure(table: Table, row: Row, column: Column, checks: Sequence[Column] = ()) -> Figure | None:
    """Read a figure. Give None if the cell is empty, or is at fault. `checks` hold the same figure in other units."""
    if checks and not cell_text(row, column):
        found = figure(table, row, checks[0], checks[1:])
        if found and checks[0].bracketed:
            table.warn(row, checks[0], f"column {letter(column.place)} is empty, so this bracketed figure was taken.")
        return found
    unit = row.at(column.place + 1) if column.unit_beside else column.unit
    try:
        text, second = _texts(row, column)
        found = _read(table, text, column, unit)
    except Refused as fault:
        _complain(table, row, column, fault)
        return None
    if found and second:
        _compare(table, row, column, found, second, column.second_unit, refuse=False)
    if found:
        _compare_with_checks(table, row, found, checks)
    return found


def decimal_mark(table: Table, text: str) -> DecimalMark:
    return "." if isinstance(text, Exact) else table.mark


def _texts(row: Row, column: Column) -> tuple[str, str]:
    """Give the column's own figure in a cell, and any figure in brackets after it."""
    text = cell_text(row, column)
    if not text:
        return "", ""
    if column.part is None and (isinstance(text, Exact) or text[-1].isdecimal()):
        return text, ""
    text = _without_own_brackets(_FOOTNOTE.sub("", text), column)
    if column.part is not None:
        text = _part_of_pair(text, column.part, is_range=column.kind is Kind.DP)
    both = _WITH_SECOND.fullmatch(text)
    if both and not _CEILING.search(text):
        first, bracketed, after = both.groups()
        if unit_in(bracketed):
            return f"{first} {bracketed}", ""
        return first, f"{bracketed} {after}".strip()
    return "" if is_empty(text) else text, ""


def _without_own_brackets(text: str, column: Column) -> str:
    """Under a header like `[L/s]` the figures stand in brackets too."""
    expected = column.bracketed and (column.check or "[" in column.header)
    if expected and text.startswith(("(", "[")) and text.endswith((")", "]")):
        return text[1:-1].strip()
    return text


def _part_of_pair(text: str, part: int, is_range: bool) -> str:
    """Give one figure of a cell like `180/160 °F`, with the unit that they share."""
    if is_range:
        text = _RANGE_SIGN.sub("/", text)
    parts = [piece.strip() for piece in _SLASH_BETWEEN_FIGURES.split(re.sub(r"(?i)n/a", "-", text))]
    if len(parts) != 2:
        raise Refused(f"'{text}' should be two figures with a slash between, as its header says.")
    last_with_unit = _NUMBER_AND_UNIT.fullmatch(parts[1])
    if last_with_unit and parts[part][-1:].isdigit():
        return f"{parts[part]} {last_with_unit[2]}"
    return parts[part]


def _read(table: Table, written: str, column: Column, unit: str) -> Figure | None:
    """Turn the text of one figure into a value. A unit in the text beats `unit`."""
    if not written:
        return None
    if written == FAILED:
        raise Refused(f"its formula gives no value ({FAILED}). Mend it, or open the workbook and save it again.")
    assert column.field and column.kind
    field = COLUMNS[column.field]
    kind = column.kind
    mark = decimal_mark(table, written)
    text, unit = _without_trade_signs(written, column, unit)
    if kind is Kind.COEFFICIENT and text[:1].isalpha():
        return Figure(rounded(in_range(field, parse(text, kind, unit, mark), written)), kind, unit)
    as_written, unit = _number_and_unit(text, unit, mark)
    if not unit:
        raise _NoUnit(f"'{written}' has no unit.")
    if column.field == "design_flow_l_s" and Kind.MASS_FLOW in kinds_of(unit):
        kind = Kind.MASS_FLOW
    value = to_base(as_written, unit, kind)
    if value != as_written:
        value = rounded(value)
    is_ceiling = column.field == "design_dp_kpa" and bool(_CEILING.search(written))
    return Figure(in_range(field, value, written), kind, unit, is_ceiling)


def _without_trade_signs(text: str, column: Column, unit: str) -> tuple[str, str]:
    """Take off what the trade writes beside a figure, such as `max`, `DN` or `PN`. Give the rest, and its unit."""
    if column.field == "design_dp_kpa" and _CEILING.search(text):
        return _CEILING.sub("", text), unit
    if column.kind is Kind.SIZE and (text[:2].upper() == "DN" or (not unit and "DN" in column.header.upper())):
        return text.upper().removeprefix("DN"), "mm"
    if column.field == "body_rating_kpa" and text[:2].upper() == "PN":
        return text[2:].strip(), "bar"
    if column.field == "load_kw":  # design programs give cooling a minus
        return type(text)(text.lstrip("-−")), unit
    return text, unit


def _number_and_unit(text: str, unit: str, mark: DecimalMark) -> tuple[float, str]:
    with_unit = None if isinstance(text, Exact) else _NUMBER_AND_UNIT.fullmatch(text)
    if with_unit:
        text, unit = with_unit.groups()
    if unit.startswith(("'", "’")):  # as in 5' W.C.
        unit = f"ft {unit[1:]}"
    unit = unit_in(unit) or unit
    if mark == "typed" and unit in _IN_THOUSANDS:
        mark = "unknown"
    return parse_number(text, mark), unit


def _complain(table: Table, row: Row, column: Column, fault: Refused) -> None:
    """Refuse a figure that cannot be read, or leave it out with a warning where the rest can be trusted without it."""
    text = cell_text(row, column)
    topic = column.place, column.part
    if isinstance(fault, Ambiguous):
        table.log.needs_decimal_mark = True
        table.fault(row, column, f"{fault} Or give the file's decimal mark, in the preview or with --decimal.")
    elif column.field in _INCIDENTAL:
        table.warn_once(topic, row, column, f"{fault} It was left out, with any like it further down.")
    elif isinstance(fault, _NoUnit):
        _ask_for_unit(table, row, column, fault)
    elif text != FAILED and _may_be_left_out(table, column, text):
        table.warn_once((topic, text), row, column, f"{fault} It was left out, with any like it further down.")
    else:
        table.fault(row, column, f"{fault} Mend it, or skip the row {table.how_to_skip(row_address(table, row))}.")


def _may_be_left_out(table: Table, column: Column, text: str) -> bool:
    """Words are the engineer's way of writing, and a drawing cannot be mended. Anything else may be a slip."""
    is_qualified = bool(_FIGURE_AND_WORD.search(text)) and not table.is_plain
    return stands_for_a_figure(text) or is_qualified or bool(table.sheet.page) or _is_optional(table, column)


def _is_optional(table: Table, column: Column) -> bool:
    """Tell whether no design flow depends on a column, in a table that was not written for tabtool."""
    gives_the_flow = column.field in FLOWS or (not table.has_flow_column and column.field in _GIVE_A_FLOW)
    return not gives_the_flow and not table.is_plain


def _ask_for_unit(table: Table, row: Row, column: Column, fault: Refused) -> None:
    assert column.kind
    unit = examples(column.kind).split(",")[0].split(" or ")[0]
    remedy = f"Put it in the header, like '{column.header} ({unit})', or give it {table.how_to_map(column, unit)}."
    remedy += f" Use {examples(column.kind)}."
    topic = "no unit", column.place, column.part
    if _is_optional(table, column):
        table.warn_once(topic, row, column, f"{fault} It was left out, with any like it further down. {remedy}")
    elif table.log.first_time(id(table), topic):
        table.fault(row, column, f"{fault} {remedy}")
    else:
        table.log.faults.append(table.log.faults[0])  # said already, but the row is still at fault


def _compare_with_checks(table: Table, row: Row, found: Figure, checks: Sequence[Column]) -> None:
    for check in checks:
        try:
            text, _ = _texts(row, check)
        except Refused:
            continue
        _compare(table, row, check, found, text, check.unit, refuse=not check.bracketed)


def _compare(table: Table, row: Row, column: Column, first: Figure, text: str, unit: str, refuse: bool) -> None:
    """Check a second figure against the first. It may be rounded to its last digit, though not beyond recognition."""
    try:
        second = _read(table, text, column, unit)
    except Refused:
        table.warn(row, column, f"'{text}' was not understood, and the figure before it was taken.")
        return
    if not second or second.kind is not first.kind:
        return
    written = from_base(second.value, second.unit, second.kind)
    expected = from_base(first.value, second.unit, second.kind)
    decimals = len(f"{written:.6f}".rstrip("0").partition(".")[2])
    rounding = 0.5 * 10**-decimals
    if second.kind is not Kind.TEMPERATURE:
        rounding = min(rounding, _MOST_ROUNDING * abs(expected))
    if abs(written - expected) <= rounding + _CONVERSION_SLACK * abs(expected):
        return
    primary = f"{from_base(first.value, first.unit, first.kind):g} {first.unit}"
    disagreement = f"{written:g} {second.unit} disagrees with {primary}, which is {expected:.4g} {second.unit}."
    if refuse:
        table.fault(row, column, f"{disagreement} Mend one, or leave one out {table.how_to_map(column, 'ignore')}.")
    else:
        table.warn(row, column, f"{disagreement} {primary} was taken.")
