"""What lies behind the results: one tag traced to its readings, and one run with its arithmetic and plots."""

from collections.abc import Iterator, Mapping, Sequence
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
from ...report.document import joined
from ...report.trace import arithmetic, explanation, headline, latest_plots, reading_lines
from ...runner.schedule_import import schedule_sources
from ...steps import Plot, Result
from ...units import Kind, UnitSystem, render
from ..base import HELP, UNITS, BaseScreen, plain
from ..dialogs.correction import choose_and_correct


def _headline(result: Result, run: FinishedRun, job_state: JobState, units: UnitSystem) -> str:
    is_pump = result.tag in job_state.site and job_state.site[result.tag].kind.drives_water
    return headline(result, units, is_pump, job_state.is_recheck(run.entry))


def _set_point(run: FinishedRun, units: UnitSystem) -> Iterator[Text]:
    kpa = run.outcome.dp_setpoint_kpa
    if kpa is not None:
        yield Text(f"Differential pressure set point: {units.show(kpa, Kind.DP)}", "bold")


def run_lines(run: FinishedRun, job_state: JobState, units: UnitSystem) -> Iterator[Text]:
    """Give a run's set point, findings and results as lines of text."""
    if not run.outcome.final:
        yield Text("These stand beside the finals and do not replace them.")
    yield from _set_point(run, units)
    for finding in run.outcome.findings:
        yield Text(f"{finding.tag}, {finding.kind}: {render(finding.text, units)}")
    for result in run.outcome.results:
        yield Text.assemble((result.tag, "bold"), "  ", _headline(result, run, job_state, units))
        yield from (Text(f"  {line}") for line in explanation(result, units))


class _Reader(BaseScreen):
    """A screen of lines to scroll through, with any plots above or below them."""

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
        self._job = job
        self._job_state = job_state
        self._heading = heading
        self._plots = [plot for plot in plots if any(series.points for series in plot.series)]
        self._plots_first = plots_first

    def lines(self) -> Iterator[Text]:
        raise NotImplementedError

    def body(self) -> ComposeResult:
        yield VerticalScroll(plain("lines"))

    def on_mount(self) -> None:
        self.redraw()

    def redraw(self) -> None:
        self.head(f"{self._job.name} · {self._heading}", simulated=self._job_state.simulated)
        lines = self.query_one("#lines", Static)
        lines.update(Text("\n").join(self.lines()))
        if self._plots:
            from ..widgets.chart import Chart  # slow to import

            self.query(Chart).remove()
            charts = [Chart(plot, self.units) for plot in self._plots]
            self.query_one(VerticalScroll).mount_all(charts, before=lines if self._plots_first else None)


class RunScreen(_Reader):
    """Shows one finished run."""

    about = "All that one run gave: its plots, its findings, and each result with its arithmetic. Up and Down scroll."

    def __init__(self, job: Job, job_state: JobState, run: FinishedRun) -> None:
        heading = f"{run.procedure}, {run.entry.time:%Y-%m-%d %H:%M}"
        super().__init__(job, job_state, heading, run.outcome.plots, plots_first=True)
        self._run = run

    def lines(self) -> Iterator[Text]:
        return run_lines(self._run, self._job_state, self.units)


class TraceScreen(_Reader):
    """Shows one tag's results, each with the answers behind it."""

    about = (
        "Every result that this tag has had, the final first, with its arithmetic. Under each are the answers behind "
        "it, with who gave them, from what instrument, as entered, and their journal rows. Up and Down scroll."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter,f2", "correct", "Correct", tooltip="Correct one of these answers. The original stays on record")
    ]

    def __init__(self, job: Job, job_state: JobState, tag: str) -> None:
        super().__init__(job, job_state, f"Trace of {tag}", latest_plots(job_state, tag), plots_first=False)
        self._tag = tag

    def action_correct(self) -> None:
        def catch_up() -> None:
            self._job_state = JobState.of(self._job)
            self.redraw()

        choose_and_correct(self.app, self._job, self._job_state.answers_at.get(self._tag, []), self.units, catch_up)

    def lines(self) -> Iterator[Text]:
        job_state = self._job_state
        item = job_state.site[self._tag]
        yield Text(joined(", ", item.tag, item.location, item.valve), "bold")
        for source in schedule_sources(self._job, item.tag):
            yield Text(render(source, self.units), str(self.app.current_theme.secondary))
        outdated = why_outdated(job_state.site, job_state.flow_status(item.tag), self.units)
        if outdated:
            yield Text(f"Outdated: {outdated}")
        answers = job_state.answers_at.get(item.tag, [])
        results = self._results()
        for run, result in results:
            yield from self._result_lines(run, result)
            behind = [entry for entry in answers if job_state.counts_in(entry, run.entry.run)]
            yield from self._readings(run, result, behind)
        runs = [run.entry.run for run, _ in results]
        unused = [entry for entry in answers if not any(job_state.counts_in(entry, run) for run in runs)]
        if unused:
            yield Text("\nAnswers that gave it no result, newest first", "bold")
            yield from self._answer_lines(unused, {})
        if not results and not unused:
            yield Text("Nothing has been read here.")

    def _results(self) -> list[tuple[FinishedRun, Result]]:
        """Give the tag's final first, and then its other results, newest first."""
        final = self._job_state.flow_status(self._tag).result
        runs = self._job_state.finished
        results = [(run, result) for run in runs for result in run.outcome.results if result.tag == self._tag]
        results.reverse()
        return sorted(results, key=lambda pair: pair[1] is not final)

    def _role(self, run: FinishedRun, result: Result) -> str:
        statuses = (self._job_state.statuses[self._tag], self._job_state.flow_status(self._tag))
        if any(status.result is result for status in statuses):
            return "Final"
        return "Superseded" if run.outcome.final else "Beside the finals"

    def _result_lines(self, run: FinishedRun, result: Result) -> Iterator[Text]:
        job_state = self._job_state
        made = f"{run.procedure}, {run.entry.time:%Y-%m-%d %H:%M}, {run.entry.technician}"
        yield Text(f"\n{self._role(run, result)}: {made}", "bold")
        yield Text(_headline(result, run, job_state, self.units))
        setpoint = job_state.setpoints.get(self._tag)
        if setpoint and setpoint.run is run:
            yield from _set_point(run, self.units)
            why = job_state.setpoint_outdated(self._tag)
            if why:
                yield Text(f"The set point is outdated. {why}")
        lines = (*arithmetic(result, run, job_state, self.units), *explanation(result, self.units))
        yield from (Text(line) for line in lines if line)

    def _readings(self, run: FinishedRun, result: Result, answers: list[Entry]) -> Iterator[Text]:
        """List a run's answers, marking its first reading of the flow and those that the result was made from."""
        flows = [entry for entry in answers if entry.step.gauge and entry.answer.value is not None]
        if result.found_l_s is not None and not run.is_on_worksheet:  # there it is the entry's own flow
            summed = "" if flows else ", the sum of what it feeds"
            yield Text(f"Before balancing: {self.units.show(result.found_l_s, Kind.FLOW)}{summed}")
        used = self._job_state.readings_behind(self._tag, run.entry.run)
        marks = {entry.digest: "first" for entry in flows[:1]}
        marks |= {entry.digest: "used" for entry in used}
        each_once = {entry.digest: entry for entry in answers + used}
        yield from self._answer_lines(sorted(each_once.values(), key=lambda entry: entry.clock), marks)

    def _answer_lines(self, answers: list[Entry], marks: Mapping[str, str]) -> Iterator[Text]:
        """Give two lines for each answer, newest first. `marks` are by digest."""
        for entry in reversed(answers):
            answer, origin = reading_lines(entry, self.units)
            if entry.step.at != self._tag:
                answer += f" (at {entry.step.at})"
            yield Text.assemble((f"{marks.get(entry.digest, ''):<6}", "bold"), answer)
            yield Text(f"{'':6}{origin}", str(self.app.current_theme.secondary))
