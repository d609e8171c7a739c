"""Leading a technician who may put a valve off, or go to another, at any step."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeVar

from tabtool.steps import Answer, Confirm, Prompter, Set, Step, Steps
from tabtool.steps.known_ids import NOTHING_TO_DO_TOPIC

T = TypeVar("T")
Leaves = Callable[[Step, Answer], bool]  # says whether an answer ends the work in hand

_WHY_NOTHING = "To write down a reading there all the same, pause the run and use the worksheet."


class PutOff(Exception):
    """The technician has left the work in hand undone: for now, or to `go` to another tag."""

    def __init__(self, go: str | None = None) -> None:
        super().__init__()
        self.go = go


def is_detour(answer: Answer) -> bool:
    return bool(answer.later or answer.go)


def nothing_to_do(tag: str, text: str) -> Confirm:
    """Make the step that meets a technician who has gone to a tag where there is no work."""
    return Confirm(topic=NOTHING_TO_DO_TOPIC, at=tag, text=text, why=_WHY_NOTHING)


class Guide(Prompter):
    """A prompter that deals with `later` and `go`, so that `ask` never gives either.

    Work that can wait is done through `visit_each` or `try_now`, which drop it and let it start afresh another time.
    Any other step keeps its place, and is asked again after the detour.
    """

    def __init__(self) -> None:
        super().__init__()
        self.reason_to_stay: Callable[[Step], str] = lambda step: ""
        self.out_of_turn: Callable[[str], Steps[None]] | None = None  # the work at a tag that the technician picks
        self.promised: set[str] = set()  # the tags that a round must not pass over, being picked or put off
        self._leaves: Leaves = lambda step, answer: False
        self._visited: set[str] = set()
        self._just_put_off: str | None = None
        self._just_turned: str | None = None

    def ask(self, step: Step) -> Steps[Answer]:
        reason = self.reason_to_stay(step)
        if reason:
            step = replace(step, must_stay=reason)
        # A turn is not known until the reading after it, so the two are never parted.
        follows_a_turn = step.at is not None and step.at == self._just_turned
        while True:
            if step.at is not None and step.at == self._just_put_off:
                self.warn(f"Nothing else can be done before {step.at}. Do it when you can, skip it, or pause.")
            answer = yield from super().ask(step)
            self._just_put_off = step.at if answer.later else None
            self._just_turned = step.at if isinstance(step, Set) and answer.setting is not None else None
            if not follows_a_turn and self._leaves(step, answer):
                raise PutOff(answer.go)
            if not is_detour(answer):
                return answer
            if answer.go and answer.go != step.at:
                yield from self._go_to(answer.go, step)

    def try_now(self, work: Steps[object], at: str | None = None) -> Steps[bool]:
        """Carry out work that can wait, and say whether it was done. With `at`, only a step there can put it off."""
        try:
            with self.leaving(lambda step, answer: bool(answer.later) and at in (None, step.at)):
                yield from work
        except PutOff:
            return False
        return True

    def visit_each(self, tags: Sequence[str], visit: Callable[[str, int], Steps[T]]) -> Steps[dict[str, T]]:
        """Visit each tag, and give what the visits gave in the order of `tags`. A visit is also told its number.

        A tag that is put off goes to the end of the round, so those that wait are come back to oldest first.
        """
        waiting = deque(tags)
        found: dict[str, T] = {}

        def leaves(step: Step, answer: Answer) -> bool:
            goes_to_another = answer.go in waiting if answer.go and not self.out_of_turn else False
            return step.at == tag and (bool(answer.later) or goes_to_another)

        while waiting:
            tag = waiting.popleft()
            try:
                with self.leaving(leaves):
                    found[tag] = yield from visit(tag, len(found) + 1)
                self._visited.add(tag)
            except PutOff as detour:
                self.promised.add(detour.go or tag)
                if detour.go:
                    waiting.remove(detour.go)
                    waiting.extendleft((tag, detour.go))
                else:
                    waiting.append(tag)
        return {tag: found[tag] for tag in tags}

    @contextmanager
    def leaving(self, leaves: Leaves) -> Iterator[None]:
        """Meanwhile, raise `PutOff` at any answer that `leaves` picks."""
        before = self._leaves
        self._leaves = leaves
        try:
            yield
        finally:
            self._leaves = before

    @contextmanager
    def staying(self, reason: str) -> Iterator[None]:
        """Meanwhile, have every detour refused with this reason."""
        before = self.reason_to_stay
        self.reason_to_stay = lambda step: reason
        try:
            yield
        finally:
            self.reason_to_stay = before

    def say_nothing_to_do(self, tag: str, text: str) -> Steps[None]:
        yield from self.ask(nothing_to_do(tag, text))

    def _go_to(self, tag: str, interrupted: Step) -> Steps[None]:
        """Meet the technician at each tag that they pick, and then say where the run goes on."""
        destination: str | None = tag
        while destination and destination != interrupted.at:
            try:
                with self.leaving(lambda step, answer: is_detour(answer)):
                    yield from self._work_at(destination)
                destination = None
            except PutOff as detour:
                destination = detour.go
        if interrupted.at:
            self.warn(f"The method goes on at {interrupted.at}.")

    def _work_at(self, tag: str) -> Steps[None]:
        if self.out_of_turn:
            return self.out_of_turn(tag)
        if tag in self._visited:
            return self.say_nothing_to_do(tag, f"{tag} is done. To change what was entered there, correct the answer.")
        return self.say_nothing_to_do(tag, f"There is nothing to do at {tag} at this stage.")
