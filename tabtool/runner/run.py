"""A run of a procedure on a job: starting it, resuming it, and journalling each answer before the next step."""

import secrets
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib.metadata import version
from typing import Any

from ..errors import Refused
from ..job import Job
from ..job.report_details import Details
from ..job.state.answer_history import commanded_closed, left_shut, what_turns
from ..job.store.journal import SIMULATED, TYPED, Entry, EntryKind
from ..job.store.rows import Answered
from ..job.store.serialization import brief_to_json, outcome_to_json
from ..plugins import Plugins
from ..settings import report_fault
from ..site import Site, Tolerance
from ..steps import QUANTITIES, Brief, Outcome, Procedure, Read, Step
from ..steps.json_protocol import Json
from ..units import Kind, UnitSystem
from . import briefing, coefficient_memory, pump_speed
from .answers import validate_answer
from .scope import find_run
from .session import Session
from .succession import Meanwhile, Succession, Takeover, newly_corrected

PROCEDURES: Plugins[Procedure] = Plugins("procedure", lambda plugin: isinstance(plugin, Procedure))
_NEW_METHOD = "This release works the method differently"
_CORRECTED = "An answer has been corrected"
_GOES_ON = "The run carries on, and asks again only what rested on that."
_FROM_THE_VALVES = "All readings are kept, and the run carries on from the valves as they now stand."


class Run:
    """Resumes this procedure's unfinished run on these tags, or starts one. Options left None are kept.

    A new run that is given no tolerance takes its bands from the job's details.
    """

    def __init__(
        self,
        job: Job,
        name: str,
        tags: Sequence[str] = (),
        *,
        technician: str,
        meters: int | None = None,
        tolerance: Tolerance | None = None,
    ) -> None:
        self.job, self.name, self.technician = job, name, technician
        self.procedure = PROCEDURES.load(name)
        self.notice = ""  # how it came to be at this step, where that is not simply by starting
        self.entries: list[Entry] = []
        self._id = ""
        self.annotate: Callable[[Json], Json] = lambda answer: {}  # gives more to journal, or refuses the answer
        self._details = Details.of(job)
        self._corrections_seen = job.journal.corrections_made()
        scope, paused = find_run(job, name, tags)
        self.brief = paused.start.brief if paused else Brief(site=Site(), tags=scope)
        wanted = replace(self.brief, tags=scope, meters=meters or self.brief.meters)
        if tolerance:
            wanted = replace(wanted, tolerance=tolerance, bands={})
        self._uses_job_bands = not tolerance and (not paused or paused.start.uses_job_bands)
        if paused:
            self._resume(paused, wanted)
        else:
            self._start_anew(wanted)

    @property
    def step(self) -> Step:
        return self.session.step

    @property
    def outcome(self) -> Outcome | None:
        return self.session.outcome

    @property
    def simulated(self) -> bool:
        return self.entries[0].start.rests_on_simulated or any(entry.source == SIMULATED for entry in self.entries)

    def answer(self, given: object, **origin: Any) -> None:
        """Journal an answer and go on to the next step."""
        self.session.apply(self.record(given, **origin))
        self.settle()

    def record(
        self,
        given: object,
        *,
        entered: str | None = None,
        source: str = TYPED,
        serial: str | None = None,
        detail: Json | None = None,
        display: UnitSystem = UnitSystem.SI,
    ) -> Answered:
        """Journal an answer. If it cannot be used or cannot be saved, raise `Refused` and stay at this step."""
        given = pump_speed.in_per_cent(self.job, None if self.step.part else self.step.at, given)
        given = coefficient_memory.completed(self.job, self.step, given)
        answer = validate_answer(self.step, given, display)
        self.notice = ""
        self.session.require_possible(answer)
        accuracy = self._typed_accuracy()
        if source == TYPED and "value" in answer and accuracy:
            detail = {"accuracy": accuracy} | (detail or {})
        answered = self.session.answered(answer, self.annotate(answer) | (detail or {}))
        if self.job.detail("simulation"):
            source = SIMULATED
        self._add("answer", **answered.columns(), entered=entered, source=source, serial=serial)
        if answered.answer.coefficient or (answered.answer.back and any(e.answer.coefficient for e in self.entries)):
            coefficient_memory.keep_for_later_jobs(self.job)
        return answered

    def settle(self) -> None:
        """Journal what has followed from the answer just applied, and from any correction made meanwhile."""
        if self.session.lost_track:
            self._carry_on("A move could not be undone", self.brief)
        elif self.session.diverged and self._takes_over_work():
            self._carry_on("What was done before does not fit the change", self.brief)
        elif self.session.diverged:
            self._carry_on(_NEW_METHOD, self.brief, procedure_changed=True)
        elif self.entries[-1].kind != "finish" and self._has_new_correction():
            self._carry_on(_CORRECTED, self.brief, may_follow=True)
        self._finish_if_done()

    def warning_on_pause(self) -> str:
        """Say what stands shut in this run's system."""
        answers = self.job.journal.entries("answer")
        shut = [what_turns(entry) for entry in left_shut(answers) if not self._is_elsewhere(entry.step.at)]
        closed = [tag for tag in commanded_closed(answers) if not self._is_elsewhere(tag)]
        lists = (("Left shut", shut), ("Still commanded closed", closed))
        return " ".join(f"{what}: {', '.join(tags)}." for what, tags in lists if tags)

    def _is_elsewhere(self, tag: str) -> bool:
        return tag in self.job.site and tag not in self.brief.site

    def _answers(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.kind == "answer"]

    def _typed_accuracy(self) -> float | None:
        step = self.step
        is_temperature = isinstance(step, Read) and QUANTITIES.get(step.quantity) is Kind.TEMPERATURE
        return self._details.thermometer_accuracy if is_temperature else None

    def _briefed(self, wanted: Brief) -> Brief:
        """Give all that a run which starts now is told of the job, but for the work to build on."""
        brief = Brief(
            site=wanted.site, tags=wanted.tags, meters=wanted.meters, tolerance=wanted.tolerance, bands=wanted.bands
        )
        brief = briefing.with_site(self.job, brief)
        reason = self.procedure.unfit(brief.site, brief.tags)
        if reason:
            raise Refused(f"{self.procedure.title} does not suit {', '.join(brief.tags[:3])}: {reason}.")
        if self._uses_job_bands:
            brief = briefing.with_job_bands(self._details, brief)
        if self.procedure.rechecks:
            brief = briefing.with_finals(self.job, brief)
        if self.procedure.reads_controls:
            brief = briefing.with_bound_points(self.job, brief)
        if self.procedure.renews:
            brief = briefing.with_outdated(self.job, brief)
        return brief

    def _start_anew(self, wanted: Brief) -> None:
        brief = self._briefed(wanted)
        if self.procedure.balances:
            brief = briefing.with_earlier_work(self.job, brief)
        self._start(Takeover(brief))
        self.notice = self._warning_of_lost_valves()

    def _start(self, takeover: Takeover, closing: Json | None = None) -> None:
        """Journal a start, after closing the run before it if `closing` says why."""
        # The session comes first, so that a run that is refused leaves no trace.
        session = takeover.session or Session(self.procedure, takeover.brief, inherited=takeover.inherited)
        about: Json = {
            "procedure": self.name,
            "revision": self.procedure.revision,
            "release": version("tabtool-hydronic"),
            "job_bands": self._uses_job_bands,
        }
        if self._corrections_seen:
            about["corrections"] = list(self._corrections_seen)
        run_id = secrets.token_hex(8)
        detail = about | takeover.as_json() | brief_to_json(takeover.brief)
        start = Entry(kind="start", run=run_id, technician=self.technician, detail_json=detail)
        if closing:
            start = self.job.journal.add_successor(
                self._next_row("carry-on", detail_json=closing), self.entries[-1], start
            )
        else:
            start = self.job.journal.add(start)
        self.session, self.brief = session, takeover.brief
        self._id, self.entries = run_id, [start]
        self._finish_if_done()

    def _resume(self, paused: Entry, wanted: Brief) -> None:
        self._id, self.entries = paused.run, self.job.journal.of_run(paused.run)
        reason = self._why_not_resume(wanted)
        if reason:
            self._carry_on(reason, wanted, may_follow=True)
            return
        answers = self._answers()
        try:
            self.session = Session(self.procedure, self.brief, answers, paused.start.inherited)
        except Exception as error:  # replaying would fail the same way for ever
            if paused.start.revision == self.procedure.revision:
                self._start_over(f"{report_fault(error)} The run could not be resumed", wanted)
            else:
                self._carry_on(_NEW_METHOD, wanted, procedure_changed=True)
            return
        if answers or paused.start.inherited:
            self.notice = "Resumed. Check that the pump and the control valves are as you left them."
        self.settle()

    def _why_not_resume(self, wanted: Brief) -> str:
        if wanted.tags != self.brief.tags:
            return "The schedule has changed"
        if wanted != self.brief:
            return "The meters or the tolerance have changed"
        if _hydraulics(self.brief.site) != _hydraulics(briefing.system_of(self.job, self.brief)):
            return "The schedule has changed"
        if self._rests_on_a_correction():
            return _CORRECTED
        if self.procedure.rechecks and briefing.with_finals(self.job, self.brief) != self.brief:
            return "The finals have changed"
        had_no_points = self.procedure.reads_controls and not self.brief.bound
        if had_no_points and briefing.with_bound_points(self.job, self.brief).bound:
            return "Points of the building's controls have been bound"
        meanwhile = Meanwhile(self.job, self.entries)
        if meanwhile.on_worksheet and (meanwhile.moved or self.procedure.balances):
            return "The worksheet has new entries for this system"
        if meanwhile.moved:
            return "Another run has moved this system since"
        return ""

    def _has_new_correction(self) -> bool:
        made = self.job.journal.corrections_made()
        if made == self._corrections_seen:
            return False
        self._corrections_seen = made
        return self._rests_on_a_correction()

    def _rests_on_a_correction(self) -> bool:
        """Say whether an answer in this run's system has been corrected since the run started."""
        start = self.entries[0].start
        if set(self._corrections_seen) <= set(start.corrections):
            return False
        own = {*start.rests_on, *(entry.digest for entry in self.entries)}
        reads_the_record = self.procedure.balances or self.procedure.rechecks or self.procedure.renews
        corrected = newly_corrected(self.job.journal.entries("answer"), start)
        return any(
            entry.digest in own or (reads_the_record and entry.step.at in self.brief.site) for entry in corrected
        )

    def _takes_over_work(self) -> bool:
        """Say whether this release began the run, from answers that the procedure was only hoped to follow."""
        start = self.entries[0].start
        return start.revision == self.procedure.revision and bool(start.rests_on)

    def _carry_on(self, reason: str, wanted: Brief, may_follow: bool = False, procedure_changed: bool = False) -> None:
        """Close this run unfinished, and start another that takes over all that still holds."""
        self._corrections_seen = self.job.journal.corrections_made()
        succession = Succession(self.job, self.procedure, self.entries, self._briefed(wanted))
        following = succession.following() if may_follow else None
        closing: Json = {"reason": reason}
        if procedure_changed:
            closing["procedure_changed"] = True
        self._start(following or succession.afresh(), closing)
        how = _GOES_ON if following else _FROM_THE_VALVES
        self.notice = f"{reason}. {how} {self._warning_of_lost_valves()}".strip()

    def _start_over(self, reason: str, wanted: Brief) -> None:
        """Close this run unfinished, and start another that takes over nothing, lest it meet the same fault."""
        self._start(Takeover(self._briefed(wanted)), {"reason": reason})
        self.notice = f"{reason}. {_FROM_THE_VALVES}"

    def _warning_of_lost_valves(self) -> str:
        """Tell of the shut valves that have been removed from the job, since no step can be at one."""
        shut = left_shut(self.job.journal.entries("answer"))
        lost = [what_turns(entry) for entry in shut if entry.step.at not in self.job.site]
        return f"Left shut, and no longer in the job: {', '.join(lost)}. Go and open each." if lost else ""

    def _finish_if_done(self) -> None:
        if self.outcome and self.entries[-1].kind != "finish":
            self._add("finish", detail_json=outcome_to_json(self.outcome, self.simulated))

    def _next_row(self, kind: EntryKind, **fields: Any) -> Entry:
        return Entry(kind=kind, run=self._id, turn=len(self.entries), technician=self.technician, **fields)

    def _add(self, kind: EntryKind, **fields: Any) -> None:
        self.entries.append(self.job.journal.add(self._next_row(kind, **fields), after=self.entries[-1]))


def _hydraulics(site: Site) -> tuple[object, ...]:
    """Give all of a site that a run rests on. A location, or a fitted model, is only words."""
    equipment = [replace(item, location=None, valve_model=None) for item in site.equipment]
    return equipment, dict(site.systems), set(site.models)
