"""A run of a procedure on a job: starting it, resuming it, and journalling each answer before the next step."""

import secrets
from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version
from itertools import takewhile
from typing import Any

from ..errors import Refused
from ..job import Job
from ..job.report_details import Details
from ..job.state.answer_history import commanded_closed
from ..job.store.journal import SIMULATED, TYPED, Entry, EntryKind
from ..job.store.rows import Answered, leaves_shut
from ..job.store.serialization import brief_to_json, outcome_to_json
from ..plugins import Plugins
from ..settings import report_fault
from ..site import Site, Tolerance
from ..steps import QUANTITIES, Brief, Outcome, Procedure, Read, Step
from ..steps.json_protocol import Json
from ..units import Kind, UnitSystem
from . import briefing, coefficient_memory
from .answers import validate_answer
from .going_back import AnswerHistory
from .scope import find_run
from .session import Session

PROCEDURES: Plugins[Procedure] = Plugins("procedure", lambda plugin: isinstance(plugin, Procedure))
_NEW_METHOD = "This release works the method differently"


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
        self._details = Details.of(job)
        scope, paused = find_run(job, name, tags)
        self.brief = paused.start.brief if paused else Brief(site=Site(), tags=scope)
        wanted = replace(self.brief, meters=meters or self.brief.meters)
        if tolerance:
            wanted = replace(wanted, tolerance=tolerance, bands={})
        self._uses_job_bands = not tolerance and (not paused or paused.start.uses_job_bands)
        if paused:
            self._resume(paused, wanted)
        else:
            self._start(wanted)

    @property
    def step(self) -> Step:
        return self.session.step

    @property
    def outcome(self) -> Outcome | None:
        return self.session.outcome

    @property
    def simulated(self) -> bool:
        return any(entry.source == SIMULATED for entry in self.entries)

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
        given = coefficient_memory.completed(self.job, self.step, given)
        answer = validate_answer(self.step, given, display)
        self.notice = ""
        self.session.require_possible(answer)
        accuracy = self._typed_accuracy()
        if source == TYPED and "value" in answer and accuracy:
            detail = {"accuracy": accuracy} | (detail or {})
        answered = self.session.answered(answer, detail)
        if self.job.detail("simulation"):
            source = SIMULATED
        self._add("answer", **answered.columns(), entered=entered, source=source, serial=serial)
        if answered.answer.coefficient or (answered.answer.back and any(e.answer.coefficient for e in self.entries)):
            coefficient_memory.keep_for_later_jobs(self.job)
        return answered

    def settle(self) -> None:
        """Journal what has followed from the answer just applied."""
        if self.session.lost_track:
            self._carry_on("A move could not be undone", self.brief)
        elif self.session.diverged:
            self._carry_on(_NEW_METHOD, self.brief, procedure_changed=True)
        self._finish_if_done()

    def warning_on_pause(self) -> str:
        """Say what this run has left shut."""
        answers = self._answers()
        is_shut = {}
        for entry in answers:
            step = entry.step
            if step.at and (entry.answer.setting is not None or entry.is_move):
                what = f"the {step.part} of {step.at}" if step.part else step.at
                is_shut[what] = leaves_shut(step, entry.answer)
        shut = [what for what in is_shut if is_shut[what]]
        lists = (("Left shut", shut), ("Still commanded closed", commanded_closed(answers)))
        return " ".join(f"{what}: {', '.join(tags)}." for what, tags in lists if tags)

    def _answers(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.kind == "answer"]

    def _typed_accuracy(self) -> float | None:
        step = self.step
        is_temperature = isinstance(step, Read) and QUANTITIES.get(step.quantity) is Kind.TEMPERATURE
        return self._details.thermometer_accuracy if is_temperature else None

    def _start(self, brief: Brief, inherited: Sequence[Answered] = ()) -> None:
        brief = briefing.with_site(self.job, brief)
        reason = self.procedure.unfit(brief.site, brief.tags)
        if reason:
            raise Refused(f"{self.procedure.title} does not suit {', '.join(brief.tags[:3])}: {reason}.")
        if self._uses_job_bands:
            brief = briefing.with_job_bands(self._details, brief)
        if self.procedure.rechecks:
            brief = briefing.with_finals(self.job, brief)
        # The session comes first, so that a run that is refused leaves no trace.
        self.session = Session(self.procedure, brief, inherited=inherited)
        self.brief, self._id, self.entries = brief, secrets.token_hex(8), []
        about: Json = {
            "procedure": self.name,
            "revision": self.procedure.revision,
            "release": version("tabtool-hydronic"),
            "job_bands": self._uses_job_bands,
        }
        if inherited:
            about["inherited"] = [{"step": given.step_json, "answer": given.answer_json} for given in inherited]
        self._add("start", detail_json=about | brief_to_json(brief))
        self._finish_if_done()

    def _resume(self, paused: Entry, wanted: Brief) -> None:
        self._id, self.entries = paused.run, self.job.journal.of_run(paused.run)
        reason = self._why_not_resume(wanted)
        if reason:
            self._carry_on(reason, wanted)
            return
        answers = self._answers()
        try:
            self.session = Session(self.procedure, self.brief, answers, paused.start.inherited)
        except Exception as error:  # replaying would fail the same way for ever
            if paused.start.revision == self.procedure.revision:
                self._carry_on(f"{report_fault(error)} The run could not be resumed", wanted)
            else:
                self._carry_on(_NEW_METHOD, wanted, procedure_changed=True)
            return
        if answers:
            self.notice = "Resumed. Check that the pump and the control valves are as you left them."
        self.settle()

    def _why_not_resume(self, wanted: Brief) -> str:
        site = self.brief.site
        if wanted != self.brief:
            return "The meters or the tolerance have changed"
        if _hydraulics(site) != _hydraulics(briefing.system_of(self.job, self.brief)):
            return "The schedule has changed"
        if self.procedure.rechecks and briefing.with_finals(self.job, self.brief) != self.brief:
            return "The finals have changed"
        for entry in self.job.journal.answers_since(self._id):
            moved = entry.step.at or next(iter(entry.step.tags), "")
            if moved in site and entry.is_move and entry.step.position != "open":
                return "Another run has moved this system since"
        return ""

    def _carry_on(self, reason: str, brief: Brief, procedure_changed: bool = False) -> None:
        """Close this run unfinished, and start another from the valves as they stand."""
        detail: Json = {"reason": reason}
        inherited: list[Answered] = []
        if procedure_changed:
            detail["procedure_changed"] = True
            inherited = _opening_answers(self.entries)
        self._add("carry-on", detail_json=detail)
        self._start(brief, inherited)
        self.notice = f"{reason}. All readings are kept, and the run carries on from the valves as they now stand."

    def _finish_if_done(self) -> None:
        if self.outcome and self.entries[-1].kind != "finish":
            self._add("finish", detail_json=outcome_to_json(self.outcome, self.simulated))

    def _add(self, kind: EntryKind, **fields: Any) -> None:
        entry = Entry(kind=kind, run=self._id, turn=len(self.entries), technician=self.technician, **fields)
        self.entries.append(self.job.journal.add(entry, after=self.entries[-1] if self.entries else None))


def _opening_answers(run: Sequence[Entry]) -> list[Answered]:
    """Give the checklists and questions that were settled before any work at a valve. No turn has outdated those."""
    history = AnswerHistory(entry for entry in run if entry.kind == "answer")
    opening = takewhile(lambda given: given.step.is_question or given.step.do == "command", history.standing)
    return [*run[0].start.inherited, *(given for given in opening if given.step.is_question)]


def _hydraulics(site: Site) -> tuple[object, ...]:
    """Give all of a site that a run rests on. A location is only words."""
    return [replace(item, location=None) for item in site.equipment], dict(site.systems), set(site.models)
