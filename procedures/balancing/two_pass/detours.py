"""Letting the technician put a valve off or go to another, at any step."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from tabtool.steps import Answer, Confirm, Decide, Step, Steps

T = TypeVar("T")


class Detours:
    """Catches the answers `later` and `go`, so that the steps of a run need not know of them.

    `describe` says why there is nothing to do at a tag.
    """

    def __init__(self, describe: Callable[[str], str]) -> None:
        self._describe = describe
        self._at_a_stop = False

    def end_stop(self, steps: Steps[object], reason_to_stay: Callable[[], str]) -> Steps[Answer | None]:
        """Carry out the steps of one stop. If one is answered `later` or `go`, drop the rest and give that answer."""
        self._at_a_stop = True
        try:
            step = next(steps)
            while True:
                if not isinstance(step, Decide):
                    step = replace(step, must_stay=reason_to_stay())
                answer = yield step
                if answer.later or answer.go:
                    steps.close()
                    return answer
                step = steps.send(answer)
        except StopIteration:
            return None
        finally:
            self._at_a_stop = False

    def whole_run(self, steps: Steps[T]) -> Steps[T]:
        """Carry out a run. Its opening and closing steps keep their order, so each is asked again after a detour."""
        try:
            step = next(steps)
            while True:
                answer = yield step
                while (answer.later or answer.go) and not self._at_a_stop:
                    answer = yield from self._come_back_to(step, answer)
                step = steps.send(answer)
        except StopIteration as end:
            result: T = end.value
            return result

    def _come_back_to(self, step: Step, detour: Answer) -> Steps[Answer]:
        if not detour.go:
            return (yield replace(step, warning="The run cannot go on without this. Do it, skip it, or pause."))
        if detour.go != step.at:
            answer = yield replace(self.nothing_to_do(detour.go), stage=step.stage)
            if answer.go:
                return answer
        return (yield step)

    def nothing_to_do(self, tag: str) -> Confirm:
        return Confirm(topic="nothing-to-do", at=tag, text=self._describe(tag))
