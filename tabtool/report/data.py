"""All that is known of a job, gathered once for the report and for the screens that show its parts."""

import re
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from ..job import Job
from ..job.report_details import Details
from ..job.state.deficiencies import Deficiency, deficiencies
from ..job.state.findings import FinishedRun
from ..job.state.outdating import settings_match
from ..job.state.status import JobState, Status
from ..job.store.journal import SIMULATED, TYPED, Entry
from ..runner import PROCEDURES
from ..site import Equipment
from ..steps import Result
from ..text import join_limited
from ..units import Words
from .instruments import Usage, usages
from .open_path import open_path

NOT_READ, NOT_ACCESSIBLE, NOT_APPLICABLE = "not read", "not accessible", "not applicable"
_REASONS = {
    NOT_ACCESSIBLE: re.compile(r"\b(not accessible|inaccessible|no access|out of reach|cannot reach)\b", re.I),
    NOT_APPLICABLE: re.compile(r"\b(not applicable|n/a)\b", re.I),
}
_AT_ANY_SPEED = ("Standing pressure", "Shut-off head")


class Figure(NamedTuple):
    words: Words
    run: FinishedRun


class ReportData:
    def __init__(self, job: Job, job_state: JobState | None = None) -> None:
        self.job, self.site, self.job_state, self.details = (
            job,
            job.site,
            job_state or JobState.of(job),
            Details.of(job),
        )

    @cached_property
    def systems(self) -> dict[str, list[Equipment]]:
        """Each system's equipment, in pipe order."""
        return {name: items for name in self.site.systems if (items := self.site.in_pipe_order(name))}

    @cached_property
    def equipment(self) -> list[Equipment]:
        return [item for items in self.systems.values() for item in items]

    @cached_property
    def deficiencies(self) -> list[Deficiency]:
        return deficiencies(self.job_state, self.details)

    @cached_property
    def open_paths(self) -> dict[str, list[str]]:
        return {system: open_path(self.job_state, items) for system, items in self.systems.items()}

    @cached_property
    def usages(self) -> list[Usage]:
        return usages(self.job_state.answers, self.details)

    @cached_property
    def simulated(self) -> bool:
        return self.job_state.simulated or any(entry.source == SIMULATED for entry in self.job_state.answers)

    @cached_property
    def _titles(self) -> dict[str, str]:
        return {name: procedure.title for name, procedure in PROCEDURES.scan()[0].items()}

    @cached_property
    def pump_tests(self) -> dict[str, dict[str, tuple[FinishedRun, Result]]]:
        """For each pump, the latest result of each procedure, oldest first."""
        tests: dict[str, dict[str, tuple[FinishedRun, Result]]] = {
            e.tag: {} for e in self.equipment if e.kind.drives_water
        }
        for run in self.job_state.finished:
            for result in run.outcome.results if run.outcome.final else ():
                if result.tag in tests:
                    tests[result.tag].pop(run.procedure, None)
                    tests[result.tag][run.procedure] = run, result
        return tests

    def pump_figures(self, tag: str) -> dict[str, Figure]:
        """What its tests read, without what was read at another speed than it has now."""
        figures, speed = dict[str, Figure](), self.job_state.stands_at.get(tag)
        for run, result in self.pump_tests[tag].values():
            holds = result.setting is None or settings_match(result.setting, speed)
            figures |= {name: Figure(words, run) for name, words in result.figures if holds or name in _AT_ANY_SPEED}
        return figures

    def title(self, procedure: str) -> str:
        return self._titles.get(procedure, procedure)

    def scope(self, entry: Entry) -> str:
        """The tags that its run was started on."""
        return join_limited(self.job_state.starts[entry.started_as].detail_json["tags"], 4)

    def heading(self, run: FinishedRun) -> str:
        return f"{self.title(run.procedure)} on {self.scope(run.entry)}"

    def absence(self, status: Status) -> str:
        """Why there is no flow to print."""
        item = status.item
        if status.result and status.result.verdict != "skipped":
            return "not measurable" if status.result.kv else NOT_APPLICABLE
        answers = self.job_state.answers_at.get(item.tag, [])
        if skipped := next(
            (entry.answer_json["skip"] for entry in reversed(answers) if "skip" in entry.answer_json), ""
        ):
            return next((word for word, pattern in _REASONS.items() if pattern.search(skipped)), NOT_READ)
        nothing_to_read = item.design_flow_l_s == 0 or (item.kind.distributes and not item.valve)
        return NOT_APPLICABLE if nothing_to_read else NOT_READ

    def source(self, tag: str, entry: Entry | None, inferred: bool = False) -> str:
        """Where the figures of an outcome, or of a reading, came from."""
        readings = self.job_state.readings_behind(tag, entry.run) if entry else []
        sources = [self.origin(reading) for reading in readings]
        if inferred:
            sources.insert(0, "inferred")
        if inferred and entry and entry.detail_json.get("simulated"):
            sources.append(SIMULATED)
        return ", ".join(dict.fromkeys(sources))

    def origin(self, reading: Entry) -> str:
        if reading.source in (TYPED, SIMULATED, None):
            return reading.source or TYPED
        return self._labels.get((reading.source, reading.serial), str(reading.source))

    @cached_property
    def _labels(self) -> dict[tuple[str | None, str | None], str]:
        return {(entry.source, entry.serial): usage.label for usage in self.usages for entry in usage.direct}


def period(entries: Iterable[Entry]) -> str:
    days = sorted({entry.time.date() for entry in entries})
    return f"{days[0]} to {days[-1]}" if len(days) > 1 else "".join(map(str, days))


def verdict_of(status: Status) -> str:
    if status.result:
        return "" if status.result.verdict == "skipped" else status.label
    return "" if status.flow is None else "not final"
