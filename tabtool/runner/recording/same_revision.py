"""Repeating a recorded run step by step. Only its wording may have changed."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from ...errors import Refused
from ...job.store.rows import Answered, RecordedStep
from ...job.store.serialization import outcome_to_json
from ...steps import Procedure
from ...steps.json_protocol import Json, outcome_json
from ..answer_queue import Question
from ..answers import validate_answer
from ..comparing import is_same, require_same_outcome
from ..session import Session
from .lines import MALFORMED, Line, RunRows


def repeat_run(procedure: Procedure, rows: RunRows, start: Line, lines: Sequence[Line]) -> None:
    """Give the procedure the recorded answers, and raise `Refused` at the first step or result that differs."""
    with start.blamed():
        session = Session(procedure, rows.start.brief, inherited=rows.start.inherited)
    for place, line in enumerate(lines):
        with line.blamed() as fields:
            if "step" in fields:
                answered = _repeat_step(session, fields)
                rows.add("answer", fields, **answered.columns())
                session.apply(answered, _decided_after(lines, place))
            elif "done" in fields:
                _finish(session, rows, fields)
            else:
                rows.add("carry-on", fields, detail_json=fields["carry-on"])


def _repeat_step(session: Session, line: Json) -> Answered:
    recorded = Answered(step_json=line["step"], answer_json=line["answer"])
    if session.outcome or session.lost_track:
        raise Refused(f"the run has ended, but the recording goes on with '{recorded.step.text}'")
    asked_json = session.as_json()
    asked = RecordedStep.from_json(asked_json)
    difference = _step_difference(asked, recorded.step.as_asked)
    if not difference and not _same_checklist(asked, recorded, has_ids="item_ids" in asked_json):
        difference = "items"
    if difference:
        raise Refused(f"the steps differ in '{difference}'. Recorded: '{recorded.step.text}' Asked now: '{asked.text}'")
    given = recorded.answer_json
    if recorded.answer.choice is not None:
        given = {"text": next(choice for choice in asked.choices if choice.id == recorded.answer.choice)}
    answer = validate_answer(session.step, given)
    session.require_possible(answer)
    return session.answered(answer, line.get("detail"))


def _step_difference(asked: RecordedStep, recorded: RecordedStep) -> str:
    for key in (*Question._fields, "setting", "target", "meter", "restores"):
        if not is_same(getattr(asked, key), getattr(recorded, key)):
            return key
    if [choice.id for choice in asked.choices] != [choice.id for choice in recorded.choices]:
        return "choices"
    return ""


def _same_checklist(asked: RecordedStep, recorded: Answered, has_ids: bool) -> bool:
    """Compare items by id. A plugin's plain strings may be reworded, but what was unticked must be where it was."""
    now, then = [item.id for item in asked.items], [item.id for item in recorded.step.items]
    if has_ids:
        return now == then
    unticked = {item.id for item in recorded.answer.unticked}
    is_reworded_only = len(now) == len(then) and all(
        new == old or (new not in then and old not in now) for new, old in zip(now, then, strict=True)
    )
    return is_reworded_only or not unticked


def _finish(session: Session, rows: RunRows, line: Json) -> None:
    if not session.outcome:
        raise Refused(f"the recording ends its run, but the run asks: '{session.as_json()['text']}'")
    simulated = rows.simulated
    require_same_outcome(outcome_json(session.outcome, simulated), line["done"])
    rows.add("finish", line, detail_json=outcome_to_json(session.outcome, simulated))


def _decided_after(lines: Sequence[Line], place: int) -> list[Any]:
    """Give what was decided on the way to the next step. It is kept with that step's answer, past any notes."""
    with suppress(*MALFORMED):  # which is told when that line's turn comes
        for following in range(place + 1, len(lines)):
            line = lines[following].json
            if "note" not in line["answer"]:
                return list(line.get("detail", {}).get("decisions", ()))
    return []
