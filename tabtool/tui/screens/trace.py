"""What lies behind the results: one tag traced to its readings, and one run with its arithmetic and plots."""

from collections.abc import Iterator, Sequence
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.widgets import Static

from ...job import Job
from ...job.state.findings import FinishedRun
from ...job.state.status import JobState
from ...job.state.text_rows import why_outdated
from ...job.store.journal import Entry
from ...report.trace import arithmetic, explanation, headline, reading_lines
from ...steps import Plot, Result
from ...units import Kind, UnitSystem, render
from ..base import HELP, UNITS, BaseScreen, plain


def _headline(result: Result, run: FinishedRun, job_state: JobState, units: UnitSystem) -> str:
    is_pump = result.tag in job_state.site and job_state.site[result.tag].kind.drives_water
    return headline(result, units, is_pump, job_state.is_recheck(run.entry))


def _set_point(run: FinishedRun, units: UnitSystem) -> Iterator[Text]:
    if (kpa := run.outcome.dp_setpoint_kpa) is not None:
        yield Text(f"Differential pressure set point: {units.show(kpa, Kind.DP)}", "bold")


def run_lines(run: FinishedRun, job_state: JobState, units: UnitSystem) -> Iterator[Text]:
    if not run.outcome.final:
        yield Text("These stand beside the finals and do not replace them.")
    yield from _set_point(run, units)
    for finding in run.outcome.findings:
        yield Text(f"{finding.tag}, {finding.kind}: {render(finding.text, units)}")
    for result in run.outcome.results:
        yield Text.assemble((result.tag, "bold"), "  ", _headline(result, run, job_state, units))
        yield from (Text(f"  {line}") for line in explanation(result, units))


class _Reader(BaseScreen):
    """Lines to scroll through, under any plots."""

    AUTO_FOCUS = "VerticalScroll"
    DEFAULT_CSS = """
    _Reader VerticalScroll { padding: 0 1; }
    _Reader Chart { height: 80vh; margin-bottom: 1; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        UNITS,
        HELP,
        Binding("escape", "dismiss", "Back", tooltip="Back to the results"),
    ]

    def __init__(self, job: Job, job_state: JobState, heading: str, plots: Sequence[Plot], plots_first: bool) -> None:
        super().__init__()
        self._job, self._job_state, self._heading = job, job_state, heading
        self._plots, self._plots_first = [plot for plot in plots if any(s.points for s in plot.series)], plots_first

    def lines(self) -> Iterator[Text]:
        raise NotImplementedError

    def body(self) -> ComposeResult:
        yield VerticalScroll(plain("lines"))

    def on_mount(self) -> None:
        self.redraw()

    def redraw(self) -> None:
        self.head(f"{self._job.name} · {self._heading}", simulated=self._job_state.simulated)
        (lines := self.query_one("#lines", Static)).update(Text("\n").join(self.lines()))
        if self._plots:
            from ..widgets.chart import Chart  # slow to import

            self.query(Chart).remove()
            charts = [Chart(plot, self.units) for plot in self._plots]
            self.query_one(VerticalScroll).mount_all(charts, before=lines if self._plots_first else None)


class RunScreen(_Reader):
    about = "All that one run gave: its plots, its findings, and each result with its arithmetic. Up and Down scroll."

    def __init__(self, job: Job, job_state: JobState, run: FinishedRun) -> None:
        super().__init__(job, job_state, f"{run.procedure}, {run.entry.time:%Y-%m-%d %H:%M}", run.outcome.plots, True)
        self._run = run

    def lines(self) -> Iterator[Text]:
        return run_lines(self._run, self._job_state, self.units)


class TraceScreen(_Reader):
    about = (
        "Every result that this tag has had, the final first, with its arithmetic. Under each are the answers behind "
        "it, with who gave them, from what instrument, as entered, and their journal rows. Up and Down scroll."
    )

    def __init__(self, job: Job, job_state: JobState, tag: str) -> None:
        plots = {plot.title: plot for run in job_state.finished for plot in run.outcome.plots if plot.tag == tag}
        super().__init__(job, job_state, f"Trace of {tag}", list(plots.values()), False)
        self._tag = tag

    def lines(self) -> Iterator[Text]:
        job_state, item = self._job_state, self._job_state.site[self._tag]
        yield Text(", ".join(filter(None, (item.tag, item.location, item.valve))), "bold")
        if outdated := why_outdated(job_state.site, job_state.flow_status(item.tag), self.units):
            yield Text(f"Outdated: {outdated}")
        answers = job_state.answers_at.get(item.tag, [])
        told = [(run, result) for run in job_state.finished for result in run.outcome.results if result.tag == item.tag]
        loose = [entry for entry in answers if not any(entry.leads_to(run.entry.run) for run, _ in told)]
        final = job_state.flow_status(item.tag).result
        told.sort(key=lambda pair: pair[1] is final)
        for run, result in reversed(told):
            yield from self._result(run, result, [entry for entry in answers if entry.leads_to(run.entry.run)])
        if loose:
            yield Text("\nAnswers that gave it no result, newest first", "bold")
            yield from self._answers(loose, {})
        if not told and not loose:
            yield Text("Nothing has been read here.")

    def _result(self, run: FinishedRun, result: Result, answers: list[Entry]) -> Iterator[Text]:
        job_state, units, tag = self._job_state, self.units, self._tag
        stands = any(status.result is result for status in (job_state.statuses[tag], job_state.flow_status(tag)))
        role = "Final" if stands else "Superseded" if run.outcome.final else "Beside the finals"
        yield Text(f"\n{role}: {run.procedure}, {run.entry.time:%Y-%m-%d %H:%M}, {run.entry.technician}", "bold")
        yield Text(_headline(result, run, job_state, units))
        if (setpoint := job_state.setpoints.get(tag)) and setpoint.run is run:
            yield from _set_point(run, units)
            if why := job_state.setpoint_outdated(tag):
                yield Text(f"The set point is outdated. {why}")
        lines = (*arithmetic(result, run, job_state, units), *explanation(result, units))
        yield from (Text(line) for line in lines if line)
        flows = [entry for entry in answers if "gauge" in entry.step_json and "value" in entry.answer_json]
        marks = {entry.digest: "first" for entry in flows[:1]}
        if result.found_l_s is not None:
            summed = "" if flows else ", the sum of what it feeds"
            yield Text(f"Before balancing: {units.show(result.found_l_s, Kind.FLOW)}{summed}")
        used = job_state.readings_behind(tag, run.entry.run)
        marks |= {entry.digest: "used" for entry in used}
        yield from self._answers(sorted({e.digest: e for e in answers + used}.values(), key=lambda e: e.clock), marks)

    def _answers(self, answers: list[Entry], marks: dict[str, str]) -> Iterator[Text]:
        for entry in reversed(answers):
            answer, origin = reading_lines(entry, self.units)
            answer += f" (at {at})" if (at := entry.step_json.get("at")) != self._tag else ""
            yield Text.assemble((f"{marks.get(entry.digest, ''):<6}", "bold"), answer)
            yield Text(f"{'':6}{origin}", str(self.app.current_theme.secondary))
