"""The valves that a run has put off, worked out from its answers alone."""

from ..steps.known_ids import NOTHING_TO_DO_TOPIC
from .going_back import AnswerHistory
from .run import Run

LATER_REASON = "not accessible for now"  # where the technician gives none


def waiting_tags(run: Run) -> list[str]:
    """Give the tags that were put off and have not been worked at since, the one that has waited longest first."""
    history = AnswerHistory(entry for entry in run.entries if entry.kind == "answer")
    waiting: dict[str, None] = {}
    for answered in history.standing:
        step, answer = answered.step, answered.answer
        if answer.go is not None or step.topic == NOTHING_TO_DO_TOPIC:
            continue
        waiting.pop(step.at, None)
        if answer.later is not None:
            waiting[step.at] = None
    return list(waiting)
