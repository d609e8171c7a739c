"""Handing a run's recorded answers back to its procedure, which a later release may have changed.

Questions and checklists are matched by topic and id, in whatever order they come. Work on the water is stricter: moves
must come in the order in which they were made, and a reading holds only until the next move.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

from ..hydraulics.valves import METER_NOISE
from ..job.store.rows import Answered, RecordedStep
from ..site.fields import rounded
from ..steps import QUANTITIES, Answer, Ask, Command, Confirm, Label, Read, Step
from ..steps.labels import id_of
from ..units import Kind

_TOO_LATE = "it was not asked for when this run began, and valves have been turned since"


class Diverged(Exception):
    """The procedure no longer does the work that was recorded."""


class Question(NamedTuple):
    """What makes two steps the same. A `set` may now ask for another setting: its answer says what was really set."""

    do: str
    at: str
    part: str
    watch: str
    quantity: str
    topic: str
    tags: tuple[str, ...]
    position: str | None

    @classmethod
    def of(cls, step: Step | RecordedStep) -> "Question":
        if isinstance(step, RecordedStep):
            step = step.as_asked
        return cls(
            do=step.do,
            at=step.at or "",
            part=step.part,
            watch=getattr(step, "watch", ""),
            quantity=getattr(step, "quantity", ""),
            topic=getattr(step, "topic", ""),
            tags=tuple(getattr(step, "tags", ())),
            position=getattr(step, "position", None),
        )


class AnswerQueue:
    """The answers that a procedure has not been sent yet.

    `inherited` are from the run that this one took over from. They are used if they are asked for.
    """

    def __init__(self, answers: Iterable[Answered], inherited: Sequence[Answered] = ()) -> None:
        self.adapted = False  # the procedure has asked something other than what was answered next
        self._questions: dict[Question, list[Answered]] = {}
        self._water_work: deque[Answered] = deque()
        self._in_order: deque[Answered] = deque()
        self._read_since_move: set[Question] = set()
        self._inherited = {id(answered) for answered in inherited}
        self._opened_before: set[str] = set()  # the control valves that inherited answers have opened
        for answered in inherited:
            if opens_controls(answered):
                self._opened_before.update(answered.step.tags)
            else:
                self._file(answered)
        for answered in answers:
            self.add(answered)

    def add(self, answered: Answered) -> None:
        self._in_order.append(answered)
        self._file(answered)

    def _file(self, answered: Answered) -> None:
        if answered.step.is_question:
            self._questions.setdefault(Question.of(answered.step), []).append(answered)
        else:
            self._water_work.append(answered)

    def take(self, step: Step) -> Answer | Step:
        """Give the recorded answer to a step, or else the step that the technician must be asked."""
        found: Answer | Step
        if isinstance(step, Confirm):
            found = self._take_checklist(step)
        elif isinstance(step, Ask):
            found = self._take_reply(step)
        elif isinstance(step, Command) and self._opened_before and step.position == "open" and step.was is None:
            found = self._take_opening_command(step)
        else:
            found = self._take_water_work(step)
        if isinstance(found, Step) and self._in_order:
            self.adapted = True
        return found

    @property
    def repeats_left_over(self) -> list[Answered]:
        """The readings that are still waiting, though the procedure has had one of the same since the last move."""
        readings = takewhile(lambda answered: not answered.is_move, self._water_work)
        return [answered for answered in readings if Question.of(answered.step) in self._read_since_move]

    def require_used_up(self) -> None:
        """Check, when the procedure has ended, that it passed over nothing that matters."""
        for answered in self._water_work:
            self._pass_over(answered)

    def _note_used(self, answered: Answered) -> None:
        if self._in_order and self._in_order[0] is answered:
            self._in_order.popleft()
        elif id(answered) not in self._inherited:
            self.adapted = True

    def _take_reply(self, step: Ask) -> Answer | Step:
        waiting = self._questions.get(Question.of(step), [])
        while waiting:
            answered = waiting.pop(0)
            self._note_used(answered)
            answer = _as_reply(step, answered)
            if answer is not None:
                return answer
            self.adapted = True
        return step

    def _take_checklist(self, step: Confirm) -> Answer | Step:
        """Join the ticks that are on record. Items that have been added since are asked on their own."""
        waiting = self._questions.get(Question.of(step), [])
        if not waiting:
            return step
        first = waiting[0]
        if not (first.answer.ok or first.answer.unticked):  # skipped, put off, or refused as a whole
            self._note_used(waiting.pop(0))
            return _as_answer(first)

        wanted = [id_of(item) for item in step.items]
        ticks, used = _joined_ticks(waiting, wanted)
        added = [place for place, item in enumerate(wanted) if item not in ticks]
        if added:
            return _only_items(step, added)

        for answered in used:
            self._note_used(answered)
        waiting[:] = [answered for answered in waiting if all(answered is not taken for taken in used)]
        unticked = tuple(place for place, item in enumerate(wanted) if not ticks[item])
        return Answer(ok=not unticked, unticked=unticked)

    def _take_opening_command(self, step: Command) -> Answer | Step:
        """Ask only for the control valves that have been added since the others were opened."""
        added = tuple(tag for tag in step.tags if tag not in self._opened_before)
        if not added:
            return Answer(ok=True)
        step = replace(step, tags=added, warning="Only the control valves that are new to this run are listed.")
        for answered in self._water_work:
            if Question.of(answered.step) == Question.of(step):
                self._note_used(answered)
                self._water_work.remove(answered)
                return _as_answer(answered)
        return step

    def _take_water_work(self, step: Step) -> Answer | Step:
        question = Question.of(step)
        for place, answered in enumerate(self._water_work):
            if Question.of(answered.step) == question:
                self._remove(place, answered, question)
                return _as_answer(answered)
            if answered.is_move and id(answered) in self._inherited:
                raise Diverged  # rather than skip what a change has made necessary
            if answered.is_move:
                return self._answer_too_late(step)
        return step

    def _remove(self, place: int, answered: Answered, question: Question) -> None:
        self._note_used(answered)
        del self._water_work[place]
        if not answered.is_move:
            self._read_since_move.add(question)
            return
        for _ in range(place):
            self._pass_over(self._water_work.popleft())
        self._read_since_move.clear()

    def _pass_over(self, answered: Answered) -> None:
        """Let a reading go unused. One that took the place of an earlier reading cannot, and nor can a move."""
        if answered.is_move or Question.of(answered.step) in self._read_since_move:
            raise Diverged

    def _answer_too_late(self, step: Step) -> Answer:
        """Skip a new reading whose moment has passed. A new move, flow or setting means that the method has changed."""
        if not isinstance(step, Read) or step.gauge or step.quantity == "setting":
            raise Diverged
        self.adapted = True
        return Answer(skip=_TOO_LATE)


def opens_controls(answered: Answered) -> bool:
    """Say whether an answer took control valves out of automatic control and opened them."""
    step = answered.step
    return step.position == "open" and step.position_before is None and answered.is_move


def _joined_ticks(answers: list[Answered], wanted: list[str]) -> tuple[dict[str, bool], list[Answered]]:
    """Join the first answer's ticks with those of later ones that add a wanted item. Give the answers used too."""
    ticks, used = _ticks(answers[0]), [answers[0]]
    for later in answers[1:]:
        later_ticks = _ticks(later)
        if any(item in later_ticks and item not in ticks for item in wanted):
            ticks = later_ticks | ticks
            used.append(later)
    return ticks, used


def _ticks(answered: Answered) -> dict[str, bool]:
    """Say, by its id, whether each item of a checklist was confirmed."""
    answer = answered.answer
    if not (answer.ok or answer.unticked):
        return {item.id: False for item in answered.step.items}
    unticked = {item.id for item in answer.unticked}
    return {item.id: item.id not in unticked for item in answered.step.items}


def _only_items(step: Confirm, places: list[int]) -> Confirm:
    return replace(
        step,
        items=tuple(step.items[place] for place in places),
        reported_as=tuple(step.reported_as[place] for place in places if step.reported_as),
        warning="This checklist has grown since you answered it. Only what is new is listed.",
    )


def _as_reply(step: Ask, answered: Answered) -> Answer | None:
    """Put a recorded reply in the step's present words. Give None if the step would no longer take it."""
    answer = answered.answer
    if answer.text is None:
        return _as_answer(answered)
    if step.kind and not _is_in_range(answer.value, step):
        return None
    if not step.choices:
        return Answer(text=answer.text, value=answer.value)
    chosen = answer.choice or id_of(answer.text)
    for choice in step.choices:
        if id_of(choice) == chosen:
            own_id = choice.id if isinstance(choice, Label) else choice
            return Answer(text=choice, choice=own_id, value=answer.value)
    return None


def _is_in_range(value: float | None, step: Ask) -> bool:
    """The journal rounds a figure, so one that was typed at an end of its range may lie just past it."""
    return value is not None and rounded(step.least) <= value <= rounded(step.most)


def _as_answer(answered: Answered) -> Answer:
    """Give an answer as the procedure is sent it. A pressure within the meter's noise is zero."""
    answer, value = answered.answer, answered.answer.value
    if value is not None and QUANTITIES.get(answered.step.quantity) is Kind.DP and value <= METER_NOISE:
        value = 0.0
    return Answer(
        skip=answer.skip,
        later=answer.later,
        go=answer.go,
        ok=answer.ok,
        setting=answer.setting,
        value=value,
        accuracy=answered.detail.accuracy,
        points=answered.detail.points,
        supply_change=answered.detail.supply_change,
        estimate=answered.detail.estimate,
        not_so=answered.detail.not_so,
        gauge=answered.step.gauge if answered.step.asked else None,
        coefficient=answer.coefficient,
    )
