"""Sheets for whatever a procedure reports beyond a valve's flow. Nothing here knows one procedure from another."""

from collections.abc import Iterator, Sequence

from ...job.state.findings import FinishedRun
from ...job.state.status import JobState
from ...steps import Plot, Result
from ...text import join_limited
from ..context import ReportContext
from ..data import RunResult, period
from ..document import Block, Heading, Paragraph, Section
from ..plots import draw_plot
from .result_table import result_table

_ABOUT_PRESETS = (
    "Worked out from the design data as a start for balancing. They are neither readings nor final settings."
)


def _gives_presets(run: FinishedRun) -> bool:
    results = run.outcome.results
    return not run.outcome.final and bool(results) and all(result.is_preset for result in results)


def latest_presets(job_state: JobState) -> dict[str, RunResult]:
    runs = [run for run in job_state.finished if _gives_presets(run)]
    return {result.tag: RunResult(run, result) for run in runs for result in run.outcome.results}


def preset_sheet(context: ReportContext) -> Section:
    presets = list(latest_presets(context.job_state).values())
    blocks: list[Block] = []
    if presets:
        blocks = [Paragraph(_ABOUT_PRESETS, small=True), result_table(context, presets, setting_head="Preset")]
    return Section("Presets", blocks, wide=True)


def verification_sheets(context: ReportContext) -> Section:
    """Give one sheet for each procedure that gives finals, and one for each run that stands beside the finals."""
    groups: dict[str, list[FinishedRun]] = {}
    for run in context.job_state.finished:
        if not _gives_presets(run) and not run.is_on_worksheet:  # whose entries are the valve sheets themselves
            key = run.procedure if run.outcome.final else run.entry.digest
            groups.setdefault(key, []).append(run)
    blocks = [block for runs in groups.values() for block in _sheet(context, runs)]
    return Section("Verification", blocks, wide=True)


def _sheet(context: ReportContext, runs: Sequence[FinishedRun]) -> Iterator[Block]:
    pumps = context.data.pump_tags  # their finals and plots are on their own sheets
    rows = _latest_results(runs)
    if runs[0].outcome.final:
        rows = [row for row in rows if row.result.tag not in pumps and _adds_to_valve_sheet(row.result)]
    plots = [plot for plot in _latest_plots(runs) if plot.tag not in pumps]
    if not rows and not plots:
        return
    yield from _introduction(context, runs)
    if rows:
        yield result_table(context, rows)
    for plot in plots:
        drawing = draw_plot(plot, context.display)
        if drawing:
            yield drawing
            yield Paragraph(plot.title, small=True)


def _introduction(context: ReportContext, runs: Sequence[FinishedRun]) -> Iterator[Block]:
    entries = [run.entry for run in runs]
    byline = f"By {join_limited((entry.technician for entry in entries), 4)}, {period(entries)}."
    first = runs[0]
    if first.outcome.final:
        yield Heading(context.data.procedure_title(first.procedure))
        yield Paragraph(byline, small=True)
        return
    yield Heading(context.data.run_heading(first))
    yield Paragraph(f"{byline} These stand beside the finals and do not replace them.", small=True)
    for finding in first.outcome.findings:
        if finding.meaning.is_printed_with_results:
            yield Paragraph(context.words(finding.text))


def _latest_results(runs: Sequence[FinishedRun]) -> list[RunResult]:
    """Give each tag's latest result. A skip does not replace an earlier result."""
    latest: dict[str, RunResult] = {}
    for run in runs:
        newer = [result for result in run.outcome.results if result.verdict != "skipped" or result.tag not in latest]
        latest |= {result.tag: RunResult(run, result) for result in newer}
    return list(latest.values())


def _latest_plots(runs: Sequence[FinishedRun]) -> list[Plot]:
    latest = {(plot.tag, plot.title): plot for run in runs for plot in run.outcome.plots}
    return list(latest.values())


def _adds_to_valve_sheet(result: Result) -> bool:
    """Say whether a result holds anything that its row in the valve sheet cannot show."""
    judged_without_flow = result.flow_l_s is None and result.verdict != "skipped" and not result.kv
    return bool(result.figures or result.working or result.causes or judged_without_flow)
