"""Telling the rows of equipment from the subheadings, totals, notes and placeholders among them."""

import re
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from ..errors import Refused
from ..site.equipment import tag_key
from ..site.kinds import EQUIPMENT_KINDS
from ..units import parse_number
from .cell_values import decimal_mark
from .columns import SIZED_BY
from .header_rows import has_figures
from .header_vocabulary import duty_in, is_empty, is_pending, says_unused, senses
from .selection import row_address
from .sheet import Row, starts_with_number
from .table import Table, cell_text

SUM_TOLERANCE = 0.005  # our own judgement of what rounding leaves between a total and its rows
_ROWS_BETWEEN_PROGRESS = 250
_NAME_FIELDS = ("tag", "location", "parent", "valve", "valve_model", "tube", "system")  # in which `Spare` may be a name
_HEADING_SENSES = {"floor", "area", "air-handler", "system", "note", "title", "branch"}
_TOTAL = re.compile(
    r"(?i)(?:^|\s)(?:(?:sub-?)?totals?|sum|(?:zwischen|gesamt|end)?summe|(?:ins)?gesamt|[Σ∑]"
    r"|margin|allowance|diversity|diversified|zuschlag|übertrag|(?:carried|brought) forward)(?:$|[\s:.])"
)
_GROUP_COUNT = re.compile(r"\S: \d+$")  # as a building model's export ends each group
_NUMBERED_OR_WORDY = re.compile(r"\d+[.)]( |$)|(\S+ ){4}")


class EquipmentRow(NamedTuple):
    """A row that stands for a unit, with its tag and the subheading above it."""

    row: Row
    tag: str
    subheading: str


class _Shape(NamedTuple):
    """What a tag looks like: `FCU-12` has the stem `fcu` and the pattern `A-9`."""

    stem: str
    pattern: str


def equipment_rows(table: Table, known: Collection[str]) -> Iterator[EquipmentRow]:
    """Give a table's rows of equipment, and log the others as skipped.

    `known` holds the keys of tags that are in the job, or are named as parents.
    """
    sorter = _RowSorter(table, known)
    for count, row in enumerate(table.rows):
        if count % _ROWS_BETWEEN_PROGRESS == 0:
            table.log.progress(f"Reading {table.place(row)}", count / len(table.rows))
        found = sorter.take(row, table.rows[count + 1 : count + 2])
        if found:
            yield found


class _RunningSums:
    """The flows of the rows so far, by which a total that is not called one can be known."""

    def __init__(self) -> None:
        self._table = 0.0
        self._section_rows = 0  # a section ends at any row that is skipped
        self._section_sum = 0.0

    def add(self, amount: float) -> None:
        self._table += amount
        self._section_sum += amount
        self._section_rows += 1

    def end_section(self) -> None:
        self._section_rows = 0
        self._section_sum = 0.0

    def is_a_sum(self, amount: float) -> bool:
        sums = []
        if self._section_rows > 1:  # one row's twin is no total
            sums.append(self._section_sum)
        if self._table > self._section_sum:
            sums.append(self._table)
        return bool(amount) and any(abs(amount - total) <= SUM_TOLERANCE * amount for total in sums)


class _RowSorter:
    """Goes down one table, and judges each row by those above it."""

    def __init__(self, table: Table, known: Collection[str]) -> None:
        self._table = table
        self._known = known
        self._figure_places = [column.place for column in table.columns if column.kind]
        self._name_places = {column.place for column in map(table.column, _NAME_FIELDS) if column}
        self._summed_column = next(filter(None, map(table.column, SIZED_BY)), None)
        self._tag_shapes = {_shape(table.tag_of(row)) for row in table.rows if self._is_figured(row)}
        self._tag_stems = {shape.stem for shape in self._tag_shapes} - {""}
        self._numbered_patterns = {shape.pattern for shape in self._tag_shapes if "9" in shape.pattern}
        self._sums = _RunningSums()
        self._subheading = ""
        self._in_notes = False
        self._after_total = False
        self._last: EquipmentRow | None = None

    def take(self, row: Row, following: Sequence[Row]) -> EquipmentRow | None:
        """Give the next row back if it is equipment. `following` holds the row after it, if there is one."""
        tag = self._table.tag_of(row) or self._carried_tag(row)
        if self._may_be_a_header(row, tag) and any(map(has_figures, following)):
            how = self._table.how_to_skip(row_address(self._table, row))
            problem = "it seems to be the header of another table, and is not understood."
            self._table.fault(row, None, f"{problem} If the rows below it belong with those above, skip it {how}.")
            return None
        was_after_total = self._after_total
        self._after_total = False
        reason = self._why_skip(row, tag, was_after_total)
        if reason:
            self._table.skip(row, reason)
            self._sums.end_section()
            return None
        if not tag:
            self._complain_of_no_tag(row)
            return None
        self._sums.add(self._amount(row))
        self._last = EquipmentRow(row, tag, self._subheading)
        return self._last

    def _may_be_a_header(self, row: Row, tag: str) -> bool:
        """Tell whether a row has words where its tag and its flow should be. Rows under it may be in other units."""
        flow = cell_text(row, self._summed_column)
        if not tag or not flow or _has_digit(tag) or self._is_like_a_tag(tag) or tag_key(tag) in self._known:
            return False
        return not has_figures(row) and not self._is_figured(row) and not says_unused(flow) and not is_pending(flow)

    def _complain_of_no_tag(self, row: Row) -> None:
        table = self._table
        if table.sheet.page:  # a drawing cannot be mended
            table.skip(row, "it has no tag")
            table.warn(row, None, "it has figures but no tag, so it was left out.")
        else:
            how = table.how_to_skip(row_address(table, row))
            table.fault(row, "tag", f"it has figures but no tag. Give it one, or skip the row {how}.")

    def _is_figured(self, row: Row) -> bool:
        return any(starts_with_number(row.at(place)) for place in self._figure_places)

    def _carried_tag(self, row: Row) -> str:
        """A unit's second coil, or its second duty, can have a row of its own, under an empty tag."""
        if not self._last or self._last.row.number != row.number - 1:
            return ""
        service = self._table.text(row, "service")
        if service and service != self._table.text(self._last.row, "service"):
            return self._last.tag
        if self._is_figured(row) and not _is_called_total(row, "") and _names_duty(row) and _names_duty(self._last.row):
            return self._last.tag
        return ""

    def _why_skip(self, row: Row, tag: str, after_total: bool) -> str:
        """Say why a row is no equipment, or give nothing if it is."""
        is_figured = self._is_figured(row)
        has_type = bool(tag) and self._table.text(row, "type").casefold() in EQUIPMENT_KINDS
        is_known = tag_key(tag) in self._known
        withdrawn = self._why_withdrawn(row, may_be_named_so=is_figured or has_type)
        if withdrawn:
            return f"{withdrawn}, though it stays in the job" if is_known else withdrawn
        if has_type or is_known or (tag and self._table.text(row, "type_mark")):
            return ""
        if all(map(_is_rule, row.filled)):
            return "a ruled line"
        if _is_called_total(row, tag) or (is_figured and self._looks_like_total(row, tag, after_total)):
            self._after_total = True
            return "a total"
        return "" if is_figured else self._why_only_text(row, tag)

    def _why_withdrawn(self, row: Row, may_be_named_so: bool) -> str:
        for place, cell in enumerate(row.cells):
            if cell and says_unused(cell) and not (may_be_named_so and place in self._name_places):
                return f"marked {cell}"
        tags = self._table.column("tag")
        if tags and (row.number, tags.place) in self._table.sheet.struck:
            return "struck out"
        return ""

    def _why_only_text(self, row: Row, tag: str) -> str:
        """Judge a row that has no figures. It is equipment still if its tag is like the others."""
        is_alone = len(row.filled) == 1
        self._in_notes = self._in_notes or _starts_notes(row)
        if tag and self._is_like_a_tag(tag):
            return ""
        if self._in_notes:
            return "a note"
        if tag and _NUMBERED_OR_WORDY.match(tag):
            return "a subheading" if is_alone else "a note"
        if is_alone and (not tag or self._tag_shapes):
            self._subheading = tag or row.filled[0]
            return "a subheading"
        if not tag:
            return "a note"
        return "a note or a legend" if self._is_a_legends_key(tag) else ""

    def _is_a_legends_key(self, tag: str) -> bool:
        """Tell `PG` or `2`, under a table of numbered tags, from a unit whose figures are missing."""
        return bool(self._tag_shapes) and not self._table.is_plain and (tag.isdecimal() or not _has_digit(tag))

    def _looks_like_total(self, row: Row, tag: str, after_total: bool) -> bool:
        if tag and (tag == self._subheading or _GROUP_COUNT.search(tag)):
            return True
        if tag and not self._is_numbered_alike(tag):
            if after_total:  # what is worked out from it, like a pump's duty
                return True
        elif tag and not self._is_a_place(row, tag):
            return False
        return not self._table.is_plain and self._sums.is_a_sum(self._amount(row))

    def _is_numbered_alike(self, tag: str) -> bool:
        """Tell whether a tag has a number, or follows one that has none either."""
        return _has_digit(tag) or not self._last or not _has_digit(self._last.tag)

    def _is_a_place(self, row: Row, tag: str) -> bool:
        """Tell whether a tag names a place, like `Level 1`, among tags that do not."""
        if not self._last or self._table.text(row, "valve"):
            return False
        said = set(senses(tag))
        is_heading = bool(said & _HEADING_SENSES) and "air-handler" not in said
        return is_heading and _shape(tag).stem != _shape(self._last.tag).stem

    def _is_like_a_tag(self, text: str) -> bool:
        shape = _shape(text)
        if shape in self._tag_shapes:
            return True
        is_alike = shape.stem in self._tag_stems or shape.pattern in self._numbered_patterns
        return is_alike and _HEADING_SENSES.isdisjoint(senses(text))

    def _amount(self, row: Row) -> float:
        """Give the flow or load of a row as it is written, or 0 if it cannot be read."""
        text = cell_text(row, self._summed_column)
        found = re.match(r"[\d.,]+", text)
        if not found:
            return 0.0
        try:
            return parse_number(found[0], decimal_mark(self._table, text))
        except Refused:
            return 0.0


def _starts_notes(row: Row) -> bool:
    said = senses(row.filled[0])
    return said[:1] == ("note",) or (len(row.filled) == 1 and said[-1:] == ("note",))


def _names_duty(row: Row) -> bool:
    return any(map(duty_in, row.filled))


def _is_rule(cell: str) -> bool:
    return is_empty(cell) or not cell.strip("-=_:+")


def _is_called_total(row: Row, tag: str) -> bool:
    cells = [tag] if tag else row.cells
    return any(map(_TOTAL.search, cells))


def _has_digit(text: str) -> bool:
    return bool(re.search(r"\d", text))


@lru_cache(maxsize=4096)
def _shape(tag: str) -> _Shape:
    stem = re.split(r"[\W\d_]", tag.casefold(), maxsplit=1)[0]
    return _Shape(stem, re.sub(r"\d+", "9", re.sub(r"[^\W\d_]{1,4}", "A", tag)))
