"""Which of a run's answers still stand, and what has to be turned back after going back over a move."""

from collections.abc import Iterable

from ..job.store.rows import Answered, RecordedStep
from ..site.scale import setting_words
from ..steps import QUANTITIES, Adjust, Command, Set, Step
from ..units import Amount, Words

_STAGE = "Going back"
_WHY = "Earlier steps assume it as it was. If it cannot go back, the run starts over from how things stand."


class AnswerHistory:
    """A run's answers, with those that were gone back over taken out."""

    def __init__(self, answers: Iterable[Answered] = ()) -> None:
        self.standing: list[Answered] = []
        self.taken_back: Answered | None = None  # by the very last answer
        self.to_redo: Answered | None = None  # taken back, and not yet answered again
        self.lost_track = False  # something could not be turned back, so the procedure's picture is wrong
        self._owed: dict[object, RecordedStep] = {}  # moves that were gone back over and are not yet turned back
        for answered in answers:
            self.add(answered)

    def add(self, answered: Answered) -> None:
        if answered.answer.note is not None:
            return
        self.taken_back = None
        if answered.answer.back:
            self._take_back()
        elif answered.step.restores:
            self._note_restored(answered)
        else:
            self.standing.append(answered)
            self.to_redo = None
            if answered.is_move:
                self._owed.pop(_what_moves(answered.step), None)

    @property
    def has_moves_to_undo(self) -> bool:
        return bool(self._owed)

    def _take_back(self) -> None:
        undone = self.standing.pop()
        self.taken_back = self.to_redo = undone
        if undone.is_move and _changed_anything(undone):
            self._owed[_what_moves(undone.step)] = undone.step.as_asked

    def _note_restored(self, answered: Answered) -> None:
        move = self._owed.pop(_what_moves(answered.step))
        missed_its_mark = answered.step.do == "set" and answered.answer.setting != move.setting_before
        if not answered.is_move or missed_its_mark:
            self.lost_track = True

    def step_to_restore(self, next_step: Step) -> Step | None:
        """Give the step that turns something back. What `next_step` is about to turn anyway is left to it."""
        for what, move in self._owed.items():
            if what != _what_moves(next_step):
                return _undoing(move)
        return None

    def notice(self, next_step: Step) -> Words:
        """Say what has just been taken back, and what that leaves to turn back."""
        if not self.taken_back:
            return ""
        step, answer = self.taken_back.step, self.taken_back.answer
        where = f" at {step.read_at}" if step.at else ""
        if step.do == "read" and answer.value is not None:
            return "Took back ", Amount(answer.value, QUANTITIES[step.quantity]), f"{where}."
        if self.step_to_restore(next_step) or step.do == "command" or _what_moves(step) not in self._owed:
            return f"Took back the answer{where}."
        what = f"its {step.part}" if step.part else step.at
        to = "to where it was"
        if step.setting_before is not None:
            to = f"to {setting_words(step.scale, step.setting_before)}"
        return f"Took back the turn{where}. Confirm it here, or go back once more to turn {what} back {to}."


def _what_moves(step: Step | RecordedStep) -> object:
    if step.do == "command":
        return tuple(getattr(step, "tags", ()))
    if step.do in ("set", "adjust"):
        return step.at, step.part
    return None


def _changed_anything(move: Answered) -> bool:
    """Valves that were under automatic control have no position to go back to."""
    if move.step.do == "command":
        return move.step.position_before is not None
    return move.step.setting_before is None or move.answer.setting != move.step.setting_before


def _undoing(move: RecordedStep) -> Step:
    if move.position_before:
        text = f"From the building controls, command these control valves {move.position_before} again."
        return Command(tags=move.tags, position=move.position_before, text=text, why=_WHY, stage=_STAGE)
    what = f"the {move.part} of {move.at}" if move.part else move.at
    if move.setting_before is not None and move.most is not None:
        # A move with a countdown had to be made at once, so things were not safe as they stood before it.
        warning = "It is safe so for only a few seconds. Go straight on afterwards." if move.seconds else ""
        return Set(
            at=move.at,
            part=move.part,
            setting=move.setting_before,
            was=move.setting_before,
            least=move.least,
            most=move.most,
            scale=move.scale,
            text=f"Turn {what} back to {setting_words(move.scale, move.setting_before)}.",
            warning=warning,
            why=_WHY,
            stage=_STAGE,
        )
    assert move.reading_before is not None
    target = Amount(move.reading_before, QUANTITIES[move.quantity])
    return Adjust(
        at=move.at,
        part=move.part,
        watch=move.watch,
        quantity=move.quantity,
        meter=move.meter,
        target=move.reading_before,
        before=move.reading_before,
        gauge=move.gauge,
        text=(f"Turn {what} back until {move.watch} reads ", target, "."),
        why=_WHY,
        stage=_STAGE,
    )
