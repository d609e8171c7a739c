"""The technicians' own remarks."""

from typing import NamedTuple

from ...job.store.journal import Entry
from ..context import ReportContext
from ..document import Column, Paragraph, Section, Table, tag_column

_COLUMNS = (tag_column(1.4), Column("Remark", 9), Column("Made", 1.45))


class Remark(NamedTuple):
    """Something that a technician wrote, and the journal row that holds it."""

    tag: str  # empty if it is about the whole job
    text: str
    entry: Entry


def all_remarks(context: ReportContext) -> list[Remark]:
    """List the notes made at a step and the remarks added afterwards, oldest first."""
    notes = [Remark(entry.step.at, entry.answer.note or "", entry) for entry in context.job_state.notes]
    added = [Remark(remark.tag, remark.text, remark.entry) for remark in context.data.details.remarks]
    return sorted(notes + added, key=lambda remark: remark.entry.clock)


def remarks(context: ReportContext) -> Section:
    rows = [[tag, text, f"{entry.time.date()}\n{entry.technician}"] for tag, text, entry in all_remarks(context)]
    return Section("Remarks", [Table(_COLUMNS, rows) if rows else Paragraph("None has been made.")])
