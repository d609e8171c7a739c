"""The list of deficiencies, open and closed."""

from ...job.state.deficiencies import Deficiency
from ..context import ReportContext
from ..document import Cell, Column, Paragraph, Section, StyledCell, Table, tag_column

_COLUMNS = (
    Column("No.", 0.65),
    tag_column(1.3),
    Column("Deficiency", 5),
    Column("Raised", 1.4),
    Column("State", 0.9),
    Column("Resolution", 2.6),
)


def deficiencies(context: ReportContext) -> Section:
    rows = [_row(context, deficiency) for deficiency in context.data.deficiencies]
    return Section("Deficiencies", [Table(_COLUMNS, rows) if rows else Paragraph("None has been raised.")])


def _row(context: ReportContext, deficiency: Deficiency) -> list[Cell]:
    raised = f"{deficiency.raised.time.date()}\n{deficiency.raised.technician}"
    row: list[Cell] = [deficiency.number, deficiency.tag, context.words(deficiency.text), raised]
    closed = deficiency.closed
    if not closed:
        return [*row, StyledCell("open", "bad"), ""]
    return [*row, StyledCell("closed", "good"), f"{deficiency.resolution} ({closed.time.date()}, {closed.technician})"]
