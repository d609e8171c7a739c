"""Turning what is entered at the step screen into saved answers."""

from collections.abc import Callable
from functools import partial

from ..demo.operator import Demo
from ..errors import Refused
from ..job.store.journal import Entry
from ..runner import Run
from ..runner.live_readings import LiveReader, WrongLocation
from ..runner.typed_answers import Typed
from ..units import Ambiguous
from .background import StepWorker
from .base import BaseScreen
from .dialogs import step_dialogs
from .dialogs.small_dialogs import Choose
from .pending_answer import PendingAnswer
from .widgets.step_panel import StepPanel


class Answering:
    """Takes entries, asks about any that is in doubt, saves each answer and has the procedure move on.

    It calls `on_change` when the live figures need showing again, `on_refused` when an entry cannot be used, and
    `on_applied` with the journal's row once the procedure has dealt with an answer.
    """

    def __init__(
        self,
        screen: BaseScreen,
        panel: StepPanel,
        run: Run,
        reader: LiveReader,
        demo: Demo | None,
        *,
        on_change: Callable[[], None],
        on_refused: Callable[[], None],
        on_applied: Callable[[Entry], None],
    ) -> None:
        self._screen = screen
        self._panel = panel
        self._run = run
        self._reader = reader
        self._demo = demo
        self._on_change = on_change
        self._on_refused = on_refused
        self._on_applied = on_applied
        self._worker = StepWorker(screen)
        self.pending = PendingAnswer(run.step, reader, demo)

    @property
    def busy(self) -> bool:
        """Whether the procedure is still working out its next step."""
        return self._worker.busy

    @property
    def at_a_step(self) -> bool:
        return not self.busy and not self._run.outcome

    def begin_step(self, moved: bool) -> None:
        """Start on the run's present step. `moved` says that the last answer changed the water."""
        if self._demo:
            self._demo.begin(self._run.step, moved)
        self._reader.begin()
        self.pending = PendingAnswer(self._run.step, self._reader, self._demo)

    def take(self, text: str) -> bool:
        """Take what was on the line when Enter was pressed, and say whether anything was taken."""
        line = self._panel.line
        if not self.at_a_step:
            line.give_back(text)  # typed before its step could be seen, so it waits for another Enter
            return False
        try:
            return self._take(text.strip())
        except WrongLocation as doubt:
            question = step_dialogs.where_it_is(self.pending.step, doubt)
            self._screen.app.push_screen(question, partial(self._settle_location, doubt))
        except Ambiguous as doubt:
            line.give_back(text)
            question = Choose(f"Which is '{text}'?", [(reading, "") for reading in doubt.readings], first=None)
            self._screen.app.push_screen(question, partial(self._settle_number, doubt))
        except Refused as fault:
            line.give_back(text)
            line.select_all()
            self._refuse(fault)
        return False

    def send(self, answer: Typed) -> None:
        """Save a whole answer, or show why it is refused."""
        try:
            self._save(answer)
        except Refused as fault:
            self._refuse(fault)

    def _take(self, text: str) -> bool:
        reading_before = self.pending.reading
        if self._panel.checklist.display:
            answer: Typed | None = self._checklist_answer()
        else:
            answer = self.pending.take(text, self._screen.units)
        if answer:
            self._save(answer)
            return True
        self._screen.put("error", "")
        if self.pending.reading is reading_before:
            self._on_change()
            return False
        self._screen.redraw()  # the reading is in, and the setting comes next
        return True

    def _checklist_answer(self) -> Typed:
        live = self.pending.live_reading()
        ticks_changed = self._panel.checklist.show_reported(live.trusted_ticks if live else {})
        if ticks_changed and not self._demo:
            raise Refused("The ticks have just changed. Look them over, and press Enter again.")
        return self.pending.confirm(live, self._panel.checklist.unticked)

    def _settle_number(self, doubt: Ambiguous, chosen: int | None) -> None:
        if chosen is not None:
            self._panel.line.clear()
            self.take(doubt.readings[chosen])

    def _settle_location(self, doubt: WrongLocation, chosen: int | None) -> None:
        checklist = self._panel.checklist
        if chosen == step_dialogs.IT_IS_THERE:
            self._reader.vouch(doubt)
            if checklist.display:
                self._on_change()  # the instrument's ticks are looked over before they are taken
            else:
                self.take("")
        elif chosen == step_dialogs.CHECKED_BY_HAND:
            self.send(self.pending.confirm(None, checklist.unticked))

    def _refuse(self, fault: Refused) -> None:
        self.pending.waiting = False
        self._panel.show_refusal(fault)
        self._on_refused()

    def _save(self, typed: Typed) -> None:
        run = self._run
        answered = run.record(typed.answer, entered=typed.entered or None, display=self._screen.units, **typed.origin)
        entry = run.entries[-1]
        if self._demo and entry.is_move:
            self._demo.follow(answered.answer_json)
        self._worker.run(partial(run.session.apply, answered), then=partial(self._on_applied, entry))
        if self.busy:
            self._panel.show_busy()
