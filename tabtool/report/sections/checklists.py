"""The checklists that each run asked, and how they were answered."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from ...job.store.journal import Entry
from ...job.store.rows import RecordedAnswer
from ...steps.labels import Label
from ...text import join_limited
from ..context import ReportContext
from ..document import Block, Column, Heading, Section, StyledCell, Table

_COLUMNS = (Column("Item", 6), Column("State", 1.8), Column("By", 1.6), Column("Date", 1.2))
_CONFIRMED = StyledCell("confirmed", "good")
_NOT_CONFIRMED = StyledCell("not confirmed", "bad")
_SKIPPED = StyledCell("skipped", "doubt")


class _ItemAnswer(NamedTuple):
    """How a checklist item was answered, by whom and when. Places that share all of it share a row."""

    item_id: str
    state: StyledCell
    technician: str
    day: str


@dataclass
class _Row:
    """An answer to an item, with the item's wording and the places where it was given."""

    wording: str
    answer: _ItemAnswer
    tags: list[str] = field(default_factory=list)

    def cells(self) -> tuple[str, StyledCell, str, str]:
        item = f"{self.wording}: {', '.join(self.tags)}" if self.tags else self.wording
        return item, self.answer.state, self.answer.technician, self.answer.day


def checklists(context: ReportContext) -> Section:
    """Give a table for each run. Runs on the same tags that were answered alike share one."""
    data = context.data
    tables: dict[object, Table] = {}
    runs: dict[object, list[Entry]] = {}  # a row of each run that shares a table
    for entries in _last_answers(context.job_state.answers):
        rows = _rows(entries)
        key: object = data.run_scope(entries[0]), tuple((row.answer, tuple(row.tags)) for row in rows)
        tables.setdefault(key, Table(_COLUMNS, [row.cells() for row in rows]))
        runs.setdefault(key, []).append(entries[0])
    blocks: list[Block] = []
    for key, table in tables.items():
        methods = join_limited(map(data.method_of, runs[key]), 8)
        blocks += [Heading(f"{methods} on {data.run_scope(runs[key][0])}"), table]
    return Section("Checklists", blocks)


def _last_answers(answers: Iterable[Entry]) -> list[list[Entry]]:
    """Give, for each run, the last answer to each checklist at each place."""
    runs: dict[str, dict[tuple[str, ...], Entry]] = {}
    for entry in answers:
        step = entry.step
        if step.do == "confirm" and step.items:
            checklist = (step.at, *(item.id for item in step.items))
            runs.setdefault(entry.run, {})[checklist] = entry
    return [list(by_checklist.values()) for by_checklist in runs.values()]


def _rows(entries: Iterable[Entry]) -> list[_Row]:
    rows: dict[_ItemAnswer, _Row] = {}
    for entry in entries:
        for item in entry.step.items:
            answer = _ItemAnswer(item.id, _state(item, entry.answer), entry.technician, str(entry.time.date()))
            row = rows.setdefault(answer, _Row(str(item), answer))
            if entry.step.at:
                row.tags.append(entry.step.at)
    return list(rows.values())


def _state(item: Label, answer: RecordedAnswer) -> StyledCell:
    if answer.skip is not None:
        return _SKIPPED
    if answer.ok:
        return _CONFIRMED
    # A plain "no" does not say which items it meant, so it confirms none of them.
    if not answer.unticked or item.id in {unticked.id for unticked in answer.unticked}:
        return _NOT_CONFIRMED
    return _CONFIRMED
