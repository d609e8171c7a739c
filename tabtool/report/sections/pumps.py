"""A sheet for each pump: its duty, its nameplate, its curve, and what its tests gave."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import zip_longest
from typing import Any, NamedTuple

from ...job.report_details import PLATE
from ...job.state.findings import FinishedRun
from ...job.state.status import JobState, Status
from ...job.state.text_rows import why_outdated
from ...site import Equipment
from ...steps import Plot, Result, Series, known_ids
from ...steps.labels import id_of
from ...units import Kind
from ..context import ReportContext
from ..document import Block, Column, Heading, Pairs, Paragraph, Section, Table, filled_pairs
from ..plots import draw_plot
from ..trace import causes_line, headline, latest_plots, working_lines
from ..verdicts import status_verdict
from .pump_duty import duty_pressures, duty_table


class _DesignFigure(NamedTuple):
    """A design figure that a test asks for when the schedule lacks it."""

    field: str  # of `Equipment`
    name: str


_DESIGN_FIGURES_BY_TOPIC = {
    known_ids.DESIGN_HEAD_TOPIC: _DesignFigure("design_dp_kpa", "head at design flow"),
    known_ids.SHUT_OFF_HEAD_TOPIC: _DesignFigure("shut_off_head_kpa", "shut-off head"),
}
_HEAD_FIGURE_ID = "head"  # a figure that only repeats a result's `dp_kpa`
_NAMEPLATE_COLUMNS = (Column("Nameplate", 1), Column("", 1.5), Column("", 1), Column("", 1.5))
_CURVE_TENTHS = range(12)  # of design flow: a curve is drawn from shut-off to a little past design


def pump_sheets(context: ReportContext) -> Section:
    """Give a page to each pump that has been read. Those that have not share one."""
    blocks: list[Block] = []
    previous_was_read = False
    for tag, tests in context.data.pump_tests.items():
        was_read = any(result.verdict != "skipped" or result.figures for _, result in tests)
        new_page = bool(blocks) and (was_read or previous_was_read)
        blocks.append(Heading(f"Pump {tag}", anchor=tag, new_page=new_page))
        blocks += _pump_sheet(context, context.site[tag])
        previous_was_read = was_read
    return Section("Pumps", blocks, new_page=True)


def _pump_sheet(context: ReportContext, pump: Equipment) -> Iterator[Block]:
    status = context.job_state.flow_status(pump.tag)
    yield _facts(context, status)
    entered = _entered_design(context.job_state, pump)
    fields: dict[str, Any] = {figure.field: kpa for figure, kpa in entered.items()}
    yield duty_table(context, status, replace(pump, **fields))
    if entered:
        names = " and the ".join(figure.name for figure in entered)
        yield Paragraph(f"Not scheduled, and entered during its test: the {names}.", small=True)
    yield _nameplate(context.data.details.nameplates.get(pump.tag, {}))
    yield from _curves(context, status)
    for run, result in context.data.pump_tests[pump.tag]:
        yield _test_summary(context, run, result)


def _facts(context: ReportContext, status: Status) -> Pairs:
    pump = status.item
    read = f"{status.entry.time.date()} by {status.entry.technician}" if status.entry else ""
    return filled_pairs(
        [
            ("Location", pump.location or ""),
            ("Service", (context.site.service(pump.tag) or "").capitalize()),
            ("Result", status_verdict(status)),
            ("Outdated", why_outdated(context.site, status, context.display)),
            ("Read", read),
            ("See", ", ".join(context.references.get(pump.tag, ()))),
        ]
    )


def _entered_design(job_state: JobState, pump: Equipment) -> dict[_DesignFigure, float]:
    """Give the design figures that were entered during a test, and that the schedule still lacks."""
    entered = {}
    for entry in job_state.answers_at.get(pump.tag, ()):
        figure = _DESIGN_FIGURES_BY_TOPIC.get(entry.step.topic)
        if figure and entry.answer.value is not None and getattr(pump, figure.field) is None:
            entered[figure] = entry.answer.value
    return entered


def _nameplate(plate: Mapping[str, str]) -> Block:
    """Set a nameplate's fields in two halves, side by side."""
    fields = [(label, plate[key]) for key, label in PLATE.items() if plate.get(key)]
    if not fields:
        return Paragraph("Its nameplate is not on record.", small=True)
    half = (len(fields) + 1) // 2
    rows = [[*left, *right] for left, right in zip_longest(fields[:half], fields[half:], fillvalue=("", ""))]
    return Table(_NAMEPLATE_COLUMNS, rows)


def _test_summary(context: ReportContext, run: FinishedRun, result: Result) -> Pairs:
    """Give what one procedure found, with those of its figures that are not printed already."""
    first_line = headline(result, context.display, is_pump=True)
    source = context.data.sources(result.tag, run.entry)
    if source:
        first_line += f" ({source})"
    lines = [first_line, *working_lines(result, context.display)]
    if result.causes:
        lines.append(causes_line(result))
    pressures = duty_pressures(context.data, result.tag)
    printed = {figure_id for figure_id, pressure in pressures.items() if pressure.run is run}
    if result.dp_kpa:
        printed.add(_HEAD_FIGURE_ID)
    figures = [(str(label), context.words(words)) for label, words in result.figures if id_of(label) not in printed]
    title = f"{context.data.procedure_title(run.procedure)}, {run.entry.time.date()}"
    return Pairs([(title, "\n".join(lines)), *figures])


def _curves(context: ReportContext, status: Status) -> Iterator[Block]:
    tag = status.item.tag
    plots = latest_plots(context.job_state, tag)
    if not plots and status.flow is not None:
        plots = [_untested_curve(status)]
    for plot in plots:
        drawing = draw_plot(plot, context.display)
        if drawing:
            yield drawing
            yield Paragraph(f"Curve of {tag}" if plot.title == tag else plot.title, small=True)


def _untested_curve(status: Status) -> Plot:
    """Plot only what the schedule and the balance give. No maker's curve is guessed at."""
    series = list(_scheduled_series(status.item))
    if status.flow and status.result and status.result.dp_kpa:
        label = f"As left at {status.setting:g} %" if status.setting else "As left"
        series.append(Series(label, ((status.flow, status.result.dp_kpa),), joined=False))
    title = f"Duty of {status.item.tag}. Its own curve has not been tested."
    return Plot(title=title, x_label="Flow", y_label="Head", series=tuple(series), x_kind=Kind.FLOW, y_kind=Kind.DP)


def _scheduled_series(pump: Equipment) -> Iterator[Series]:
    flow = pump.design_flow_l_s
    head = pump.design_dp_kpa
    shut_off = pump.shut_off_head_kpa
    if not flow or not head:
        return
    if shut_off and shut_off > head:
        fall = shut_off - head
        points = tuple((flow * tenths / 10, shut_off - fall * (tenths / 10) ** 2) for tenths in _CURVE_TENTHS)
        yield Series("Parabola through the schedule's heads", points)
    yield Series("Design", ((flow, head),), joined=False)
