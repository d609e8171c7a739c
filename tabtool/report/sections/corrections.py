"""The answers that were corrected, each with what it was, who changed it and why."""

from ...job.state.text_rows import answer_words, step_words
from ..context import ReportContext
from ..document import Column, Paragraph, Section, Table, tag_column

_COLUMNS = (
    tag_column(1.3),
    Column("Step", 1.5),
    Column("Was", 2),
    Column("Corrected to", 2),
    Column("Reason", 3.4),
    Column("Made", 1.6),
)
_ABOUT = "The results in this report rest on the corrected values. The journal keeps each as it was first recorded."


def corrections(context: ReportContext) -> Section:
    journal = context.data.job.journal
    if not journal.entries("correction"):
        return Section("Corrections", [])
    rows = []
    for entry in journal.entries("answer"):
        versions = (entry.as_recorded, *entry.corrections)
        for before, correction in zip(versions, entry.corrections, strict=False):
            was, now = (answer_words(entry.step, row.answer, context.display) for row in (before, correction))
            made = f"{correction.time.date()}\n{correction.technician}"
            step = f"{step_words(entry.step)}\nrow {entry.row}"
            rows.append([entry.step.at, step, was, now, correction.correction.why, made])
    return Section("Corrections", [Paragraph(_ABOUT, small=True), Table(_COLUMNS, rows)])
