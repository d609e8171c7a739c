"""A procedure under way, with no file behind it. Going back and resuming both replay the answers that stand."""

import json
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any

from ..errors import Refused
from ..job.store.rows import Answered
from ..steps import Answer, Brief, Decide, Outcome, Procedure, Step
from ..steps.json_protocol import Json, step_json
from ..units import Words
from .answer_queue import AnswerQueue, Diverged
from .going_back import AnswerHistory
from .own_terms import as_carried_out
from .scales import with_scale


class Session:
    """Drives a procedure's generator: first through the answers in `history`, then one answer at a time."""

    def __init__(
        self, procedure: Procedure, brief: Brief, history: Iterable[Answered] = (), inherited: Sequence[Answered] = ()
    ) -> None:
        self._procedure, self._brief, self._inherited = procedure, brief, inherited
        self.outcome: Outcome | None = None
        self.diverged = False  # the procedure no longer does the work that was recorded
        self._history = AnswerHistory(history)
        self._new_decisions: list[Any] = []  # made since the last answer, and journalled with the next
        self._replay()

    @property
    def step(self) -> Step:
        """What to do now. While there is no outcome, there is always a step."""
        return self._history.step_to_restore(self._shown) or self._shown

    @property
    def notice(self) -> Words:
        return self._history.notice(self._shown)

    @property
    def lost_track(self) -> bool:
        """Whether something could not be turned back, so that the procedure's picture is wrong."""
        return self._history.lost_track

    @property
    def repeats_left_over(self) -> list[Answered]:
        return self._queue.repeats_left_over

    def as_json(self) -> Json:
        step = step_json(self.step, self.notice)
        if self._history.step_to_restore(self._shown):
            step["restores"] = True
        return step

    def require_possible(self, answer: Json) -> None:
        if "back" in answer and not self._history.standing:
            raise Refused("This is the first step, so there is none to go back to.")
        if "later" in answer or "go" in answer:
            self._require_detour(answer.get("go"))

    def _require_detour(self, destination: str | None) -> None:
        step, site = self.step, self._brief.site
        if not self._procedure.takes_detours:
            raise Refused(f"{self._procedure.title} works in a fixed order. Answer this step, or skip it.")
        if self._history.step_to_restore(self._shown):
            raise Refused("This has to be turned back first. If it cannot be, skip this step.")
        if step.must_stay:
            raise Refused(step.must_stay)
        if destination is None:
            if not step.at:
                raise Refused("This step is not at a valve, so it cannot be put off. Answer it, or skip it.")
            return
        item = site[destination]
        if set(self._brief.tags).isdisjoint(above.tag for above in (item, *site.ancestors(item.tag))):
            raise Refused(f"{item.tag} is not part of this run.")

    def answered(self, answer: Json, detail: Json | None = None) -> Answered:
        """Give the step in hand with its answer, as the journal keeps it."""
        step, detail = self.as_json(), dict(detail or {})
        if "go" in answer:
            answer = {"go": self._brief.site[answer["go"]].tag}  # as the job spells it
        goes_on = not (answer.keys() & {"back", "note"} or step.get("restores"))
        if goes_on and self._new_decisions:
            detail["decisions"] = self._new_decisions
        if self._queue.adapted:
            detail["procedure_changed"] = True
        return Answered(step_json=as_carried_out(step, answer), answer_json=answer, detail_json=detail)

    def apply(self, answered: Answered, decided: Sequence[Any] = ()) -> None:
        """Take an answer in. `decided` is what a recording says was decided next.

        The job is not touched, so any thread may call this.
        """
        self._history.add(answered)
        if answered.answer.back:
            self._replay()
        elif answered.answer.note is None and not answered.step.restores:
            self._queue.add(answered)
            self._spare_decisions, self._new_decisions = deque(decided), []
            self._go_on(self._asked)

    def _replay(self) -> None:
        standing, to_redo = self._history.standing, self._history.to_redo
        self._steps, self.outcome = self._procedure.run(self._brief), None
        self._queue = AnswerQueue(standing, self._inherited)
        self._journalled_decisions = deque(made for answered in standing for made in answered.detail.decisions)
        # What led up to an answer that has been taken back need not be worked out again.
        self._spare_decisions = deque(to_redo.detail.decisions if to_redo else ())
        self._new_decisions = []
        self._go_on(None)

    def _go_on(self, step: Step | None) -> None:
        """Run the procedure from `step`, or from its start, until it asks what has no answer yet."""
        has_begun = step is not None
        try:
            step = step or next(self._steps)
            while True:
                found = self._decide(step) if isinstance(step, Decide) else self._queue.take(step)
                if isinstance(found, Step):
                    self._asked: Step = step
                    self._shown: Step = with_scale(found, self._brief.site)
                    return
                has_begun = has_begun or not isinstance(step, Decide)
                step = self._steps.send(found)
        except StopIteration as end:
            self._finish(end.value)
        except Diverged:
            self.diverged = True
        except Refused as fault:
            if has_begun:  # its answer is journalled and taken in, so the step cannot be asked again
                raise RuntimeError(f"{self._procedure.title} cannot go on. {fault}") from fault
            raise

    def _finish(self, outcome: Outcome) -> None:
        try:
            self._queue.require_used_up()
        except Diverged:
            self.diverged = True
        else:
            self.outcome = outcome

    def _decide(self, step: Decide) -> Answer:
        if self._journalled_decisions:
            return Answer(decision=self._journalled_decisions.popleft())
        if self._spare_decisions:
            decision = self._spare_decisions.popleft()
        else:
            # Through JSON even when fresh, so that the procedure sees the same on every replay.
            decision = json.loads(json.dumps(step.work()))
        self._new_decisions.append(decision)
        return Answer(decision=decision)
