"""Having a run's own procedure work its outcome out again from the corrected answers."""

from collections.abc import Sequence

from ...job.store.rows import Answered
from ...steps import Ask, Brief, Outcome, Procedure, Read, Step
from ...steps.json_protocol import Json, outcome_json
from ..answer_queue import Question
from ..comparing import is_same, require_same_outcome
from ..procedures import procedure_of
from ..session import Session
from .finished_run import CorrectedRun, flow_of

_MOST_NEW_STEPS = 20  # a procedure that asks for more after one correction is doing other work than was done
_NOT_ASKED = "it was not asked for before a reading was corrected"


def rerun(run: CorrectedRun) -> Outcome | None:
    """Give the outcome, or None if the procedure would now have done other work than was done."""
    start = run.start
    now = {answer.now.digest: answer.now for answer in run.answers}
    within_reach = {*start.inherited_rows, *(entry.digest for entry in run.own)}
    if any(answer.now.digest not in within_reach for answer in run.changed):
        return None
    inherited = [now.get(row, copy) for row, copy in zip(start.inherited_rows, start.inherited, strict=True)]
    try:
        procedure = procedure_of(start)
        as_it_was = Session(procedure, start.brief, [entry.as_recorded for entry in run.own], start.inherited).outcome
        if not as_it_was:
            return None
        require_same_outcome(outcome_json(as_it_was, False), outcome_json(run.recorded, False))
        outcome = _follow(procedure, run.brief, run, inherited)
    except Exception:  # the procedure has changed or gone, or was given decisions that were meant for other answers
        return None
    return outcome if outcome and _rests_on_last_readings(outcome, run) else None


def _follow(procedure: Procedure, brief: Brief, run: CorrectedRun, inherited: Sequence[Answered]) -> Outcome | None:
    session = Session(procedure, brief, run.own, inherited)
    for _ in range(_MOST_NEW_STEPS):
        if session.outcome or session.diverged:
            break
        answer = _answer_to_new_step(session.step, run)
        if answer is None:
            break
        session.apply(session.answered(answer))
    return session.outcome


def _answer_to_new_step(step: Step, run: CorrectedRun) -> Json | None:
    """Answer what was not asked at the time, without making anything up. Give None if it is work that was not done."""
    if isinstance(step, Read):
        for answer in reversed(run.changed):
            if Question.of(answer.now.step) == Question.of(step):
                return answer.now.answer_json  # it is doubted and asked for again, and the correction vouches for it
        is_optional = not step.gauge and step.quantity != "setting"
    else:
        is_optional = isinstance(step, Ask)
    return {"skip": _NOT_ASKED} if is_optional else None


def _rests_on_last_readings(outcome: Outcome, run: CorrectedRun) -> bool:
    """Say whether each measured flow is the last that was read. A rerun may pass a reading over, or miss a new Kv."""
    for result in outcome.results:
        readings = run.flow_readings.get(result.tag)
        is_from_its_valve = result.kv and result.flow_l_s is not None and result.basis == "measured"
        if readings and is_from_its_valve and not is_same(result.flow_l_s, flow_of(readings[-1].now)):
            return False
    return True
