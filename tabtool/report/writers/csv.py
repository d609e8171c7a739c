"""The results as one flat table of CSV, a row for each item of equipment."""

import csv
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...units import Kind
from ..build import Edition
from ..context import Sheet
from ..data import verdict_of
from ..document import Cell, Column, Number, Table, plain_number, share, text_of
from ..sections.back import all_remarks
from ..sections.valves import design_of, remark_on

_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")


class _Said(NamedTuple):
    """The last three columns."""

    deficiencies: list[str]
    notes: list[str]
    remarks: list[str]


def results_table(sheet: Sheet) -> Table:
    figures = {"Design flow": Kind.FLOW, "Flow before": Kind.FLOW, "Actual flow": Kind.FLOW, "dp": Kind.DP}
    columns = [
        *(Column(head, 1) for head in ("Tag", "Type", "System", "Parent", "Location", "Valve")),
        *(sheet.column(head, 1, kind) for head, kind in figures.items()),
        *(Column(head, 1, "%") for head in ("Of design", "Band under", "Band over")),
        *(Column(head, 1) for head in ("Setting", sheet.display.unit(Kind.COEFFICIENT), "Result", "No flow because")),
        *(Column(head, 1) for head in ("Source", "Method", "Technician", "Date")),
        *(Column(head, 1) for head in ("Open deficiencies", "Review notes", "Remarks")),
    ]
    return Table(columns, list(_rows(sheet, len(columns))))


def _rows(sheet: Sheet, width: int) -> Iterator[list[Cell]]:
    dossier = sheet.dossier
    said: defaultdict[str, _Said] = defaultdict(lambda: _Said([], [], []))
    for one in dossier.deficiencies:
        if not one.closed:
            said[one.tag].deficiencies.append(f"{one.number}: {sheet.words(one.text)}")
    for number, note in sheet.notes.items():
        said[note.tag].notes.append(f"{number}: {sheet.words(note.text)}")
    for tag, text, _ in all_remarks(dossier):
        said[tag].remarks.append(text)
    for item in dossier.equipment:
        status = sheet.job_state.flow_status(item.tag)
        result, band, entry = status.result, status.tolerance, status.entry
        deficiencies, notes, remarks = said.pop(item.tag, _Said([], [], []))
        yield [
            *(item.tag, item.type, item.system, item.parent or "", item.location or ""),
            (result.model if result else None) or item.valve or "",
            *(sheet.figure(flow, Kind.FLOW) for flow in (design_of(sheet, status), status.found, status.flow)),
            sheet.figure(result.dp_kpa if result else None, Kind.DP),
            share(status.ratio),
            *map(plain_number, (band.under, band.over) if band else (None, None)),
            plain_number(status.setting),
            sheet.figure(result.kv if result else None, Kind.COEFFICIENT),
            verdict_of(status),
            dossier.absence(status) if status.flow is None else "",
            sheet.source(status),
            *(
                (sheet.job_state.procedure_of(entry), entry.technician, str(entry.time.date()))
                if entry
                else ("", "", "")
            ),
            *(" | ".join(filter(None, texts)) for texts in (deficiencies, notes, [remark_on(sheet, status), *remarks])),
        ]
    for tag, columns in said.items():  # about the whole job, or about equipment that is no longer listed
        for place, of_one_kind in enumerate(columns):
            for text in of_one_kind:
                yield [tag, "note", *[""] * (width - 5), *(text if place == column else "" for column in range(3))]


def write_csv(table: Table, edition: Edition, simulated: bool, path: Path) -> None:
    """With a byte-order mark, without which Excel misreads UTF-8."""
    heads = [column.title for column in table.columns]
    stamp = ["SIMULATED" * simulated, edition.name, edition.digest]
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow([*heads, "Simulation", "Report", "Digest"])
        writer.writerows([*map(_field, row), *stamp] for row in table.rows)


def _field(cell: Cell) -> str:
    """A spreadsheet takes an apostrophe to mean that what follows is no formula."""
    if isinstance(cell, Number):
        return f"{cell.value:.6g}"
    return f"'{text}" if (text := text_of(cell)).lstrip(" ").startswith(_FORMULA_MARKS) else text
