"""Journalling an entry on the worksheet, all or nothing."""

import secrets
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from typing import Any

from ...errors import Refused
from ...job import Job
from ...job.report_details import Details
from ...job.state.answer_history import variants
from ...job.state.status import JobState, Status
from ...job.store.journal import SIMULATED, TYPED, Entry, EntryKind
from ...job.store.serialization import brief_to_json, outcome_to_json
from ...site import Site
from ...site.tolerance import band_for
from ...steps import QUANTITIES, Brief, Outcome
from ...steps.known_ids import WORKSHEET
from ...units import Ambiguous, Kind, UnitSystem, Words
from ..answers import validate_answer
from ..session import Session
from .advice import advice
from .procedure import PROCEDURE
from .values import Sampled, Values, as_answer, in_order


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
    brief = _brief(state, details, tag, in_order(values))
    draft = _Draft(brief, technician, simulated=bool(job.detail("simulation")))
    for key in brief.given:
        try:
            draft.answer(key, values[key], display, details)
        except Ambiguous as fault:
            fault.args = (f"{key} at {tag}: {fault}",)
            raise
        except Refused as fault:
            raise Refused(f"{key} at {tag}: {fault}") from fault
    outcome = draft.finish()
    for entry in job.journal.add_run(draft.entries):
        state.apply(entry)
    return Recorded(state, state.statuses[tag], outcome, advice(outcome))


def _brief(state: JobState, details: Details, tag: str, keys: tuple[str, ...]) -> Brief:
    site = state.site
    setting = state.stands_at.get(tag)
    fitted = {}
    if len(site.models_of(tag)) > 1:
        fitted = variants(site, state.starts.values(), state.answers)
    return Brief(
        site=_alone(site, tag),
        tags=(tag,),
        tolerance=band_for(tag, site, details.bands),
        standing={} if setting is None else {tag: setting},
        variants={tag: fitted[tag]} if tag in fitted else {},
        given=keys,
    )


def _alone(site: Site, tag: str) -> Site:
    """Give a site of one item. It carries the design flow that it has from what it feeds."""
    item = site[tag]
    design = site.design_flow(tag)
    if not design and item.kind.drives_water:
        design = round(site.connected_flow(tag), 12)
    item = replace(item, parent=None, design_flow_l_s=design)
    return Site((item,), {item.system: site.fluid(tag)}, tuple(site.models_of(tag)))


class _Draft:
    """The journal rows of an entry, which are gathered before any is written."""

    def __init__(self, brief: Brief, technician: str, simulated: bool) -> None:
        self._technician = technician
        self._simulated = simulated
        self._id = secrets.token_hex(8)
        self._session = Session(PROCEDURE, brief)
        self.entries: list[Entry] = []
        about = {"procedure": WORKSHEET, "revision": PROCEDURE.revision, "release": _release(), "job_bands": True}
        self._add("start", detail_json=about | brief_to_json(brief) | {"given": list(brief.given)})

    def answer(self, key: str, value: str | Sampled, display: UnitSystem | None, details: Details) -> None:
        step = self._session.step
        typed = as_answer(key, value, step, display)
        answer = validate_answer(step, typed.answer, display or UnitSystem.SI)
        source = typed.origin.get("source", TYPED)
        detail = typed.origin.get("detail")
        if source == TYPED and QUANTITIES.get(key) is Kind.TEMPERATURE and details.thermometer_accuracy:
            detail = {"accuracy": details.thermometer_accuracy}
        answered = self._session.answered(answer, detail)
        self._add(
            "answer",
            **answered.columns(),
            entered=typed.entered or None,
            source=SIMULATED if self._simulated else source,
            serial=typed.origin.get("serial"),
        )
        self._session.apply(answered)

    def finish(self) -> Outcome:
        outcome = self._session.outcome
        assert outcome
        simulated = any(entry.source == SIMULATED for entry in self.entries)
        self._add("finish", detail_json=outcome_to_json(outcome, simulated))
        return outcome

    def _add(self, kind: EntryKind, **fields: Any) -> None:
        self.entries.append(
            Entry(kind=kind, run=self._id, turn=len(self.entries), technician=self._technician, **fields)
        )


@cache
def _release() -> str:
    return version("tabtool-hydronic")
