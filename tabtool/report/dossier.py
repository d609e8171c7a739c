"""All that is known of a job, gathered once for the report and for the screens that show its parts."""

import re
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from ..job import Job
from ..job.deficiencies import Deficiency, deficiencies
from ..job.details import Details
from ..job.findings import Finished
from ..job.journal import SIMULATED, TYPED, Entry
from ..job.shifts import alike
from ..job.status import Board, Status
from ..phrases import few
from ..runner import PROCEDURES
from ..site import Equipment
from ..steps import Result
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
    run: Finished


class Dossier:
    def __init__(self, job: Job, board: Board | None = None) -> None:
        self.job, self.site, self.board, self.details = job, job.site, board or Board.of(job), Details.of(job)

    @cached_property
    def systems(self) -> dict[str, list[Equipment]]:
        """Each system's equipment, in pipe order."""
        return {name: items for name in self.site.systems if (items := self.site.in_pipe_order(name))}

    @cached_property
    def equipment(self) -> list[Equipment]:
        return [item for items in self.systems.values() for item in items]

    @cached_property
    def deficiencies(self) -> list[Deficiency]:
        return deficiencies(self.board, self.details)

    @cached_property
    def open_paths(self) -> dict[str, list[str]]:
        return {system: open_path(self.board, items) for system, items in self.systems.items()}

    @cached_property
    def usages(self) -> list[Usage]:
        return usages(self.board.answers, self.details)

    @cached_property
    def simulated(self) -> bool:
        return self.board.simulated or any(entry.source == SIMULATED for entry in self.board.answers)

    @cached_property
    def _titles(self) -> dict[str, str]:
        return {name: procedure.title for name, procedure in PROCEDURES.scan()[0].items()}

    @cached_property
    def pump_tests(self) -> dict[str, dict[str, tuple[Finished, Result]]]:
        """For each pump, the latest result of each procedure, oldest first."""
        tests: dict[str, dict[str, tuple[Finished, Result]]] = {e.tag: {} for e in self.equipment if e.type == "pump"}
        for run in self.board.finished:
            for result in run.outcome.results if run.outcome.final else ():
                if result.tag in tests:
                    tests[result.tag].pop(run.procedure, None)
                    tests[result.tag][run.procedure] = run, result
        return tests

    def pump_figures(self, tag: str) -> dict[str, Figure]:
        """What its tests read, without what was read at another speed than it has now."""
        figures, speed = dict[str, Figure](), self.board.stands_at.get(tag)
        for run, result in self.pump_tests[tag].values():
            holds = result.setting is None or alike(result.setting, speed)
            figures |= {name: Figure(words, run) for name, words in result.figures if holds or name in _AT_ANY_SPEED}
        return figures

    def title(self, procedure: str) -> str:
        return self._titles.get(procedure, procedure)

    def scope(self, entry: Entry) -> str:
        """The tags that its run was started on."""
        return few(self.board.starts[entry.started_as].detail["tags"], 4)

    def heading(self, run: Finished) -> str:
        return f"{self.title(run.procedure)} on {self.scope(run.entry)}"

    def absence(self, status: Status) -> str:
        """Why there is no flow to print."""
        item = status.item
        if status.result and status.result.verdict != "skipped":
            return "not measurable" if status.result.kv else NOT_APPLICABLE
        answers = self.board.answers_at.get(item.tag, [])
        if skipped := next((entry.answer["skip"] for entry in reversed(answers) if "skip" in entry.answer), ""):
            return next((word for word, pattern in _REASONS.items() if pattern.search(skipped)), NOT_READ)
        nothing_to_read = item.design_flow_l_s == 0 or (item.type == "branch" and not item.valve)
        return NOT_APPLICABLE if nothing_to_read else NOT_READ

    def source(self, tag: str, entry: Entry | None, inferred: bool = False) -> str:
        """Where the figures of an outcome, or of a reading, came from."""
        readings = self.board.readings_behind(tag, entry.run) if entry else []
        sources = [self.origin(reading) for reading in readings]
        if inferred:
            sources.insert(0, "inferred")
        if inferred and entry and entry.detail.get("simulated"):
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
        return "" if status.result.verdict == "skipped" else status.word
    return "" if status.flow is None else "not final"
