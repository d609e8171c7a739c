"""A procedure under way, with no file behind it. Going back and resuming both replay the answers that stand."""

import json
from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple

from ..errors import Refused
from ..job.state.answer_history import is_move
from ..steps import QUANTITIES, Adjust, Answer, Brief, Command, Decide, Outcome, Procedure, Set, Step
from ..steps.json_protocol import Json, gauge_from_json, step_json
from ..units import Amount, Words
from .answers import for_procedure

# What makes a step the same question. A `set` may now ask for another setting: its answer says what was really set.
IDENTITY = ("do", "at", "part", "watch", "quantity", "topic", "tags", "position")
_WHY_BACK = "Earlier steps assume it as it was. If it cannot go back, the run starts over from how things stand."


class Diverged(Exception):
    """The procedure no longer asks what was answered."""


class Answered(NamedTuple):
    step: Json
    answer: Json
    detail: Json  # what was decided on the way to the step, and what the instrument told of its reading

    def columns(self) -> Json:
        return {"step_json": self.step, "answer_json": self.answer, "detail_json": self.detail}


class Session:
    def __init__(self, procedure: Procedure, brief: Brief, history: Iterable[Answered] = ()) -> None:
        self._procedure, self._brief = procedure, brief
        self._kept: list[Answered] = []
        self._owed: dict[object, Json] = {}  # moves gone back over and not yet turned back
        self.lost_track = False  # something could not be turned back, so the procedure's picture is wrong
        self.outcome: Outcome | None = None
        self._taken_back: Answered | None = None
        self._decided_next: Sequence[Any] = ()
        self.decisions: list[Any] = []  # made since the last answer
        for answered in history:
            self._note(answered)
        self._replay()

    @property
    def step(self) -> Step:
        """What to do now. While there is no outcome, there is always a step."""
        owed = self._first_owed()
        return _undoing(owed) if owed else self._asked

    @property
    def notice(self) -> Words:
        """What has just been taken back, and what that leaves to turn back."""
        if not self._taken_back:
            return ""
        step, answer, _ = self._taken_back
        at = f" at {step.get('watch') or step['at']}" if "at" in step else ""
        if "value" in answer and "quantity" in step and step["do"] == "read":
            return "Took back ", Amount(answer["value"], QUANTITIES[step["quantity"]]), f"{at}."
        if self._first_owed() or step["do"] == "command" or _what_moves(step) not in self._owed:
            return f"Took back the answer{at}."
        was = f"to {step['was']:g}" if "was" in step else "to where it was"
        what = f"its {step['part']}" if "part" in step else step["at"]
        return f"Took back the turn{at}. Confirm it here, or go back once more to turn {what} back {was}."

    def as_json(self) -> Json:
        return step_json(self.step, self.notice) | ({"restores": True} if self._first_owed() else {})

    def require_possible(self, answer: Json) -> None:
        if "back" in answer and not self._kept:
            raise Refused("This is the first step, so there is none to go back to.")

    def answered(self, answer: Json, detail: Json | None = None) -> Answered:
        """The step in hand with its answer, as the journal keeps it."""
        step = self.as_json()
        goes_on = not (answer.keys() & {"back", "note"} or step.get("restores"))
        return Answered(
            step, answer, (detail or {}) | ({"decisions": self.decisions} if goes_on and self.decisions else {})
        )

    def apply(self, answered: Answered, decided: Sequence[Any] = ()) -> None:
        """`decided` is what a recording says was decided next. The job is not touched, so any thread may call it."""
        self._note(answered)
        if "back" in answered.answer:
            self._replay()
        elif "note" not in answered.answer and not answered.step.get("restores"):
            self._advance(answered, decided)

    def _note(self, answered: Answered) -> None:
        step, answer, _ = answered
        if "note" not in answer:
            self._taken_back = self._kept[-1] if "back" in answer else None
        if "back" in answer:
            undone, its_answer, detail = self._kept.pop()
            self._decided_next = detail.get("decisions", ())
            if is_move(undone, its_answer) and _changed(undone, its_answer):
                self._owed[_what_moves(undone)] = undone
        elif step.get("restores") and "note" not in answer:
            was = self._owed.pop(_what_moves(step)).get("was")
            self.lost_track |= not is_move(step, answer) or (step["do"] == "set" and answer["setting"] != was)
        elif "note" not in answer:
            self._kept.append(answered)
            self._decided_next = ()
            if is_move(step, answer):
                self._owed.pop(_what_moves(step), None)

    def _first_owed(self) -> Json | None:
        """A valve that the step in hand is about to turn anyway need not be turned back first."""
        if not self._owed:
            return None
        about_to_move = _what_moves(step_json(self._asked))
        return next((step for what, step in self._owed.items() if what != about_to_move), None)

    def _replay(self) -> None:
        self._steps, self.outcome = self._procedure.run(self._brief), None
        decided = [*(answered.detail.get("decisions", ()) for answered in self._kept), self._decided_next]
        self._advance(None, decided[0])
        for answered, decided_next in zip(self._kept, decided[1:], strict=True):
            if self.outcome or not _is_same_question(self._asked, answered.step):
                raise Diverged
            self._advance(answered, decided_next)

    def _advance(self, answered: Answered | None, decided: Sequence[Any]) -> None:
        self.decisions = []
        try:
            step = self._steps.send(for_procedure(self._asked, *answered[1:])) if answered else next(self._steps)
            while isinstance(step, Decide):
                made = len(self.decisions)
                # Through JSON even when fresh, so that the procedure sees the same on every replay.
                self.decisions.append(decided[made] if made < len(decided) else json.loads(json.dumps(step.work())))
                step = self._steps.send(Answer(decision=self.decisions[-1]))
            self._asked: Step = step
        except StopIteration as end:
            self.outcome = end.value
        except Refused as fault:
            if answered:  # which is journalled and taken in, so the step cannot be asked again
                raise RuntimeError(f"{self._procedure.title} cannot go on. {fault}") from fault
            raise


def _is_same_question(asked: Step, recorded: Json) -> bool:
    tags = list(asked.tags) if isinstance(asked, Command) else None
    if (type(asked).__name__.lower(), tags) != (recorded["do"], recorded.get("tags")):
        return False
    return all(
        (getattr(asked, key, None) or None) == recorded.get(key) for key in IDENTITY if key not in ("do", "tags")
    )


def _what_moves(step: Json) -> object:
    if step["do"] == "command":
        return tuple(step["tags"])
    return (step["at"], step.get("part")) if step["do"] in ("set", "adjust") else None


def _changed(step: Json, answer: Json) -> bool:
    return "was" in step if step["do"] == "command" else "was" not in step or answer["setting"] != step["was"]


def _undoing(step: Json) -> Step:
    stage, at, part = "Going back", step.get("at", ""), step.get("part", "")
    what = f"the {part} of {at}" if part else at
    if step["do"] == "command":
        position: Literal["open", "closed"] = step["was"]
        text = f"From the building controls, command these control valves {position} again."
        return Command(tags=tuple(step["tags"]), position=position, text=text, why=_WHY_BACK, stage=stage)
    if "was" in step:
        text = f"Turn {what} back to {step['was']:g}."
        scale = {"least": step.get("least", 0.0), "most": step["most"]}
        if "seconds" in step:  # it was to be turned at once, so it is not safe as it was
            scale |= {"warning": "It is safe so for only a few seconds. Go straight on afterwards."}
        return Set(
            at=at, part=part, setting=step["was"], was=step["was"], **scale, text=text, why=_WHY_BACK, stage=stage
        )
    before = step["before"]["value"]
    return Adjust(
        at=at,
        part=part,
        watch=step["watch"],
        quantity=step["quantity"],
        meter=step["meter"],
        target=before,
        before=before,
        gauge=gauge_from_json(step),
        text=(f"Turn {what} back until {step['watch']} reads ", Amount(before, QUANTITIES[step["quantity"]]), "."),
        why=_WHY_BACK,
        stage=stage,
    )
