"""Journalling a correction, together with all that is worked out again from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...errors import Refused
from ...files import typed_line
from ...job import Job
from ...job.state.answer_history import retracted
from ...job.store.journal import SIMULATED, TYPED, Entry
from ...job.store.transactions import transaction
from ...steps import Result
from ...units import UnitSystem
from ..coefficient_memory import keep_for_later_jobs
from .consequences import Consequences
from .gauges import gives_kv
from .values import corrected_answer

_LEAST_DIGITS = 4  # of a row's name; fewer would often fit the wrong row


@dataclass(frozen=True)
class Corrected:
    """What came of a correction."""

    entry: Entry  # the answer, as it now reads
    changes: list[tuple[Result, Result]]  # each result that it changed, as it was and as it is


def find_row(job: Job, row: str) -> Entry:
    """Give the answer that `tabtool log` names so. A correction's own row stands for the answer that it corrects."""
    return _find_row(job.journal.entries("answer"), row)


def _find_row(answers: Sequence[Entry], row: str) -> Entry:
    name = row.strip().lower()
    fitting = [
        entry for entry in answers if any(named.digest.startswith(name) for named in (entry, *entry.corrections))
    ]
    if len(name) < _LEAST_DIGITS or not fitting:
        raise Refused(f"No answer has the row '{row}'. `tabtool log` gives the row of each.")
    if len(fitting) > 1:
        raise Refused(f"More than one row begins with '{row}'. Give all of it.")
    return fitting[0]


def correct(
    job: Job, row: str, value: str, *, why: str, technician: str, display: UnitSystem | None = None
) -> Corrected:
    """Put a value in the place of an earlier answer, or raise `Refused` and write nothing."""
    why = typed_line(why)
    if not why:
        raise Refused("A correction needs its reason.")
    with transaction(job.db, job.path):
        entries = job.journal.entries("start", "answer", "carry-on", "finish")
        answers = [entry for entry in entries if entry.kind == "answer"]
        entry = _find_row(answers, row)
        if (entry.run, entry.turn) in retracted(answers) and not entry.is_move:
            raise Refused("That answer was taken back, so nothing rests on it. Correct the one that took its place.")
        typed = corrected_answer(job, entry, value, display)
        draft = Entry(
            kind="correction",
            technician=technician,
            step_json=entry.as_recorded.step_json,
            answer_json=typed.answer,
            entered=typed.entered or None,
            source=SIMULATED if entry.source == SIMULATED else TYPED,
            detail_json={"corrects": entry.digest, "why": why},
        )
        consequences = Consequences(entries, job.journal.entries("correction"), draft)
        changes = consequences.changes()
        if typed.answer == entry.answer_json and not changes:
            raise Refused("That is what is on record already.")
        job.journal.append(replace(draft, detail_json=draft.detail_json | consequences.as_json()))
    keep_for_later_jobs(job)
    if entry.answer.coefficient or entry.answer.setting is not None or gives_kv(entry):
        keep_for_later_jobs(job)
    return Corrected(find_row(job, entry.digest), changes)
