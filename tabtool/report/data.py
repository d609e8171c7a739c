"""All that is known of a job, gathered once for the report and for the screens that show its parts."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from ..job import Job
from ..job.report_details import Details
from ..job.state.deficiencies import Deficiency, deficiencies
from ..job.state.findings import FinishedRun
from ..job.state.status import JobState, Status
from ..job.state.valve_positions import settings_match
from ..job.store.journal import SIMULATED, TYPED, Entry
from ..runner import PROCEDURES, worksheet
from ..site import Equipment
from ..steps import Result, known_ids
from ..steps.labels import id_of
from ..text import join_limited
from ..units import Words
from .document import StyledCell
from .instruments import InstrumentUsage, instrument_usages
from .open_path import open_path
from .skip_reasons import classify_skip
from .verdicts import NOT_APPLICABLE, NOT_MEASURABLE, NOT_READ

# One is read with the pump stopped and the other is given at full speed, so a new speed changes neither.
_TRUE_AT_ANY_SPEED = (known_ids.STANDING_PRESSURE.id, known_ids.SHUT_OFF_HEAD.id)


class RunResult(NamedTuple):
    """A result, with the run that gave it."""

    run: FinishedRun
    result: Result


class PumpFigure(NamedTuple):
    """A figure that a test of a pump gave, such as its suction pressure."""

    label: str
    words: Words
    run: FinishedRun


class ReportData:
    """A job's state and details, and what is worked out from them. Nothing here depends on the units displayed."""

    def __init__(self, job: Job, job_state: JobState | None = None) -> None:
        self.job = job
        self.site = job.site
        self.job_state = job_state or JobState.of(job)
        self.details = Details.of(job)

    @cached_property
    def systems(self) -> dict[str, list[Equipment]]:
        """The equipment of each system that has any, in pipe order."""
        systems = {name: self.site.in_pipe_order(name) for name in self.site.systems}
        return {name: items for name, items in systems.items() if items}

    @cached_property
    def equipment(self) -> list[Equipment]:
        return [item for items in self.systems.values() for item in items]

    @cached_property
    def pump_tags(self) -> list[str]:
        return [item.tag for item in self.equipment if item.kind.drives_water]

    def flow_statuses(self, items: Iterable[Equipment]) -> list[Status]:
        return [self.job_state.flow_status(item.tag) for item in items]

    @cached_property
    def deficiencies(self) -> list[Deficiency]:
        return deficiencies(self.job_state, self.details)

    @cached_property
    def open_deficiencies(self) -> list[Deficiency]:
        return [deficiency for deficiency in self.deficiencies if not deficiency.closed]

    @cached_property
    def open_paths(self) -> dict[str, list[str]]:
        """The tags along each system's wide-open path."""
        return {system: open_path(self.job_state, items) for system, items in self.systems.items()}

    @cached_property
    def usages(self) -> list[InstrumentUsage]:
        return instrument_usages(self.job_state.answers, self.details)

    @cached_property
    def simulated(self) -> bool:
        return self.job_state.simulated or any(entry.source == SIMULATED for entry in self.job_state.answers)

    @cached_property
    def pump_tests(self) -> dict[str, list[RunResult]]:
        """For each pump, the latest final result of each procedure, oldest first."""
        tests: dict[str, list[RunResult]] = {tag: [] for tag in self.pump_tags}
        for run in self.job_state.finished:
            if not run.outcome.final:
                continue
            for result in run.outcome.results:
                if result.tag in tests:
                    others = [test for test in tests[result.tag] if test.run.procedure != run.procedure]
                    tests[result.tag] = [*others, RunResult(run, result)]
        return tests

    def pump_figures(self, tag: str) -> dict[str, PumpFigure]:
        """Give a pump's figures by id, leaving out those that were read at another speed than it has now."""
        speed = self.job_state.stands_at.get(tag)
        figures = {}
        for run, result in self.pump_tests[tag]:
            same_speed = result.setting is None or settings_match(result.setting, speed)
            for label, words in result.figures:
                if same_speed or id_of(label) in _TRUE_AT_ANY_SPEED:
                    figures[id_of(label)] = PumpFigure(label, words, run)
        return figures

    @cached_property
    def _procedure_titles(self) -> dict[str, str]:
        installed = PROCEDURES.scan()[0] | {known_ids.WORKSHEET: worksheet.PROCEDURE}
        return {name: procedure.title for name, procedure in installed.items()}

    def procedure_title(self, procedure: str) -> str:
        """Give a procedure's title, or its name if it is not installed on this laptop."""
        return self._procedure_titles.get(procedure, procedure)

    def method_of(self, entry: Entry) -> str:
        """Give the title of the procedure that a journal row belongs to."""
        return self.procedure_title(self.job_state.procedure_of(entry))

    def run_tags(self, entry: Entry) -> tuple[str, ...]:
        """Give the tags that a journal row's run was started on."""
        return self.job_state.starts[entry.started_as].start.tags

    def run_scope(self, entry: Entry) -> str:
        return join_limited(self.run_tags(entry), 4)

    def run_heading(self, run: FinishedRun) -> str:
        return f"{self.procedure_title(run.procedure)} on {self.run_scope(run.entry)}"

    def skip_reason(self, tag: str) -> str:
        """Give the reason, as it was typed, for the last step that was skipped at a tag."""
        for entry in reversed(self.job_state.answers_at.get(tag, [])):
            if entry.answer.skip is not None:
                return entry.answer.skip
        return ""

    def no_flow_reason(self, status: Status) -> StyledCell:
        """Say why an item has no flow to print."""
        if status.result and status.result.verdict != "skipped":
            return NOT_MEASURABLE if status.result.kv else NOT_APPLICABLE
        item = status.item
        reason = self.skip_reason(item.tag)
        if reason:
            return classify_skip(reason)
        nothing_to_read = item.design_flow_l_s == 0 or (item.kind.distributes and not item.valve)
        return NOT_APPLICABLE if nothing_to_read else NOT_READ

    def sources(self, tag: str, entry: Entry | None, inferred: bool = False) -> str:
        """List where a tag's figures came from, in the run that `entry` belongs to."""
        sources = ["inferred"] if inferred else []
        if entry:
            sources += [self.source_of(reading) for reading in self.job_state.readings_behind(tag, entry.run)]
            if inferred and entry.kind == "finish" and entry.finish.simulated:
                sources.append(SIMULATED)
        return ", ".join(dict.fromkeys(sources))

    def source_of(self, reading: Entry) -> str:
        """Say whether a reading was typed or simulated, or else which instrument of the list sent it."""
        if reading.source in (TYPED, SIMULATED, None):
            return reading.source or TYPED
        return self._instrument_labels.get((reading.source, reading.serial), str(reading.source))

    @cached_property
    def _instrument_labels(self) -> dict[tuple[str | None, str | None], str]:
        return {(entry.source, entry.serial): usage.label for usage in self.usages for entry in usage.direct}


def period(entries: Iterable[Entry]) -> str:
    """Give the day of some journal rows, or their first and last days."""
    days = sorted({entry.time.date() for entry in entries})
    if not days:
        return ""
    if len(days) == 1:
        return str(days[0])
    return f"{days[0]} to {days[-1]}"
