"""A table of any procedure's results, with a column for each figure that they carry."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ...job.state.findings import FinishedRun
from ...job.state.status import JobState
from ...steps import Result
from ...steps.labels import id_of
from ...units import Amount, Kind, Words
from ...units.display import parts
from ..context import ReportContext
from ..data import RunResult
from ..document import Cell, Column, Table, joined, percent, plain_number, tag_column, without_empty_columns
from ..trace import causes_line, figure_lines, working_lines
from ..verdicts import OUTDATED, result_verdict

_MOST_FIGURE_COLUMNS = 10  # that fit across a page; with more, the figures are listed with the working


class _Figure(NamedTuple):
    """One of a result's figures, as it goes into a cell."""

    label: str
    value: Amount | Words


class _FigureColumn(NamedTuple):
    """The column of the figures that have one id."""

    id: str
    head: str
    kind: Kind | None  # None unless all of them are amounts of one kind


def result_table(context: ReportContext, rows: Sequence[RunResult], setting_head: str = "Setting") -> Table:
    figure_columns = _figure_columns([result for _, result in rows])
    columns = [
        tag_column(6),
        Column("Location", 13),
        context.column("Design", 5.8, Kind.FLOW),
        context.column("Flow", 4.4, Kind.FLOW),
        Column("Share", 4.6, "%"),
        Column(setting_head, 5, ""),
        context.column("Δp", 4, Kind.DP),
    ]
    for _, head, kind in figure_columns:
        columns.append(context.column(head, 6, kind) if kind else Column(head, 6.8))
    columns += [Column("Result", 9), Column("Source", 7)]
    table = without_empty_columns(columns, [_row(context, run, result, figure_columns) for run, result in rows])
    notes = [_note(context, run, result, with_figures=not figure_columns) for run, result in rows]
    return replace(table, notes={index: note for index, note in enumerate(notes) if note})


def _figures(result: Result) -> dict[str, _Figure]:
    """Give a result's figures by id. One like '70 °C, design 71 °C' becomes two, so that each cell is a number."""
    figures = {}
    for label, words in result.figures:
        figure_id = id_of(label)
        match parts(words):
            case (Amount() as only,):
                figures[figure_id] = _Figure(str(label), only)
            case (Amount() as first, str(between), Amount() as second) if between.startswith(", "):
                qualifier = between.removeprefix(", ").strip()
                figures[figure_id] = _Figure(str(label), first)
                figures[f"{figure_id}, {qualifier}"] = _Figure(f"{label}, {qualifier}", second)
            case _:
                figures[figure_id] = _Figure(str(label), words)
    return figures


def _figure_columns(results: Sequence[Result]) -> list[_FigureColumn]:
    """Give the columns of numbers and then those of words, or none if the figures do not fit in columns."""
    if any(_repeats_a_figure(result) for result in results):
        return []
    columns: dict[str, _FigureColumn] = {}
    for result in results:
        for figure_id, figure in _figures(result).items():
            kind = figure.value.kind if isinstance(figure.value, Amount) else None
            if figure_id in columns and columns[figure_id].kind != kind:
                kind = None
            columns[figure_id] = _FigureColumn(figure_id, figure.label, kind)
    if len(columns) > _MOST_FIGURE_COLUMNS:
        return []
    return sorted(columns.values(), key=lambda column: column.kind is None)


def _repeats_a_figure(result: Result) -> bool:
    return len({id_of(label) for label, _ in result.figures}) < len(result.figures)


def _row(context: ReportContext, run: FinishedRun, result: Result, columns: Sequence[_FigureColumn]) -> list[Cell]:
    figures = _figures(result)
    verdict = result_verdict(result, context.job_state.is_recheck(run.entry))
    if _why_outdated(context.job_state, result):
        verdict = OUTDATED
    ratio = None if result.percent is None else result.percent / 100
    inferred = result.basis == "inferred" and result.verdict != "skipped"
    return [
        result.tag,
        context.location(result.tag),
        context.figure(result.design_l_s, Kind.FLOW),
        context.figure(result.flow_l_s, Kind.FLOW),
        percent(ratio, result.tolerance),
        plain_number(result.setting),
        context.figure(result.dp_kpa, Kind.DP),
        *(_figure_cell(context, figures.get(column.id), column) for column in columns),
        verdict,
        context.data.sources(result.tag, run.entry, inferred),
    ]


def _figure_cell(context: ReportContext, figure: _Figure | None, column: _FigureColumn) -> Cell:
    if figure is None:
        return ""
    if not isinstance(figure.value, Amount):
        return context.words(figure.value)
    if column.kind:
        return context.figure(figure.value.value, column.kind)
    return context.words((figure.value,))


def _note(context: ReportContext, run: FinishedRun, result: Result, with_figures: bool) -> str:
    """Give the text under a row: its working as one paragraph, its causes, and why it may not stand."""
    lines = working_lines(result, context.display)
    if with_figures:
        lines = figure_lines(result, context.display) + lines
    working = " ".join(line.removesuffix(".") + "." for line in lines)
    caveat = _why_outdated(context.job_state, result) or _overruled_by(context, run, result)
    return joined("\n", working, causes_line(result), caveat)


def _why_outdated(job_state: JobState, result: Result) -> str:
    if result.tag not in job_state.statuses or result.verdict == "skipped":
        return ""
    for status in (job_state.statuses[result.tag], job_state.flow_status(result.tag)):
        if status.result is result:
            return status.outdated
    return ""


def _overruled_by(context: ReportContext, run: FinishedRun, result: Result) -> str:
    """Name the result that stands if it differs, so that a pass here is not taken for the last word, nor a fail."""
    status = context.job_state.statuses.get(result.tag)
    if not run.outcome.final or not status or not status.result or not status.entry:
        return ""
    agrees = status.result.verdict == result.verdict and not status.outdated
    if status.result is result or agrees:
        return ""
    return f"The result that stands is {status.label}, from {context.data.method_of(status.entry)}."
