"""The list of review notes."""

from ..context import ReportContext
from ..document import Column, Paragraph, Section, Table, tag_column

_COLUMNS = (Column("No.", 0.65), tag_column(1.3), Column("Kind", 1.6), Column("Note", 8.3))
_ABOUT = "These are raised automatically from the journal, and cannot be edited or withheld."


def review_notes(context: ReportContext) -> Section:
    rows = [
        [number, note.tag, note.kind.replace("-", " "), context.words(note.text)]
        for number, note in context.review_notes.items()
    ]
    if not rows:
        return Section("Review notes", [Paragraph("The automatic checks raised none.")])
    return Section("Review notes", [Paragraph(_ABOUT, small=True), Table(_COLUMNS, rows)])
