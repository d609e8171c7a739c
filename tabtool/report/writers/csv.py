"""The results as one flat table of CSV, a row for each item of equipment."""

import csv
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ...job.state.status import Status
from ...units import Kind
from ..build import ReportRevision
from ..context import ReportContext
from ..document import Cell, Column, Number, Table, joined, percent, plain_number, text_of
from ..sections.remarks import all_remarks
from ..sections.valves import coefficient_cell, dp_cell, valve_name
from ..verdicts import status_verdict

_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")


@dataclass
class _Comments:
    """What goes in a tag's last three columns."""

    deficiencies: list[str] = field(default_factory=list)
    review_notes: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


def results_table(context: ReportContext) -> Table:
    columns = _columns(context)
    comments_by_tag = _comments(context)
    rows = []
    for status in context.data.flow_statuses(context.data.equipment):
        comments = comments_by_tag.pop(status.item.tag, _Comments())
        rows.append(_item_row(context, status, comments))
    # What is left is about the whole job, or about equipment that is no longer listed.
    for tag, comments in comments_by_tag.items():
        rows += _comment_rows(tag, comments, len(columns))
    return Table(columns, rows)


def _columns(context: ReportContext) -> list[Column]:
    return [
        *(Column(head, 1) for head in ("Tag", "Type", "System", "Parent", "Location", "Valve")),
        *(context.column(head, 1, Kind.FLOW) for head in ("Design flow", "Flow before", "Actual flow")),
        context.column("dp", 1, Kind.DP),
        *(Column(head, 1, "%") for head in ("Of design", "Band under", "Band over")),
        Column("Setting", 1),
        Column(context.display.unit(Kind.COEFFICIENT), 1),
        *(Column(head, 1) for head in ("Result", "No flow because", "Source", "Method", "Technician", "Date")),
        *(Column(head, 1) for head in ("Open deficiencies", "Review notes", "Remarks")),
    ]


def _comments(context: ReportContext) -> dict[str, _Comments]:
    by_tag: defaultdict[str, _Comments] = defaultdict(_Comments)
    for deficiency in context.data.open_deficiencies:
        by_tag[deficiency.tag].deficiencies.append(f"{deficiency.number}: {context.words(deficiency.text)}")
    for number, note in context.review_notes.items():
        by_tag[note.tag].review_notes.append(f"{number}: {context.words(note.text)}")
    for remark in all_remarks(context):
        by_tag[remark.tag].remarks.append(remark.text)
    return by_tag


def _item_row(context: ReportContext, status: Status, comments: _Comments) -> list[Cell]:
    item = status.item
    band = [status.tolerance.under, status.tolerance.over] if status.tolerance else [None, None]
    read_by = ["", "", ""]
    if status.entry:
        read_by = [context.job_state.procedure_of(status.entry), status.entry.technician, str(status.entry.time.date())]
    return [
        item.tag,
        item.type,
        item.system,
        item.parent or "",
        item.location or "",
        valve_name(status, context.display),
        context.design_flow(status),
        context.figure(status.found, Kind.FLOW),
        context.figure(status.flow, Kind.FLOW),
        dp_cell(context, status),
        percent(status.ratio),
        *map(plain_number, band),
        plain_number(status.setting),
        coefficient_cell(context, status),
        status_verdict(status),
        context.data.no_flow_reason(status) if status.flow is None else "",
        context.flow_sources(status),
        *read_by,
        joined(" | ", *comments.deficiencies),
        joined(" | ", *comments.review_notes),
        joined(" | ", context.remark_on(status), *comments.remarks),
    ]


def _comment_rows(tag: str, comments: _Comments, width: int) -> Iterator[list[Cell]]:
    """Give each comment a row of its own, of the type `note`."""
    start = [tag, "note"]
    start += [""] * (width - len(start) - 3)
    for text in comments.deficiencies:
        yield [*start, text, "", ""]
    for text in comments.review_notes:
        yield [*start, "", text, ""]
    for text in comments.remarks:
        yield [*start, "", "", text]


def write_csv(table: Table, revision: ReportRevision, simulated: bool, path: Path) -> None:
    """Write a table with its revision on every row, and a byte-order mark, without which Excel misreads UTF-8."""
    heads = [column.title for column in table.columns]
    stamp = ["SIMULATED" if simulated else "", revision.name, revision.digest]
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow([*heads, "Simulation", "Report", "Digest"])
        writer.writerows([*map(_field, row), *stamp] for row in table.rows)


def _field(cell: Cell) -> str:
    if isinstance(cell, Number):
        return f"{cell.value:.6g}"
    text = text_of(cell)
    if text.lstrip(" ").startswith(_FORMULA_MARKS):
        return f"'{text}"  # a spreadsheet takes the apostrophe to mean that this is no formula
    return text
