"""Journalling an entry on the worksheet, all or nothing."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from typing import Any, NamedTuple

from ...errors import Refused
from ...job import Job
from ...job.report_details import Details
from ...job.state.status import JobState, Status
from ...job.store.journal import SIMULATED, TYPED, Entry, EntryKind
from ...job.store.serialization import brief_to_json, outcome_to_json
from ...steps import QUANTITIES, Brief, Outcome, Result
from ...steps.known_ids import WORKSHEET
from ...units import Kind, UnitSystem, Words
from ..answers import validate_answer
from ..coefficient_memory import keep_for_later_jobs
from ..pump_speed import in_per_cent
from ..session import Session
from .advice import advice
from .on_record import brief_for, may_have_been_turned, typed_coefficients, typed_points, with_coefficient
from .procedure import PROCEDURE, steps_of
from .values import SETTING, Sampled, Values, as_answer, in_order
from .visit import Visit


@dataclass(frozen=True)
class Recorded:
    """What came of an entry."""

    state: JobState  # of the job, with the entry in it
    status: Status  # of its tag
    outcome: Outcome  # of the entry alone, which has no result unless a flow or a valve's pressure was read
    advice: Words


def record(
    job: Job, state: JobState, tag: str, values: Values, *, technician: str, display: UnitSystem | None = None
) -> Recorded:
    """Write down what was read or set at one tag, or raise `Refused` and write nothing."""
    tag = job.site[tag].tag
    details = Details.of(job)
    writer = _Writer(job, technician, display, bool(job.detail("simulation")), details.thermometer_accuracy)
    status = state.flow_status(tag)
    before = None if status.outdated else status.result
    draft = _Draft(brief_for(state, details, tag, in_order(values)), values, writer)
    gives_coefficient = draft.visit.given is not None
    if "dp" in values and not gives_coefficient:  # only now is the setting known that it is to be looked up at
        draft = _Draft(with_coefficient(job, state, draft.visit), values, writer)
    if _rests_on_doubtful_setting(state, draft):
        draft = _Draft(replace(draft.visit.brief, standing={tag: None}), values, writer)
    for entry in job.journal.add_run(draft.entries):
        state.apply(entry)
    if gives_coefficient:
        keep_for_later_jobs(job, typed_coefficients(state))
    next_step = advice(draft.visit, draft.result, before, typed_points(job, state, draft.visit))
    return Recorded(state, state.statuses[tag], draft.outcome, next_step)


class _Writer(NamedTuple):
    """Who writes an entry, and how its typed values are to be taken."""

    job: Job
    technician: str
    display: UnitSystem | None
    simulated: bool
    thermometer_accuracy: float | None


class _Draft:
    """The journal rows of an entry, which are all made before any is written."""

    def __init__(self, brief: Brief, values: Values, writer: _Writer) -> None:
        self._writer = writer
        self._id = secrets.token_hex(8)
        self.visit = Visit(brief)
        self._session = Session(replace(PROCEDURE, run=lambda _: steps_of(self.visit)), brief)
        self.entries: list[Entry] = []

        about = {"procedure": WORKSHEET, "revision": PROCEDURE.revision, "release": _release(), "job_bands": True}
        self._add("start", detail_json=about | brief_to_json(brief))
        for key in brief.given:
            with _naming(key, self.visit.tag):
                self._answer(key, values[key])
        assert self._session.outcome
        self.outcome = self._session.outcome
        simulated = any(entry.source == SIMULATED for entry in self.entries)
        self._add("finish", detail_json=outcome_to_json(self.outcome, simulated))

    @property
    def result(self) -> Result | None:
        return next(iter(self.outcome.results), None)

    def _answer(self, key: str, value: str | Sampled) -> None:
        writer = self._writer
        step = self._session.step
        typed = as_answer(key, value, step, writer.display)
        given = in_per_cent(writer.job, step.at, typed.answer)
        answer = validate_answer(step, given, writer.display or UnitSystem.SI)
        source = typed.origin.get("source", TYPED)
        detail = typed.origin.get("detail")
        if source == TYPED and QUANTITIES.get(key) is Kind.TEMPERATURE and writer.thermometer_accuracy:
            detail = {"accuracy": writer.thermometer_accuracy}
        if key == SETTING and self.visit.is_turn(answer["setting"]):
            detail = {"turned": True}
        answered = self._session.answered(answer, detail)
        self._add(
            "answer",
            **answered.columns(),
            entered=typed.entered or None,
            source=SIMULATED if writer.simulated else source,
            serial=typed.origin.get("serial"),
        )
        self._session.apply(answered)

    def _add(self, kind: EntryKind, **fields: Any) -> None:
        technician = self._writer.technician
        self.entries.append(Entry(kind=kind, run=self._id, turn=len(self.entries), technician=technician, **fields))


def _rests_on_doubtful_setting(state: JobState, draft: _Draft) -> bool:
    visit, result = draft.visit, draft.result
    if not result or visit.gave_setting or visit.setting is None:
        return False
    return may_have_been_turned(state, result, bool(result.kv) and visit.kv_follows_setting)


@contextmanager
def _naming(key: str, tag: str) -> Iterator[None]:
    """Put the key and the tag in front of a refusal. It stays the same error, since a screen asks about `Ambiguous`."""
    try:
        yield
    except Refused as fault:
        fault.args = (f"{key} at {tag}: {fault}",)
        raise


@cache
def _release() -> str:
    return version("tabtool-hydronic")
