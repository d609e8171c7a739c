"""The technicians' own remarks, and their reasons for skipping steps."""

from typing import NamedTuple

from ...job.state.text_rows import note_text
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
    """List the notes made at a step, the remarks added afterwards and the reasons for skips, oldest first."""
    notes = [Remark(entry.step.at, note_text(entry), entry) for entry in context.job_state.notes]
    added = [Remark(remark.tag, remark.text, remark.entry) for remark in context.data.details.remarks]
    return sorted(notes + added + _skips(context), key=lambda remark: remark.entry.clock)


def _skips(context: ReportContext) -> list[Remark]:
    """Give each reason for skipping a step once for each tag, unless a valve sheet prints it already."""
    skips: dict[tuple[str, str], Remark] = {}
    for entry in context.job_state.answers:
        tag = entry.step.at
        if entry.step.do == "ask" and tag not in context.data.pump_tags:
            continue  # most questions are optional, and one that cost a valve its reading has a footnote
        reason = entry.answer.skip
        if reason and reason not in _footnote(context, tag):
            skips[tag, reason] = Remark(tag, f"A step was skipped: {reason}", entry)
    return list(skips.values())


def _footnote(context: ReportContext, tag: str) -> str:
    if tag not in context.job_state.statuses or tag in context.data.pump_tags:
        return ""
    return context.remark_on(context.job_state.flow_status(tag))


def remarks(context: ReportContext) -> Section:
    rows = [[tag, text, f"{entry.time.date()}\n{entry.technician}"] for tag, text, entry in all_remarks(context)]
    return Section("Remarks", [Table(_COLUMNS, rows) if rows else Paragraph("None has been made.")])
