"""Telling the rows of equipment from the subheadings, totals, notes and placeholders among them."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import lru_cache

from ..errors import Refused
from ..site.equipment import tag_key
from ..units import parse_number
from .columns import FLOWS
from .header_vocabulary import is_empty, says_unused, senses
from .sheet import Exact, Row, starts_with_number
from .table import Table, cell_text

_ROWS_A_STEP = 250
_ROLES = ("pump", "branch", "terminal")
_HEADINGS = {"floor", "area", "air-handler", "system", "note", "title", "branch"}
_TOTAL = re.compile(
    r"(?i)(?:^|\s)(?:(?:sub-?)?totals?|sum|(?:zwischen|gesamt|end)?summe|(?:ins)?gesamt|[Σ∑]"
    r"|margin|allowance|diversity|diversified|zuschlag|übertrag|(?:carried|brought) forward)(?:$|[\s:.])"
)


def equipment_rows(table: Table, known: Collection[str]) -> Iterator[tuple[Row, str, str]]:
    """Each with its tag and subheading. `known` holds the keys of tags that are in the job, or are named as parents."""
    return _Sorter(table, known).rows()


class _Sorter:
    def __init__(self, table: Table, known: Collection[str]) -> None:
        self.table, self.known = table, known
        self.figured = [column for column in table.columns if column.kind]
        self.summed = next(filter(None, map(table.column, (*FLOWS, "load_kw"))), None)
        self.section_sum = self.table_sum = 0.0  # a section ends at any row that is skipped
        self.counted, self.heading, self.in_notes, self.after_total = 0, "", False, False
        self.last: tuple[Row, str] | None = None
        shapes = {_shape(table.text(row, "tag")) for row in table.rows if self._has_figures(row)}
        self.shapes, self.likenesses = shapes, {half for shape in shapes for half in shape if half not in ("", "A")}

    def rows(self) -> Iterator[tuple[Row, str, str]]:
        for count, row in enumerate(self.table.rows):
            if not count % _ROWS_A_STEP:
                self.table.log.progress(f"Reading {self.table.place(row)}", count / len(self.table.rows))
            tag = self.table.text(row, "tag") or self._carried_tag(row)
            has_figures = self._has_figures(row)
            if reason := self._why_skip(row, tag, has_figures):
                self.table.skip(row, reason)
                self.section_sum, self.counted, self.after_total = 0.0, 0, reason == "a total"
            elif not tag:
                self.table.fault(row, "tag", "it has figures but no tag. Give it one, or delete the row.")
            else:
                amount = self._amount(row)
                self.section_sum += amount
                self.table_sum += amount
                self.counted += 1
                self.last, self.after_total = (row, tag), False
                yield row, tag, self.heading

    def _has_figures(self, row: Row) -> bool:
        return any(starts_with_number(row.at(column.place)) for column in self.figured)

    def _carried_tag(self, row: Row) -> str:
        """A unit's second coil can have a row of its own, under an empty tag."""
        service = self.table.text(row, "service")
        if service and self.last and self.last[0].number == row.number - 1:
            return self.last[1] if service != self.table.text(self.last[0], "service") else ""
        return ""

    def _why_skip(self, row: Row, tag: str, has_figures: bool) -> str:
        table, filled = self.table, row.filled
        declared = bool(tag) and table.text(row, "type").casefold() in _ROLES
        names = {c.place for c in map(table.column, ("tag", "location", "parent", "valve", "tube", "system")) if c}
        for place, cell in enumerate(row.cells):
            if cell and says_unused(cell) and not (place in names and (has_figures or declared)):
                return f"marked {cell}" + (", though it stays in the job" if tag_key(tag) in self.known else "")
        if (tags := table.column("tag")) and (row.number, tags.place) in table.sheet.struck:
            return "struck out" + (", though it stays in the job" if tag_key(tag) in self.known else "")
        if declared or tag_key(tag) in self.known:
            return ""
        if all(is_empty(cell) or not cell.strip("-=_:+") for cell in filled):
            return "a ruled line"
        if self._is_total(row, tag, has_figures):
            return "a total"
        if has_figures:
            return ""
        self.in_notes = self.in_notes or "note" in senses(filled[0])[:1]
        if not tag and not filled[1:] and not self.in_notes:
            self.heading = filled[0]
        if not tag or (not self._is_like_a_tag(tag) and (self.in_notes or re.match(r"\d+[.)]( |$)|(\S+ ){4}", tag))):
            return "a note" if self.in_notes or filled[1:] else "a subheading"
        if not filled[1:] and self.shapes and not self._is_like_a_tag(tag):
            self.heading = tag
            return "a subheading"
        return ""

    def _is_total(self, row: Row, tag: str, has_figures: bool) -> bool:
        if any(_TOTAL.search(cell) for cell in ([tag] if tag else row.cells)):
            return True
        if not has_figures:
            return False
        if tag and (tag == self.heading or re.search(r"\S: \d+$", tag)):  # as a model's export ends each group
            return True
        named = bool(tag and (re.search(r"\d", tag) or not self.last or not re.search(r"\d", self.last[1])))
        if tag and not named and self.after_total:  # what is worked out from it, like a pump's duty
            return True
        if named and self.last and not self.table.text(row, "valve"):  # unless it is a place, among tags that are not
            named = (
                _HEADINGS.isdisjoint(senses(tag))
                or _shape(tag)[0] == _shape(self.last[1])[0]
                or "air-handler" in senses(tag)
            )
        if named or "parent" in self.table.used or not (amount := self._amount(row)):
            return False
        sums = [self.section_sum] if self.counted > 1 else []  # one row's twin is no total
        if self.table_sum > self.section_sum:
            sums.append(self.table_sum)
        return any(abs(amount - total) <= 0.005 * amount for total in sums)

    def _is_like_a_tag(self, text: str) -> bool:
        if (shape := _shape(text)) in self.shapes:
            return True
        alike = shape[0] in self.likenesses or (shape[1] in self.likenesses and "9" in shape[1])
        return alike and _HEADINGS.isdisjoint(senses(text))

    def _amount(self, row: Row) -> float:
        text = cell_text(row, self.summed)
        with suppress(Refused):
            if found := re.match(r"[\d.,]+", text):
                return parse_number(found[0], "." if isinstance(text, Exact) else self.table.mark)
        return 0.0


@lru_cache(maxsize=4096)
def _shape(tag: str) -> tuple[str, str]:
    """The letters that it starts with, and its pattern: `FCU-12` gives `fcu` and `A-9`."""
    stem = re.split(r"[\W\d_]", tag.casefold(), maxsplit=1)[0]
    return stem, re.sub(r"\d+", "9", re.sub(r"[^\W\d_]{1,4}", "A", tag))
