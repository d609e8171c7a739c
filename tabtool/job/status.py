"""Design against actual for everything in a job, at whatever stage it is."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..site import Equipment, Site, Tolerance
from ..steps import Finding, Outcome, Result
from ..steps.wire import Json, gauge_from
from .file import Job
from .forms import outcome_from, site_from
from .history import is_move, retracted
from .journal import SIMULATED, Entry

_STANDING = ("pass", "fail", "inconclusive")


@dataclass(frozen=True)
class Status:
    """`result` is from a finished run. Without one, any flow is only the latest reading of work in progress."""

    item: Equipment
    design: float | None
    flow: float | None = None
    found: float | None = None
    setting: float | None = None
    tolerance: Tolerance | None = None
    result: Result | None = None
    outdated: str = ""  # why the figures may no longer hold
    simulated: bool = False

    @property
    def ratio(self) -> float | None:
        return self.flow / self.design if self.flow is not None and self.design else None

    @property
    def found_ratio(self) -> float | None:
        return self.found / self.design if self.found is not None and self.design else None

    @property
    def word(self) -> str:
        if self.result:
            return "outdated" if self.outdated else self.result.verdict
        if self.ratio is None or not self.tolerance:
            return "not read"
        return "ok" if self.tolerance.holds(self.ratio) else "high" if self.ratio > 1 else "low"


class Finished(NamedTuple):
    procedure: str
    outcome: Outcome
    entry: Entry


@dataclass
class Board:
    site: Site
    statuses: dict[str, Status]
    findings: dict[tuple[str, str], Finding] = field(default_factory=dict)
    finished: list[Finished] = field(default_factory=list)
    notes: list[Entry] = field(default_factory=list)
    _found: dict[str, float] = field(default_factory=dict)  # by the first run to read it, since later ones find it set
    _starts: dict[str, Json] = field(default_factory=dict)

    @classmethod
    def of(cls, job: Job) -> "Board":
        site = job.site
        board = cls(site, {item.tag: Status(item, site.design_flow(item.tag)) for item in site.equipment})
        entries = job.journal.entries("start", "answer", "carry-on", "finish")
        gone = retracted(entry for entry in entries if entry.kind == "answer")
        for entry in entries:
            if (entry.run, entry.turn) not in gone:
                board.take(entry)
        return board

    @property
    def simulated(self) -> bool:
        return any(status.simulated for status in self.statuses.values())

    def take(self, entry: Entry) -> None:
        if entry.kind == "start":
            self._starts[entry.run] = entry.detail
        elif entry.kind == "carry-on":
            self._found = {tag: s.found for tag, s in self.statuses.items() if s.found} | self._found
        elif entry.kind == "finish":
            self._take_outcome(entry)
        elif "note" in entry.answer:
            self.notes.append(entry)
        elif entry.kind == "answer":
            if entry.step.get("at") in self.statuses and is_move(entry.step, entry.answer):
                self._take_move(entry)
            if "value" in entry.answer and "gauge" in entry.step:
                self._take_reading(entry)

    def _take_move(self, entry: Entry) -> None:
        tag = entry.step["at"]
        for item in self.site.walk(tag):
            if (status := self.statuses[item.tag]).result and not status.outdated:
                self.statuses[item.tag] = replace(status, outdated=f"{tag} has been turned since.")
        if not (status := self.statuses[tag]).result:
            self.statuses[tag] = replace(status, flow=None, setting=entry.answer.get("setting"))

    def _take_reading(self, entry: Entry) -> None:
        tag, gauge = entry.step.get("watch") or entry.step["at"], gauge_from(entry.step)
        if not gauge or tag not in self.statuses:
            return
        status, flow = self.statuses[tag], gauge.flow(entry.answer["value"])
        if status.result and not status.outdated and status.result.flow_l_s is not None:
            return  # a result stands until something is turned
        self.statuses[tag] = Status(
            item=status.item,
            design=gauge.design,
            flow=flow,
            found=flow if status.found is None else status.found,
            setting=entry.answer.get("setting") if entry.step["at"] == entry.step.get("watch") else gauge.setting,
            tolerance=gauge.tolerance,
            simulated=entry.source == SIMULATED,
        )

    def _take_outcome(self, entry: Entry) -> None:
        outcome, start = outcome_from(entry.detail), self._starts.pop(entry.run)
        then = site_from(start["site"])
        self.finished.append(Finished(start["procedure"], outcome, entry))
        results = [result for result in outcome.results if outcome.final and result.tag in self.statuses]
        # A valve that this run could not read keeps the result that another gave it.
        results = [r for r in results if r.verdict != "skipped" or self.statuses[r.tag].word not in _STANDING]
        covered = {result.tag for result in results}
        self.findings = {key: finding for key, finding in self.findings.items() if finding.tag not in covered}
        self.findings |= {(finding.tag, finding.kind): finding for finding in outcome.findings}
        for result in results:
            item = self.site[result.tag]
            changed = item.tag in then and _grounds(then, item.tag) != _grounds(self.site, item.tag)
            self.statuses[item.tag] = Status(
                item=item,
                design=result.design_l_s,
                flow=result.flow_l_s,
                found=result.found_l_s and self._found.setdefault(item.tag, result.found_l_s),
                setting=result.setting,
                tolerance=result.tolerance,
                result=result,
                outdated="Its design flow, valve or fluid has changed since." if changed else "",
                simulated=entry.detail["simulated"],
            )


def _grounds(site: Site, tag: str) -> tuple[object, ...]:
    """What a result depends on in the schedule."""
    return site.design_flow(tag), site[tag].valve, tuple(site.models_of(tag)), site.fluid(tag)
