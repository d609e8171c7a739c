"""Design against actual for everything in a job, at whatever stage it is."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..site import Equipment, Site, Tolerance
from ..steps import Finding, Outcome, Result
from ..steps.procedure import Final, same_setting
from ..steps.wire import Json, gauge_from
from ..units.display import parts
from .file import Job
from .forms import outcome_from, site_from
from .history import commanded_closed, is_move, retracted
from .journal import SIMULATED, Entry

_STANDING = ("pass", "fail", "inconclusive")


class Shift(NamedTuple):
    """A valve or pump that no longer stands where it did when a result was read."""

    tag: str
    then: float | None
    why: str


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
    simulated: bool = False
    entry: Entry | None = None  # the outcome or the reading that it comes from
    rescheduled: bool = False
    shifts: tuple[Shift, ...] = ()

    @property
    def outdated(self) -> str:
        """Why the figures may no longer hold."""
        if self.rescheduled:
            return "Its design flow, valve or fluid has changed since."
        return self.shifts[0].why if self.shifts else ""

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


class Raised(NamedTuple):
    """A finding, with the runs that found it and the one that no longer did."""

    finding: Finding
    first: Finished
    last: Finished
    cleared: Finished | None = None


class SetPoint(NamedTuple):
    kpa: float
    run: Finished


@dataclass
class Board:
    site: Site
    statuses: dict[str, Status]
    raised: dict[tuple[str, str], Raised] = field(default_factory=dict)
    finished: list[Finished] = field(default_factory=list)
    notes: list[Entry] = field(default_factory=list)
    starts: dict[str, Entry] = field(default_factory=dict)
    answers: list[Entry] = field(default_factory=list)  # all that stand, but for notes
    answers_at: dict[str, list[Entry]] = field(default_factory=dict)
    setpoints: dict[str, SetPoint] = field(default_factory=dict)  # by the head of the system
    recorded: dict[str, float] = field(default_factory=dict)  # each final setting
    stands_at: dict[str, float | None] = field(default_factory=dict)  # as last set or seen
    _found: dict[str, float] = field(default_factory=dict)  # by the first run to read it, since later ones find it set
    _flows: dict[str, Status] = field(default_factory=dict)  # displaced by a later verdict that has no flow
    _commands: list[Entry] = field(default_factory=list)
    _shifted_by: dict[str, set[str]] = field(default_factory=dict)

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

    @property
    def findings(self) -> dict[tuple[str, str], Finding]:
        return {key: raised.finding for key, raised in self.raised.items() if not raised.cleared}

    def flow_status(self, tag: str) -> Status:
        """Its status, unless that is a verdict with no flow and an earlier run measured one."""
        return self._flows.get(tag) or self.statuses[tag]

    def procedure_of(self, entry: Entry) -> str:
        return str(self.starts[entry.started_as].detail["procedure"])

    def readings(self, tag: str, run: str) -> dict[str, Entry]:
        """The last reading of each quantity that a run took at a tag."""
        taken = (e for e in self.answers_at.get(tag, ()) if "value" in e.answer and "quantity" in e.step)
        return {e.step["quantity"]: e for e in taken if e.leads_to(run) and e.step.get("watch", tag) == tag}

    def final(self, tag: str) -> Final | None:
        status = self.flow_status(tag)
        if not status.result or not status.entry or status.result.verdict == "skipped":
            return None
        readings = self.readings(tag, run := status.entry.run)
        values = {quantity: entry.answer["value"] for quantity, entry in readings.items()}
        turn = max((entry.turn for entry in readings.values()), default=0)
        before = (entry for entry in self._commands if entry.turn < turn and entry.leads_to(run))
        return Final(status.result, values, tuple(commanded_closed(before)))

    def take(self, entry: Entry) -> None:
        if entry.kind == "start":
            self.starts[entry.run] = entry
        elif entry.kind == "carry-on":
            self._found = {tag: s.found for tag, s in self.statuses.items() if s.found} | self._found
        elif entry.kind == "finish":
            self._take_outcome(entry)
        elif "note" in entry.answer:
            self.notes.append(entry)
        elif entry.kind == "answer" and "back" not in entry.answer:
            self._take_answer(entry)

    def _take_answer(self, entry: Entry) -> None:
        step, start = entry.step, self.starts.get(entry.started_as)
        self.answers.append(entry)
        self._commands += [entry] if step["do"] == "command" else []
        for tag in {step.get("at"), step.get("watch")} - {None}:
            self.answers_at.setdefault(str(tag), []).append(entry)
        is_own = step.get("at") in self.statuses and "part" not in step  # a pump's discharge valve is not its speed
        if is_own and (is_move(step, entry.answer) or "setting" in entry.answer):
            self._take_setting(entry)
        if "value" in entry.answer and "gauge" in step and not (start and "finals" in start.detail):
            self._take_reading(entry)

    def _take_setting(self, entry: Entry) -> None:
        tag, now, moved = entry.step["at"], entry.answer.get("setting"), is_move(entry.step, entry.answer)
        then, self.stands_at[tag] = self.stands_at.get(tag, entry.step.get("was")), now
        if moved and not (status := self.statuses[tag]).result:
            self.statuses[tag] = replace(status, flow=None, setting=now)
        if _alike(then, now) or (then is None and not moved):
            return
        if moved:
            shift, reach = Shift(tag, then, f"{tag} has been turned since."), tag
        else:  # by nobody knows whom, so its whole module is in doubt
            shift, reach = Shift(tag, then, f"{tag} has been found off its setting."), self.site[tag].parent or tag
        shifted = self._shifted_by.setdefault(tag, set())
        reached = {item.tag for item in self.site.walk(reach) if self.statuses[item.tag].result}
        for statuses in (self.statuses, self._flows):
            for other in (shifted | reached) & statuses.keys():
                statuses[other] = _shifted(statuses[other], shift, now, other in reached)
        shifted |= reached

    def _take_reading(self, entry: Entry) -> None:
        tag = entry.step.get("watch") or entry.step["at"]
        status = self.statuses.get(tag)
        if not status or (status.result and not status.outdated and status.result.flow_l_s is not None):
            return  # a result stands until something is turned
        if not (gauge := gauge_from(entry.step)):
            return
        flow = gauge.flow(entry.answer["value"])
        self._flows.pop(tag, None)
        self.statuses[tag] = Status(
            item=status.item,
            design=gauge.design,
            flow=flow,
            found=flow if status.found is None else status.found,
            setting=entry.answer.get("setting") if entry.step["at"] == entry.step.get("watch") else gauge.setting,
            tolerance=gauge.tolerance,
            simulated=entry.source == SIMULATED,
            entry=entry,
        )

    def _take_outcome(self, entry: Entry) -> None:
        outcome, start = outcome_from(entry.detail), self.starts[entry.started_as].detail
        self.finished.append(run := Finished(start["procedure"], outcome, entry))
        results = [result for result in outcome.results if result.tag in self.statuses]
        # A valve that this run could not read keeps the result that another gave it.
        results = [r for r in results if r.verdict != "skipped" or self.statuses[r.tag].word not in _STANDING]
        self._take_findings(run, results, start)
        if not outcome.final:
            return
        if outcome.dp_setpoint_kpa is not None and (tag := start["tags"][0]) in self.site:
            *_, head = self.site[tag], *self.site.ancestors(tag)
            self.setpoints[head.tag] = SetPoint(outcome.dp_setpoint_kpa, run)
        then = site_from(start["site"])
        for result in results:
            self._take_result(result, then, entry)

    def _take_findings(self, run: Finished, results: Iterable[Result], start: Json) -> None:
        """A finding is cleared by a run that would have met it: the same test again, or one that balances there."""
        again = {result.tag for result in results} | set(start["tags"][:1])
        flows = {result.tag for result in results if result.flow_l_s is not None and run.outcome.final}
        flows = flows if any(self.site[tag].type != "pump" for tag in flows) else set()
        for key, raised in self.raised.items():
            same_test = raised.last.procedure == run.procedure
            if not raised.cleared and raised.finding.tag in (again if same_test else flows):
                self.raised[key] = raised._replace(cleared=run)
        for finding in run.outcome.findings:
            earlier = self.raised.get(key := (finding.tag, finding.kind))
            if earlier and earlier.last is run and earlier.finding != finding:
                finding = replace(finding, text=(*parts(earlier.finding.text), " ", *parts(finding.text)))
            self.raised[key] = Raised(finding, earlier.first if earlier else run, run)

    def _take_result(self, result: Result, then: Site, entry: Entry) -> None:
        tag, before = result.tag, self.flow_status(result.tag)
        self._flows.pop(tag, None)
        if result.flow_l_s is None and result.verdict != "skipped" and before.result and before.flow is not None:
            self._flows[tag] = before
        if result.setting is not None:
            self.recorded[tag] = self.stands_at[tag] = result.setting
        self.statuses[tag] = Status(
            item=self.site[tag],
            design=result.design_l_s,
            flow=result.flow_l_s,
            found=result.found_l_s and self._found.setdefault(tag, result.found_l_s),
            setting=result.setting,
            tolerance=result.tolerance,
            result=result,
            simulated=entry.detail["simulated"],
            entry=entry,
            rescheduled=tag in then and _grounds(then, tag) != _grounds(self.site, tag),
        )


def _alike(one: float | None, other: float | None) -> bool:
    return one is not None and other is not None and same_setting(one, other)


def _shifted(status: Status, shift: Shift, now: float | None, reached: bool) -> Status:
    """A result holds again once the valve is back where it stood."""
    earlier = next((one for one in status.shifts if one.tag == shift.tag), None)
    if earlier and _alike(earlier.then, now):
        return replace(status, shifts=tuple(one for one in status.shifts if one is not earlier))
    return replace(status, shifts=(*status.shifts, shift)) if reached and not earlier else status


def _grounds(site: Site, tag: str) -> tuple[object, ...]:
    """What a result depends on in the schedule."""
    return site.design_flow(tag), site[tag].valve, tuple(site.models_of(tag)), site.fluid(tag)
