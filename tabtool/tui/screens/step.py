"""One instruction at a time. Enter alone gets through an ordinary step."""

from contextlib import suppress
from functools import partial
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widgets import OptionList

from ...demo.job import simulated_building
from ...demo.operator import Demo
from ...errors import Refused
from ...job import Job
from ...job.state.answer_history import is_move
from ...job.store.journal import Entry
from ...runner import Run
from ...runner.live_readings import LiveReading, Reader, WrongLocation
from ...runner.typed_answers import Typed
from ...steps import Ask, Command, Confirm
from ...steps.json_protocol import Json
from ...units import Ambiguous
from ..base import UNITS, BaseScreen
from ..dialogs import step_dialogs
from ..dialogs.small_dialogs import Choose, Notice
from ..pending_answer import Draft
from ..thinking import StepWorker
from ..widgets.answer_widgets import Taken
from ..widgets.progress_tree import Progress
from ..widgets.step_panel import StepPanel, hint_for
from .meters import MetersScreen, kit_of

TICK = 0.1  # seconds
_TICKS_TO_READ_A_STEP = {Confirm: 20, Command: 15, Ask: 15}  # while the demo plays itself


class StepScreen(BaseScreen):
    AUTO_FOCUS = ""
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("f2", "back", "Back", tooltip="Take back the last answer"),
        Binding("f3", "skip", "Skip", tooltip="Skip this step, with a reason"),
        Binding("f4", "note", "Note", tooltip="Add a note at this valve"),
        Binding("f5", "meters", "Meters", tooltip="Find, choose and zero instruments"),
        UNITS,
        Binding("f7", "app.calculator", "Calc", tooltip="Valve and hydronic calculations"),
        Binding("f1", "help", "Why", tooltip="Why this step is needed"),
        Binding("escape", "dismiss", "Pause", tooltip="Pause; every answer is already saved"),
        Binding("up", "turn(1)", "Open the handwheel", show=False, tooltip="Open the simulated handwheel a notch"),
        Binding("down", "turn(-1)", "Close the handwheel", show=False, tooltip="Close the simulated handwheel a notch"),
        Binding("f8", "hands_free", "Hands-free", show=False, tooltip="Take steady readings unasked, or stop that"),
        Binding("f9", "play", "Play", show=False, tooltip="Let the demo play itself, or stop it"),
    ]

    def __init__(self, run: Run) -> None:
        super().__init__()
        self.run, self._progress, self._panel, self._thinker = (
            run,
            Progress(run),
            StepPanel(self, run),
            StepWorker(self),
        )
        self._demo: Demo | None = None
        self._playing, self._ticks = False, 0
        self._gone_back = False
        self._held = False  # from being taken unasked: this step was gone back to, or its reading refused

    def body(self) -> ComposeResult:
        yield Horizontal(self._progress, self._panel)

    def on_mount(self) -> None:
        building = simulated_building(self.run.job, next(iter(self.run.brief.site.systems)))
        self._demo = Demo(building) if building else None
        self._reader = Reader(self.run, self._demo or kit_of(self.app))
        self._begin(moved=False)
        self.set_interval(TICK, self._tick)
        if not self._demo and (faults := kit_of(self.app).warnings):
            self.notify("\n".join(faults), severity="warning", markup=False, timeout=15)

    def on_unmount(self) -> None:
        if self._demo:
            self._demo.close()

    def on_resize(self) -> None:
        self.call_after_refresh(self._show_live)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if self._thinker.busy and action in ("back", "skip", "note", "dismiss", "turn"):
            return False
        return action not in (("hands_free",) if self._demo else ("turn", "play"))

    @property
    def subject(self) -> tuple[Job, str | None]:
        return self.run.job, self.run.step.at if self._at_a_step else None

    @property
    def _at_a_step(self) -> bool:
        return not self._thinker.busy and not self.run.outcome

    # Showing the step

    def _begin(self, moved: bool, held: bool = False) -> None:
        step = self.run.step
        self.about, self._ticks, self._held = step.why, 0, held
        if self._demo:
            self._demo.begin(step, moved)
        self._reader.begin()
        self._draft = Draft(step, self._reader, self._demo)
        focus = self._panel.begin(self._draft)
        self.redraw()
        self.set_focus(focus)

    def redraw(self) -> None:
        if not self._at_a_step:
            return
        run, step = self.run, self.run.step
        self.head(f"{run.job.name} · {run.procedure.title}", step.stage, simulated=bool(self._demo) or run.simulated)
        self._progress.point_at(step.at)
        self._panel.show(self._draft)
        self._show_live()

    def _show_live(self) -> None:
        if self._at_a_step:
            offer = self._draft.offer()
            self._panel.show_live(self._draft, offer, self._hint(offer))

    def _hint(self, offer: LiveReading | None) -> str:
        if self._playing:
            return "Playing by itself. F9 stops."
        hint = hint_for(self._draft, offer, self.units)
        if self._demo:
            return f"{hint}\nF9 lets the demo play itself.".strip()
        if not (offer and offer.live) or self._draft.waiting:
            return hint
        if not kit_of(self.app).automatic:
            return f"{hint}\nF8 takes readings hands-free."
        why_not = "this needs Enter" if self._held else self._reader.why_not_unasked(offer)
        return f"{hint}\nHands-free (F8): {why_not or 'a bell rings when it is taken'}."

    def on_input_changed(self) -> None:
        if self._panel.line.value:
            self._draft.waiting = False
        self._show_live()

    # Answering it

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if self._at_a_step and event.option in self._panel.choices.options:
            label, answer = self._draft.options[event.option_index]
            self._send(Typed(answer, label))

    def on_taken(self, taken: Taken) -> None:
        self._take(taken.text)

    def _take(self, text: str) -> bool:
        """Tells whether anything was taken."""
        line, draft = self._panel.line, self._draft
        if not self._at_a_step:
            line.give_back(text)  # typed before its step could be seen, so it waits for another Enter
            return False
        try:
            had = draft.reading
            if typed := self._confirmation() if self._panel.checklist.display else draft.take(text.strip(), self.units):
                self._give(typed)
            else:
                self.put("error", "")
                (self._show_live if draft.reading is had else self.redraw)()
            return bool(typed) or draft.reading is not had
        except WrongLocation as doubt:
            self.app.push_screen(step_dialogs.where_it_is(draft.step, doubt), partial(self._settle_place, doubt))
        except Ambiguous as doubt:
            line.give_back(text)
            choice = Choose(f"Which is '{text}'?", [(reading, "") for reading in doubt.readings], first=None)
            self.app.push_screen(choice, partial(self._settle_number, doubt))
        except Refused as fault:
            line.give_back(text)
            line.select_all()
            self._refuse(fault)
        return False

    def _confirmation(self) -> Typed:
        offer = self._draft.offer()
        if self._panel.checklist.report(offer.trusted_ticks if offer else {}) and not self._demo:
            raise Refused("The ticks have just changed. Look them over, and press Enter again.")
        return self._draft.confirm(offer, self._panel.checklist.unticked)

    def _settle_number(self, doubt: Ambiguous, place: int | None) -> None:
        if place is not None:
            self._panel.line.clear()
            self._take(doubt.readings[place])

    def _settle_place(self, doubt: WrongLocation, place: int | None) -> None:
        checklist = self._panel.checklist
        if place == step_dialogs.IT_IS_THERE:
            self._reader.vouch(doubt)
            self._show_live() if checklist.display else self._take("")
        elif place == step_dialogs.CHECKED_BY_HAND:
            self._send(self._draft.confirm(None, checklist.unticked))

    def _send(self, typed: Typed) -> None:
        try:
            self._give(typed)
        except Refused as fault:
            self._refuse(fault)

    def _refuse(self, fault: Refused) -> None:
        self._draft.waiting, self._playing, self._held = False, False, True
        self._panel.refuse(fault)
        self._show_live()

    def _give(self, typed: Typed) -> None:
        answered = self.run.record(typed.answer, entered=typed.entered or None, display=self.units, **typed.origin)
        entry = self.run.entries[-1]
        if (moved := is_move(answered.step, answered.answer)) and self._demo:
            self._demo.follow(answered.answer)
        self._thinker.think(partial(self.run.session.apply, answered), partial(self._go_on, entry, moved))
        if self._thinker.busy:
            self._panel.wait()

    def _go_on(self, entry: Entry, moved: bool) -> None:
        self.run.settle()
        if self.run.outcome:
            self.dismiss()
        elif "note" in entry.answer_json:
            self.redraw()
        else:
            self._progress.take(entry)
            # Turning a valve back may come between going back and the reading that was gone back to.
            self._gone_back = "back" in entry.answer_json or (self._gone_back and "value" not in entry.answer_json)
            self._begin(moved, held=self._gone_back)

    # What happens without a key

    def _tick(self) -> None:
        if not self.is_active or not self._at_a_step:
            return
        self._ticks += 1
        draft, offer, typing = self._draft, self._draft.offer(), bool(self._panel.line.value)
        if self._playing and self._ticks > _TICKS_TO_READ_A_STEP.get(type(draft.step), 3):
            if typed := draft.played():
                self._send(typed)
            elif not typing and not (offer and isinstance(draft.step, Confirm) and not offer.ready):
                self._take("")
        elif not typing and (draft.waiting or self._is_due(offer)) and self._take("") and not self._demo:
            self.app.bell()
        if offer:
            self._show_live()

    def _is_due(self, offer: LiveReading | None) -> bool:
        hands_free = not self._demo and not self._held and kit_of(self.app).automatic
        return bool(hands_free and offer and self._reader.is_due(offer))

    # Keys that work at any step

    def _aside(self, answer: Json | None) -> None:
        if answer:
            if "note" not in answer:
                self._panel.line.clear()
            self._send(Typed(answer, ""))

    def action_back(self) -> None:
        self._playing = False
        if self._draft.reading:
            self._panel.line.clear()
            self._begin(moved=True, held=True)
        else:
            self._aside({"back": True})

    def action_skip(self) -> None:
        self.app.push_screen(step_dialogs.skip_form(self.run.step), self._aside)

    def action_note(self) -> None:
        self.app.push_screen(step_dialogs.note_form(self.run.step), self._aside)

    def action_meters(self) -> None:
        def returned(_: None) -> None:
            self._reader.start_afresh()  # the hoses may have been off, to zero it
            self.redraw()

        if self._demo:
            self.app.push_screen(Notice("Meters", "Readings come from the simulated meter, and are marked so."))
        else:
            self._draft.waiting = False
            self.app.push_screen(MetersScreen(), returned)

    def action_hands_free(self) -> None:
        kit, self._held = kit_of(self.app), False
        with suppress(Refused):  # it holds for now, even if it cannot be remembered
            kit.take_automatically(not kit.automatic)
        self._show_live()

    def action_turn(self, notches: int) -> None:
        if self._demo:
            self._demo.turn(notches)
            self._show_live()

    def action_play(self) -> None:
        self._playing, self._draft.waiting, self._ticks = not self._playing, False, 100
        self._show_live()
