"""A run of a procedure on a job: starting it, resuming it, and journalling each answer before the next step."""

import secrets
from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version
from typing import Any

from ..errors import Refused
from ..job import Job
from ..job.report_details import Details
from ..job.state.answer_history import commanded_closed, is_move, last_settings, variants
from ..job.state.status import JobState
from ..job.store.journal import SIMULATED, TYPED, Entry, EntryKind
from ..job.store.serialization import brief_from_json, brief_to_json, outcome_to_json
from ..plugins import Plugins
from ..settings import report_fault
from ..site import Site, Tolerance
from ..site.tolerance import EVERYTHING, band_for
from ..steps import QUANTITIES, Brief, Outcome, Procedure, Step
from ..steps.json_protocol import Json
from ..units import Kind, UnitSystem
from .answers import validate_answer
from .session import Answered, Diverged, Session

PROCEDURES: Plugins[Procedure] = Plugins("procedure", lambda plugin: isinstance(plugin, Procedure))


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
        scope = _scope(job.site, tags)
        paused = [start for start in paused_runs(job) if _is_run_of(start, name, scope if tags else None)]
        if not tags and len(paused) != 1:
            scope = _only_system(job.site)
            paused = [start for start in paused if _is_run_of(start, name, scope)]
        self.brief = brief_from_json(paused[-1].detail_json) if paused else Brief(site=Site(), tags=scope)
        wanted = replace(self.brief, meters=meters or self.brief.meters, tolerance=tolerance or self.brief.tolerance)
        wanted = replace(wanted, bands={}) if tolerance else wanted
        self._job_bands = not tolerance and (not paused or paused[-1].detail_json.get("job_bands", False))
        if paused:
            self._resume(paused[-1].run, wanted)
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
        """Raises `Refused`, and stays at this step, if the answer cannot be used or cannot be saved."""
        answer, self.notice = validate_answer(self.step, given, display), ""
        self.session.require_possible(answer)
        if source == TYPED and "value" in answer and (accuracy := self._typed_accuracy()):
            detail = {"accuracy": accuracy} | (detail or {})
        answered = self.session.answered(answer, detail)
        source = SIMULATED if self.job.detail("simulation") else source
        self._add("answer", **answered.columns(), entered=entered, source=source, serial=serial)
        return answered

    def settle(self) -> None:
        """Journal what has followed from the answer just applied."""
        if self.session.lost_track:
            self._carry_on("A move could not be undone", self.brief)
        self._finish_if_done()

    def warning_on_pause(self) -> str:
        answers = [entry for entry in self.entries if entry.kind == "answer"]
        turned = (entry for entry in answers if "part" in entry.step_json and "setting" in entry.answer_json)
        parts = {
            f"the {entry.step_json['part']} of {entry.step_json['at']}": entry.answer_json["setting"]
            for entry in turned
        }
        shut = [what for what, setting in (last_settings(answers) | parts).items() if setting == 0]
        lists = (("Left shut", shut), ("Still commanded closed", commanded_closed(answers)))
        return " ".join(f"{what}: {', '.join(tags)}." for what, tags in lists if tags)

    def _typed_accuracy(self) -> float | None:
        is_temperature = QUANTITIES.get(getattr(self.step, "quantity", "")) is Kind.TEMPERATURE
        return self._details.thermometer_accuracy if is_temperature else None

    def _with_job_bands(self, brief: Brief) -> Brief:
        scopes = self._details.bands
        general = scopes.get(EVERYTHING, Tolerance())
        bands = {item.tag: band_for(item.tag, brief.site, scopes) for item in brief.site.equipment}
        return replace(brief, tolerance=general, bands={tag: band for tag, band in bands.items() if band != general})

    def _with_finals(self, brief: Brief) -> Brief:
        job_state, tags = JobState.of(self.job), [item.tag for item in brief.site.walk(*brief.tags)]
        finals = {tag: final for tag in tags if (final := job_state.final(tag))}
        setpoints = {tag: job_state.setpoints[tag].kpa for tag in tags if tag in job_state.setpoints}
        return replace(brief, finals=finals, setpoints=setpoints)

    def _start(self, brief: Brief) -> None:
        site = self.job.site.only(self.job.site[brief.tags[0]].system)
        answers = self.job.journal.entries("answer")
        turned = {tag: setting for tag, setting in last_settings(answers).items() if tag in site}
        told = variants(site, self.job.journal.entries("start"), answers)
        brief = replace(brief, site=site, standing=turned, variants=told)
        if reason := self.procedure.unfit(site, brief.tags):
            raise Refused(f"{self.procedure.title} does not suit {', '.join(brief.tags[:3])}: {reason}.")
        brief = self._with_job_bands(brief) if self._job_bands else brief
        brief = self._with_finals(brief) if self.procedure.rechecks else brief
        session = Session(self.procedure, brief)  # first, so that a run that is refused leaves no trace
        self.brief, self.session, self._id, self.entries = brief, session, secrets.token_hex(8), []
        about = {"procedure": self.name, "release": version("tabtool-hydronic"), "job_bands": self._job_bands}
        self._add("start", detail_json=about | brief_to_json(brief))
        self._finish_if_done()

    def _resume(self, run: str, wanted: Brief) -> None:
        self._id, self.entries = run, self.job.journal.of_run(run)
        if reason := self._why_not_resume(wanted):
            return self._carry_on(reason, wanted)
        history = [
            Answered(entry.step_json, entry.answer_json, entry.detail_json)
            for entry in self.entries
            if entry.kind == "answer"
        ]
        try:
            self.session = Session(self.procedure, self.brief, history)
        except Diverged:
            return self._carry_on("This release would ask different steps", wanted)
        except Exception as error:  # replaying would fail the same way for ever
            return self._carry_on(f"{report_fault(error)} The run could not be resumed", wanted)
        if self.session.lost_track:
            return self._carry_on("A move could not be undone", wanted)
        if history:
            self.notice = "Resumed. Check that the pump and the control valves are as you left them."
        return self._finish_if_done()

    def _why_not_resume(self, wanted: Brief) -> str:
        site = self.brief.site
        if wanted != self.brief:
            return "The meters or the tolerance have changed"
        if _hydraulics(site) != _hydraulics(self.job.site.only(self.job.site[self.brief.tags[0]].system)):
            return "The schedule has changed"
        if self.procedure.rechecks and self._with_finals(self.brief) != self.brief:
            return "The finals have changed"
        for entry in self.job.journal.answers_since(self._id):
            moved = entry.step_json.get("at") or next(iter(entry.step_json.get("tags", ())), "")
            if (
                moved in site
                and is_move(entry.step_json, entry.answer_json)
                and entry.step_json.get("position") != "open"
            ):
                return "Another run has moved this system since"
        return ""

    def _carry_on(self, reason: str, brief: Brief) -> None:
        self._add("carry-on", detail_json={"reason": reason})
        self._start(brief)
        self.notice = f"{reason}. All readings are kept, and the run carries on from the valves as they now stand."

    def _finish_if_done(self) -> None:
        if self.outcome and self.entries[-1].kind != "finish":
            self._add("finish", detail_json=outcome_to_json(self.outcome, self.simulated))

    def _add(self, kind: EntryKind, **fields: Any) -> None:
        entry = Entry(kind=kind, run=self._id, turn=len(self.entries), technician=self.technician, **fields)
        self.entries.append(self.job.journal.add(entry, after=self.entries[-1] if self.entries else None))


def paused_runs(job: Job) -> list[Entry]:
    """Their starts, oldest first, without those whose equipment has since been removed."""
    return [start for start in job.journal.unfinished() if all(tag in job.site for tag in start.detail_json["tags"])]


def _is_run_of(start: Entry, name: str, scope: tuple[str, ...] | None) -> bool:
    return start.detail_json["procedure"] == name and scope in (None, tuple(start.detail_json["tags"]))


def _scope(site: Site, tags: Sequence[str]) -> tuple[str, ...]:
    """The tags as the job spells them, in pipe order, without those that another of them feeds."""
    named = {site[tag].tag for tag in tags}
    if len(systems := {site[tag].system for tag in named}) > 1:
        raise Refused("These tags are in different systems. Run one system at a time.")
    in_order = (item.tag for item in site.in_pipe_order(*systems) if item.tag in named)
    return tuple(tag for tag in in_order if named.isdisjoint(above.tag for above in site.ancestors(tag)))


def _only_system(site: Site) -> tuple[str, ...]:
    """A standby pump, which feeds nothing of its own, is not a system to choose."""
    systems = [[root.tag for root in site.roots(system)] for system in site.systems]
    systems = [roots for roots in systems if site.terminals(*roots)] or systems
    if not systems:
        raise Refused("This job has no equipment yet. Import a schedule first.")
    if len(systems) > 1:
        choices = "; ".join(" ".join(roots[:4]) + (" ..." if roots[4:] else "") for roots in systems)
        raise Refused(f"This job has {len(systems)} systems. Name the tags of one: {choices}.")
    return tuple(systems[0])


def _hydraulics(site: Site) -> tuple[object, ...]:
    return [replace(item, location=None) for item in site.equipment], dict(site.systems), set(site.models)
