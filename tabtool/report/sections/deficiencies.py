"""The list of deficiencies, open and closed."""

from ...job.state.deficiencies import FAILED, Deficiency
from ..context import ReportContext
from ..document import Block, Cell, Column, Paragraph, Section, StyledCell, Table, tag_column

_COLUMNS = (
    Column("No.", 0.65),
    tag_column(1.3),
    Column("Deficiency", 5),
    Column("Raised", 1.4),
    Column("State", 0.9),
    Column("Resolution", 2.6),
)


def deficiencies(context: ReportContext) -> Section:
    rows = []
    trimmed = []
    for deficiency in context.data.deficiencies:
        if _was_trimmed_on_worksheet(context, deficiency):
            trimmed.append(f"{deficiency.number} {deficiency.tag}")
        else:
            rows.append(_row(context, deficiency))
    blocks: list[Block] = [Table(_COLUMNS, rows)] if rows else []
    if trimmed:
        blocks.append(Paragraph(f"Out of band on the worksheet, and closed by a later pass: {', '.join(trimmed)}."))
    return Section("Deficiencies", blocks or [Paragraph("None has been raised.")])


def _was_trimmed_on_worksheet(context: ReportContext, deficiency: Deficiency) -> bool:
    """Say whether it is only a flow that was out of band and then passed. Most valves are, so they share a line."""
    closed = deficiency.closed
    if deficiency.kind != FAILED or not closed or closed.kind != "finish":
        return False
    return context.job_state.is_on_worksheet(deficiency.raised)


def _row(context: ReportContext, deficiency: Deficiency) -> list[Cell]:
    raised = f"{deficiency.raised.time.date()}\n{deficiency.raised.technician}"
    row: list[Cell] = [deficiency.number, deficiency.tag, context.words(deficiency.text), raised]
    closed = deficiency.closed
    if not closed:
        return [*row, StyledCell("open", "bad"), ""]
    return [*row, StyledCell("closed", "good"), f"{deficiency.resolution} ({closed.time.date()}, {closed.technician})"]
