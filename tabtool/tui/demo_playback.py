"""The demo playing itself, slowly enough to be followed."""

from ..demo.detours import Detour
from ..demo.operator import Demo
from ..runner.typed_answers import Typed
from ..steps import Ask, Command, Confirm, Step
from .answering import Answering
from .pending_answer import PendingAnswer

# How many ticks of the step screen a step stays in view. Those with more to read stay longer. Chosen by eye.
_TICKS_TO_READ_A_STEP = {Confirm: 20, Command: 15, Ask: 15}
_TICKS_TO_READ_A_DETOUR = 25
_TICKS_OTHERWISE = 3


class DemoPlayback:
    """Answers each step for the simulated technician while it is `playing`."""

    def __init__(self, answering: Answering) -> None:
        self._answering = answering
        self.playing = False
        self._ticks = 0  # since the step came into view
        self._already_read = False
        self.detour: Detour | None = None  # that the demo makes at this step

    def begin_step(self, detour: Detour | None) -> None:
        self.detour = detour
        self._ticks = 0
        self._already_read = False

    def toggle(self) -> None:
        self.playing = not self.playing
        self._already_read = True
        self._answering.pending.waiting = False

    def tick(self, typing: bool) -> bool:
        """Count a tick, and play the step if its time has come. Say whether it had."""
        self._ticks += 1
        pending = self._answering.pending
        if not (self.playing and pending.demo and self._has_been_read(pending.step)):
            return False
        answer = Typed(self.detour.answer, "") if self.detour else _answer_other_than_enter(pending.demo, pending)
        if answer:
            self._answering.send(answer)
        elif not typing and not _awaits_checklist(pending):
            self._answering.take("")
        return True

    def _has_been_read(self, step: Step) -> bool:
        ticks = _TICKS_TO_READ_A_DETOUR if self.detour else _TICKS_TO_READ_A_STEP.get(type(step), _TICKS_OTHERWISE)
        return self._already_read or self._ticks > ticks


def _answer_other_than_enter(demo: Demo, pending: PendingAnswer) -> Typed | None:
    """Give the simulated technician's answer, where Enter on an empty line would not."""
    if pending.options:
        if isinstance(pending.step, Ask):
            known = demo.answer(pending.step)
            if "text" in known:
                return Typed(known, "")
        _, first_answer = pending.options[0]
        return Typed(first_answer, "")
    if pending.wants_reading and not demo.has_signal:
        return Typed({"skip": "nothing to measure it with"}, "")
    return None


def _awaits_checklist(pending: PendingAnswer) -> bool:
    """Say whether an instrument has still to report the items of a checklist."""
    if not isinstance(pending.step, Confirm):
        return False
    live = pending.live_reading()
    return live is not None and not live.ready
