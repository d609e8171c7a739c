"""Letting the technician put a valve off or go to another, at any step of a stop."""

from dataclasses import replace

from tabtool.steps import Answer, Decide, Steps

from ...common.guide import is_detour
from .progress import Progress


def until_detour(steps: Steps[object], progress: Progress) -> Steps[Answer | None]:
    """Carry out the steps of one stop. If one is answered `later` or `go`, drop the rest and give that answer.

    Unlike the other balances, this may part a turn from its reading, since the fit knows of the turn.
    """
    try:
        step = next(steps)
        while True:
            if not isinstance(step, Decide):
                step = replace(step, must_stay=progress.reason_to_stay() or step.must_stay)
            answer = yield step
            if answer.supply_change:
                progress.change_shown_on = progress.model.visit
            if is_detour(answer):
                steps.close()
                return answer
            step = steps.send(answer)
    except StopIteration:
        return None
