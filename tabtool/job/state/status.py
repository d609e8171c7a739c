"""Design against actual for everything in a job, at whatever stage it is."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import takewhile
from typing import NamedTuple

from ...site import Equipment, Site, Tolerance
from ...steps import Finding, Result
from ...steps.json_protocol import Json, gauge_from_json
from ...steps.procedure import Final
from ..file import Job
from ..store.journal import SIMULATED, Entry
from ..store.serialization import outcome_from_json, site_from_json
from .answer_history import commanded_closed, is_move, retracted
from .findings import FindingHistory, FinishedRun, take_findings
from .outdating import Change, Shift, Shifts, settings_match
from .schedule_changes import is_rescheduled

_REPEATS_WITHIN = 0.10  # of a flow: what witnessing allows by default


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
    contradicted: str = ""  # by a later reading

    @property
    def outdated(self) -> str:
        """Why the figures may no longer hold."""
        if self.rescheduled:
            return "Its design figures, valve or fluid have changed since."
        return self.shifts[0].why if self.shifts else self.contradicted

    @property
    def inferred(self) -> bool:
        return bool(self.result and self.result.basis == "inferred" and self.flow is not None)

    @property
    def ratio(self) -> float | None:
        return self.flow / self.design if self.flow is not None and self.design else None

    @property
    def found_ratio(self) -> float | None:
        return self.found / self.design if self.found is not None and self.design else None

    @property
    def label(self) -> str:
        if self.result:
            return "outdated" if self.outdated else self.result.verdict
        if self.ratio is None or not self.tolerance:
            return "not read"
        return "ok" if self.tolerance.holds(self.ratio) else "high" if self.ratio > 1 else "low"


class SetPoint(NamedTuple):
    kpa: float
    run: FinishedRun
    rescheduled: bool
    turns_before: int


class _Turn(NamedTuple):
    entry: Entry
    shift: Shift
    now: float | None


@dataclass
class JobState:
    site: Site
    statuses: dict[str, Status]
    raised: dict[tuple[str, str], FindingHistory] = field(default_factory=dict)
    finished: list[FinishedRun] = field(default_factory=list)
    notes: list[Entry] = field(default_factory=list)
    starts: dict[str, Entry] = field(default_factory=dict)
    answers: list[Entry] = field(default_factory=list)  # all that stand, but for notes
    answers_at: dict[str, list[Entry]] = field(default_factory=dict)
    setpoints: dict[str, SetPoint] = field(default_factory=dict)  # by where each is held
    recorded: dict[str, float] = field(default_factory=dict)  # each final setting
    stands_at: dict[str, float | None] = field(default_factory=dict)  # as last set or seen
    outranked: set[tuple[str, str]] = field(default_factory=set)  # outcome and tag, where an earlier result stood
    _found: dict[str, float | None] = field(
        default_factory=dict
    )  # by the first run to read it, since later ones find it set
    _flows: dict[str, Status] = field(default_factory=dict)  # displaced by a later verdict that has no flow
    _commands: list[Entry] = field(default_factory=list)
    _closed: set[str] = field(default_factory=set)
    _aside: dict[str, Status] = field(default_factory=dict)  # displaced by a reading of a run in progress
    _turns: list[_Turn] = field(default_factory=list)
    _shifts: Shifts = field(init=False)

    def __post_init__(self) -> None:
        self._shifts = Shifts(self.site)

    @classmethod
    def of(cls, job: Job) -> "JobState":
        site = job.site
        job_state = cls(site, {item.tag: Status(item, site.design_flow(item.tag)) for item in site.equipment})
        entries = job.journal.entries("start", "answer", "carry-on", "finish")
        gone = retracted(entry for entry in entries if entry.kind == "answer")
        for entry in entries:
            if (entry.run, entry.turn) not in gone:
                job_state.apply(entry)
            elif is_move(entry.step_json, entry.answer_json) and job_state._is_own(entry.step_json):
                job_state._take_setting(entry)  # going back takes back the answer, but not the turn
        return job_state

    @property
    def simulated(self) -> bool:
        return any(status.simulated for status in self.statuses.values())

    @property
    def findings(self) -> dict[tuple[str, str], Finding]:
        return {key: raised.finding for key, raised in self.raised.items() if not raised.cleared}

    def flow_status(self, tag: str) -> Status:
        """Its status, unless that is a verdict with no flow and an earlier run measured one."""
        return self._flows[tag] if tag in self._flows and tag not in self._aside else self.statuses[tag]

    def setpoint_outdated(self, tag: str) -> str:
        """Why the set point held at a tag may no longer give design flow. A later balance need not find a new one."""
        if (setpoint := self.setpoints[tag]).rescheduled:
            return "The design of what it feeds has changed since."
        fed = {item.tag for item in self.site.walk(tag)}
        first: dict[str, Shift] = {}
        for turn in self._turns[setpoint.turns_before :]:
            first.setdefault(turn.shift.tag, turn.shift)
        moved = (
            one for one in first.values() if one.tag in fed and not settings_match(one.then, self.stands_at[one.tag])
        )
        return next((one.why for one in moved), "")

    def procedure_of(self, entry: Entry) -> str:
        return str(self.starts[entry.started_as].detail_json["procedure"])

    def is_recheck(self, entry: Entry) -> bool:
        """Whether its run reads again what has a final, as witnessing does."""
        return entry.started_as in self.starts and "finals" in self.starts[entry.started_as].detail_json

    def readings(self, tag: str, run: str) -> dict[str, Entry]:
        """The last reading of each quantity that a run took at a tag. One of a part is like `bypass dp`."""
        taken = (e for e in self.answers_at.get(tag, ()) if "value" in e.answer_json and "quantity" in e.step_json)
        own = (e for e in taken if e.leads_to(run) and e.step_json.get("watch", tag) == tag)
        if tag in self.site and self.site[tag].kind.drives_water:
            # The pressure that its speed is turned by is its sensor's or its station's, and not its head.
            own = (e for e in own if (e.step_json["do"], e.step_json["quantity"]) != ("adjust", "dp"))
        return {f"{e.step_json.get('part', '')} {e.step_json['quantity']}".lstrip(): e for e in own}

    def readings_behind(self, tag: str, run: str) -> list[Entry]:
        """With, for a pump, the flow that was read at its main."""
        fed = self.site.children(tag) if tag in self.site and self.site[tag].kind.drives_water else ()
        at_main = self.readings(fed[0].tag, run).values() if len(fed) == 1 else ()
        return [*self.readings(tag, run).values(), *(entry for entry in at_main if "gauge" in entry.step_json)]

    def final(self, tag: str) -> Final | None:
        status = self.flow_status(tag)
        if not status.result or not status.entry or status.result.verdict == "skipped":
            return None
        readings = self.readings(tag, run := status.entry.run)
        values = {quantity: entry.answer_json["value"] for quantity, entry in readings.items()}
        turn = max((entry.turn for entry in readings.values() if "part" not in entry.step_json), default=0)
        before = (entry for entry in self._commands if entry.turn < turn and entry.leads_to(run))
        return Final(status.result, values, tuple(commanded_closed(before)))

    def apply(self, entry: Entry) -> None:
        if entry.kind == "start":
            self.starts[entry.run] = entry
        elif entry.kind == "carry-on":
            self._found = {tag: s.found for tag, s in self.statuses.items() if s.found} | self._found
        elif entry.kind == "finish":
            self._take_outcome(entry)
        elif "note" in entry.answer_json:
            self.notes.append(entry)
        elif entry.kind == "answer" and "back" not in entry.answer_json:
            self._take_answer(entry)

    def _take_answer(self, entry: Entry) -> None:
        step = entry.step_json
        self.answers.append(entry)
        if step["do"] == "command" and entry.answer_json.get("ok"):
            self._commands.append(entry)
            tags = set(step["tags"])
            self._closed = self._closed | tags if step["position"] == "closed" else self._closed - tags
        for tag in {step.get("at"), step.get("watch")} - {None}:
            self.answers_at.setdefault(str(tag), []).append(entry)
        if self._is_own(step) and (is_move(step, entry.answer_json) or "setting" in entry.answer_json):
            self._take_setting(entry)
        if "value" in entry.answer_json and "gauge" in step and "part" not in step and not self.is_recheck(entry):
            self._take_reading(entry)

    def _is_own(self, step: Json) -> bool:
        """A pump's discharge valve is not its speed."""
        return step.get("at") in self.statuses and "part" not in step

    def _take_setting(self, entry: Entry) -> None:
        tag, now, moved = (
            entry.step_json["at"],
            entry.answer_json.get("setting"),
            is_move(entry.step_json, entry.answer_json),
        )
        then, self.stands_at[tag] = self.stands_at.get(tag, entry.step_json.get("was")), now
        if moved and not (status := self.statuses[tag]).result:
            self.statuses[tag] = replace(status, flow=None, setting=now)
        if settings_match(then, now) or (then is None and not moved):
            return
        why = f"{tag} has been turned since." if moved else f"{tag} has been found off its setting."
        self._take_turn(_Turn(entry, Shift(tag, then, why), now))

    def _take_turn(self, turn: _Turn) -> None:
        self._turns.append(turn)
        self._outdate(self._shifts.turn(turn.shift, turn.now))

    def _take_unasked_settings(self, results: Iterable[Result], finish: Entry) -> None:
        """A run may know a setting from its checklist alone, and that is a move like any other."""
        for tag, now in ((result.tag, result.setting) for result in results):
            if now is None or (then := self.stands_at.get(tag)) is None or settings_match(then, now):
                continue
            if not any("setting" in e.answer_json and e.leads_to(finish.run) for e in self.answers_at.get(tag, ())):
                self._take_turn(_Turn(finish, Shift(tag, then, f"{tag} has been turned since."), now))

    def _outdate(self, changes: Iterable[Change]) -> None:
        for change in changes:
            for statuses in (self.statuses, self._flows, self._aside):
                held = (statuses[other] for other in change.tags if other in statuses)
                statuses |= {one.item.tag: _shifted(one, change) for one in held if one.entry is change.finish}

    def _take_reading(self, entry: Entry) -> None:
        tag = entry.step_json.get("watch") or entry.step_json["at"]
        if not (status := self.statuses.get(tag)) or not (gauge := gauge_from_json(entry.step_json)):
            return
        flow = gauge.flow(entry.answer_json["value"])
        if status.result and status.flow is not None and not (status.shifts or status.rescheduled):
            # A result stands until something is turned. With valves closed, or for a section, another flow is no news.
            if not self._closed and status.design and abs(gauge.design / status.design - 1) < 0.05:
                self.statuses[tag] = replace(status, contradicted=_contradiction(status.flow, flow, status.design))
            return
        self._aside.setdefault(tag, status)
        self.statuses[tag] = Status(
            item=status.item,
            design=gauge.design,
            flow=flow,
            found=flow if status.found is None else status.found,
            setting=entry.answer_json.get("setting")
            if entry.step_json["at"] == entry.step_json.get("watch")
            else gauge.setting,
            tolerance=gauge.tolerance,
            simulated=entry.source == SIMULATED,
            entry=entry,
        )

    def _take_outcome(self, entry: Entry) -> None:
        outcome, start = outcome_from_json(entry.detail_json), self.starts[entry.started_as].detail_json
        self.finished.append(run := FinishedRun(start["procedure"], outcome, entry))
        self._bring_back(entry)
        take_findings(self.raised, run, start["tags"][0], self.site)
        if not outcome.final:
            return
        then = site_from_json(start["site"])
        listed = [result for result in outcome.results if result.tag in self.statuses]
        self._take_unasked_settings(listed, entry)
        if (kpa := outcome.dp_setpoint_kpa) is not None and (tag := start["tags"][0]) in self.site:
            *_, head = self.site[tag], *self.site.ancestors(tag)
            named = (one.tag for one in outcome.findings if one.kind == "set-point" and one.tag in self.site)
            rescheduled = any(is_rescheduled(result, then, self.site) for result in listed)
            self.setpoints[next(named, head.tag)] = SetPoint(kpa, run, rescheduled, len(self._turns))
        self.outranked |= {(entry.digest, result.tag) for result in listed if not self._supersedes(result, run)}
        results = [result for result in listed if (entry.digest, result.tag) not in self.outranked]
        for result in results:
            self._take_result(result, then, entry)
        if any(
            turn.entry.leads_to(entry.run) and not self.site[turn.shift.tag].kind.drives_water for turn in self._turns
        ):
            # Whatever a later run finds at these has been balanced.
            self._found = {result.tag: None for result in results if result.flow_l_s is not None} | self._found
        self._watch(entry, [result.tag for result in results])

    def _watch(self, finish: Entry, tags: list[str]) -> None:
        """From now on a turn outdates these results. So does one that another laptop made after a tag was read."""
        began = self.starts[finish.started_as].clock
        meanwhile = takewhile(lambda turn: turn.entry.clock > began, reversed(self._turns))
        for turn in reversed([turn for turn in meanwhile if not turn.entry.leads_to(finish.run)]):
            read = {tag for tag in tags if self._last_answered(tag, finish) < turn.entry.clock}
            self._shifts.watch(finish, (tag for tag in tags if tag in read))
            self._outdate(self._shifts.turn(turn.shift, turn.now, only=finish))
            tags = [tag for tag in tags if tag not in read]
        self._shifts.watch(finish, tags)

    def _last_answered(self, tag: str, finish: Entry) -> int:
        own = (entry.clock for entry in self.answers_at.get(tag, ()) if entry.leads_to(finish.run))
        return max(own, default=finish.clock)

    def _bring_back(self, finish: Entry) -> None:
        """A finished run's readings count only through its results."""
        for tag, earlier in list(self._aside.items()):
            if not (reading := self.statuses[tag].entry) or reading.leads_to(finish.run):
                self.statuses[tag] = earlier
                del self._aside[tag]

    def _supersedes(self, result: Result, run: FinishedRun) -> bool:
        status = self.statuses[result.tag]
        if not status.result or not status.entry or status.result.verdict == "skipped":
            return True
        if result.verdict == "skipped":
            return False
        # Enough heat in the air, say, or a cartridge's tag, does not answer a test that found too much water.
        weaker = result.flow_l_s is None or (result.basis, status.result.basis) == ("inferred", "measured")
        another_test = weaker and self.procedure_of(status.entry) != run.procedure
        if another_test and status.label == "pass":  # nor does a test that could not tell undo one that could
            return result.verdict != "inconclusive" or bool(result.causes)
        return not (status.label == "fail" and result.verdict != "fail" and another_test)

    def _take_result(self, result: Result, then: Site, entry: Entry) -> None:
        tag, before = result.tag, self.flow_status(result.tag)
        self._flows.pop(tag, None)
        self._aside.pop(tag, None)
        if result.found_l_s is not None:
            self._found.setdefault(tag, result.found_l_s)
        if result.flow_l_s is None and before.result and before.flow is not None and not before.outdated:
            self._flows[tag] = before
        if result.setting is not None:
            self.recorded[tag] = self.stands_at[tag] = result.setting
        self.statuses[tag] = Status(
            item=self.site[tag],
            design=result.design_l_s,
            flow=result.flow_l_s,
            found=self._found.get(tag),
            setting=self.recorded.get(tag) if settings_match(self.recorded.get(tag), self.stands_at.get(tag)) else None,
            tolerance=result.tolerance,
            result=result,
            simulated=entry.detail_json["simulated"],
            entry=entry,
            rescheduled=is_rescheduled(result, then, self.site),
        )


def _shifted(status: Status, change: Change) -> Status:
    shifts = list(status.shifts)
    if change.before:
        shifts.remove(change.before)
    return replace(status, shifts=(*shifts, change.now) if change.now else tuple(shifts))


def _contradiction(final: float, flow: float, design: float) -> str:
    agrees = abs(flow - final) <= _REPEATS_WITHIN * max(final, design)
    return "" if agrees else f"A later reading gave {100 * flow / design:.0f} % of design."
