"""One instruction at a time. Enter alone gets through an ordinary step."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widgets import OptionList, Tree

from ...demo.detours import detour_at
from ...demo.job import simulated_building
from ...demo.operator import Demo
from ...job import Job
from ...job.state.status import JobState
from ...job.store.journal import Entry
from ...runner import Run
from ...runner.live_readings import LiveReader, LiveReading
from ...runner.run_controls import RunControls
from ...runner.typed_answers import Typed
from ...runner.waiting import LATER_REASON, waiting_tags
from ...steps import Command
from ...steps.json_protocol import Json
from ..answering import Answering
from ..base import UNITS, BaseScreen, plain
from ..demo_playback import DemoPlayback
from ..dialogs import step_dialogs
from ..dialogs.small_dialogs import Notice
from ..dialogs.tag_picker import pick_tag
from ..hands_free import HandsFree
from ..step_hints import hint_for, route_line, speed_hint
from ..widgets.answer_widgets import AnswerSubmitted
from ..widgets.progress_tree import ProgressTree
from ..widgets.step_panel import StepPanel
from .meters import MetersScreen, instruments_of

TICK = 0.1  # seconds between looks at the instrument
_NEED_A_STEP = (
    "back",
    "skip",
    "note",
    "correct",
    "later",
    "go",
    "dismiss",
    "turn",
)  # off while the next is worked out
_DEMO_ONLY = ("turn", "play")


class StepScreen(BaseScreen):
    """Shows a run's present step, and hands keys and ticks to `Answering`, `HandsFree` and `DemoPlayback`."""

    AUTO_FOCUS = ""
    DEFAULT_CSS = "StepScreen #route { height: 1; color: $secondary; text-wrap: nowrap; text-overflow: ellipsis; }"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("f2", "back", "Back", tooltip="Take back the last answer"),
        Binding("f3", "skip", "Skip", tooltip="Skip this step, with a reason"),
        Binding("f4", "note", "Note", tooltip="Add a note at this valve"),
        Binding("f5", "meters", "Meters", tooltip="Find, choose and zero instruments"),
        UNITS,
        Binding("f7", "app.calculator", "Calc", tooltip="Valve and hydronic calculations"),
        Binding("f1", "help", "Why", tooltip="Why this step is needed"),
        Binding("escape", "dismiss", "Pause", tooltip="Pause; every answer is already saved"),
        Binding("pageup", "correct", "Correct", show=False, priority=True, tooltip="Correct any earlier answer"),
        Binding("pagedown", "later", "Later", show=False, priority=True, tooltip="Put this valve off, and come back"),
        Binding("tab", "go", "Go to", show=False, priority=True, tooltip="Pick the tag to work at"),
        Binding("up", "turn(1)", "Open the handwheel", show=False, tooltip="Open the simulated handwheel a notch"),
        Binding("down", "turn(-1)", "Close the handwheel", show=False, tooltip="Close the simulated handwheel a notch"),
        Binding("f8", "hands_free", "Hands-free", show=False, tooltip="Take steady readings unasked, or stop that"),
        Binding("f9", "play", "Play", show=False, tooltip="Let the demo play itself, or stop it"),
    ]

    def __init__(self, run: Run) -> None:
        super().__init__()
        self.run = run
        self._progress = ProgressTree(run)
        self._panel = StepPanel(self, run)
        self._speed_hint = ""  # kept for the step, since it is slow to look up
        self._gone_back = False  # and no reading has been taken since

        building = simulated_building(run.job, next(iter(run.brief.site.systems)))
        self._demo = Demo(building) if building else None
        self._reader = LiveReader(run, self._demo or instruments_of(self.app))
        simulated_controls = self._demo.controls if self._demo else None
        self._controls = RunControls(run, simulated_controls, waits=False, queries=True)
        self._answering = Answering(
            self,
            self._panel,
            run,
            self._reader,
            self._demo,
            on_change=self._show_live,
            on_refused=self._stop_answering_unasked,
            on_applied=self._go_on,
        )
        self._playback = DemoPlayback(self._answering)
        self._hands_free = None if self._demo else HandsFree(instruments_of(self.app), self._reader)

    def body(self) -> ComposeResult:
        yield Horizontal(self._progress, self._panel)
        yield plain("route")

    def on_mount(self) -> None:
        self._begin_step(moved=False)
        self.set_interval(TICK, self._tick)
        warnings = [] if self._demo else instruments_of(self.app).warnings
        if warnings:
            self.notify("\n".join(warnings), severity="warning", markup=False, timeout=15)

    def on_unmount(self) -> None:
        self._controls.close()
        if self._demo:
            self._demo.close()

    def on_resize(self) -> None:
        self.call_after_refresh(self._show_live)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if self._answering.busy and action in _NEED_A_STEP:
            return False
        if action == "later":  # elsewhere the key scrolls a long list of tags
            return self._answering.at_a_step and self.run.step.at is not None
        if self._demo:
            return action != "hands_free"
        return action not in _DEMO_ONLY

    @property
    def subject(self) -> tuple[Job, str | None]:
        tag = self.run.step.at if self._answering.at_a_step else None
        return self.run.job, tag

    # Showing the step

    def _begin_step(self, moved: bool, needs_enter: bool = False) -> None:
        self.about = self.run.step.why
        self._speed_hint = speed_hint(self.run)
        self._answering.begin_step(moved)
        self._controls.begin()
        self._playback.begin_step(detour_at(self.run) if self._demo else None)
        if self._hands_free:
            self._hands_free.suspended = needs_enter
        focus = self._panel.begin_step(self._answering.pending)
        self.redraw()
        self.set_focus(focus)

    def redraw(self) -> None:
        if not self._answering.at_a_step:
            return
        run = self.run
        simulated = bool(self._demo) or run.simulated
        self.head(f"{run.job.name} · {run.procedure.title}", run.step.stage, simulated=simulated)
        waiting = waiting_tags(run)
        self.put("route", route_line(run, waiting))
        self._progress.mark_waiting(waiting)
        self._progress.point_at(run.step.at)
        self._panel.show(self._answering.pending)
        self._show_live()

    def _show_live(self) -> None:
        if self._answering.at_a_step:
            live = self._answering.pending.live_reading()
            self._panel.show_live(self._answering.pending, live, self._hint(live))

    def _hint(self, live: LiveReading | None) -> str:
        from_controls = self._controls.progress(self.units)
        if self._controls.desk_step:
            return from_controls
        return f"{from_controls}\n{self._how_to_answer(live)}".strip()

    def _how_to_answer(self, live: LiveReading | None) -> str:
        detour = self._playback.detour.hint if self._playback.detour else ""
        if self._playback.playing:
            return f"{detour}\nPlaying by itself. F9 stops.".strip()
        pending = self._answering.pending
        hint = f"{hint_for(pending, live, self.units)}\n{self._speed_hint}".strip()
        if self._demo:
            return f"{detour or hint}\nF9 lets the demo play itself.".strip()
        if self._hands_free and live and live.live and not pending.waiting:
            return f"{hint}\n{self._hands_free.hint(live)}"
        return hint

    # Answering it

    def on_input_changed(self) -> None:
        if self._panel.line.value:
            self._answering.pending.waiting = False
        self._show_live()

    def on_answer_submitted(self, message: AnswerSubmitted) -> None:
        if message.text or not self._controls.desk_step:
            self._answering.take(message.text)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if self._answering.at_a_step and event.option in self._panel.choices.options:
            wording, answer = self._answering.pending.options[event.option_index]
            self._answering.send(Typed(answer, wording))

    def _tick(self) -> None:
        """Follow the instrument, and take any answer that is due without a key."""
        if not self.is_active or not self._answering.at_a_step:
            return
        live = self._answering.pending.live_reading()
        typing = bool(self._panel.line.value)
        if self._controls.desk_step:
            self._take_from_controls(typing)
            return
        played = self._playback.tick(typing)
        if not played and not typing:
            self._take_reading_if_due(live)
        if live or isinstance(self.run.step, Command):
            self._show_live()

    def _take_from_controls(self, typing: bool) -> None:
        due = self._controls.due()
        if due and not typing:
            self._answering.send(due)
        self._show_live()

    def _take_reading_if_due(self, live: LiveReading | None) -> None:
        is_due = self._answering.pending.waiting or (self._hands_free and self._hands_free.is_due(live))
        if is_due:
            taken = self._answering.take("")
            if taken and not self._demo:
                self.app.bell()

    def _stop_answering_unasked(self) -> None:
        self._playback.playing = False
        if self._hands_free:
            self._hands_free.suspended = True
        self._show_live()

    def _go_on(self, entry: Entry) -> None:
        """Show what follows an answer that the procedure has dealt with."""
        self.run.settle()
        if self.run.outcome:
            self.dismiss()
            return
        if entry.answer.note is not None:
            self.redraw()
            return
        self._progress.apply(entry)
        # Turning a valve back may come between going back and the reading that was gone back to.
        if entry.answer.back:
            self._gone_back = True
        elif entry.answer.value is not None:
            self._gone_back = False
        self._begin_step(entry.is_move, needs_enter=self._gone_back)

    # Keys that work at any step

    def _send_in_place_of_line(self, answer: Json | None) -> None:
        if answer:
            self._panel.line.clear()
            self._answering.send(Typed(answer, ""))

    def action_back(self) -> None:
        self._playback.playing = False
        if self._answering.pending.reading:  # half an answer, which has not been saved
            self._panel.line.clear()
            self._begin_step(moved=True, needs_enter=True)
        else:
            self._send_in_place_of_line({"back": True})

    def action_skip(self) -> None:
        self.app.push_screen(step_dialogs.skip_form(self.run.step), self._send_in_place_of_line)

    def action_later(self) -> None:
        self._playback.playing = False
        self._send_in_place_of_line({"later": LATER_REASON})

    def action_go(self) -> None:
        self._playback.playing = False
        self._answering.pending.waiting = False
        self.app.push_screen(pick_tag(self.run), self._go_to)

    def on_tree_node_selected(self, event: Tree.NodeSelected[str]) -> None:
        self._go_to(event.node.data)

    def _go_to(self, tag: str | None) -> None:
        if tag and self._answering.at_a_step and tag != self.run.step.at:
            self._send_in_place_of_line({"go": tag})

    def action_note(self) -> None:
        def save(note: Json | None) -> None:
            if note:
                self._answering.send(Typed(note, ""))

        self.app.push_screen(step_dialogs.note_form(self.run.step), save)

    def action_correct(self) -> None:
        from ..dialogs.correction import choose_and_correct  # slow to import

        def go_on() -> None:
            self.run.settle()
            self._progress.read_journal()
            if self.run.outcome:
                self.dismiss()
            else:
                self._panel.line.clear()
                self._begin_step(moved=False, needs_enter=True)

        self._playback.playing = False
        self._answering.pending.waiting = False
        state = JobState.of(self.run.job)
        answers = [entry for entry in state.answers if state.counts_in(entry, self.run.entries[-1].run)]
        choose_and_correct(self.app, self.run.job, answers, self.units, go_on)

    def action_meters(self) -> None:
        def returned(_: None) -> None:
            self._reader.start_afresh()  # the hoses may have been off, to zero it
            self.redraw()

        if self._demo:
            self.app.push_screen(Notice("Meters", "Readings come from the simulated meter, and are marked so."))
        else:
            self._answering.pending.waiting = False
            self.app.push_screen(MetersScreen(), returned)

    def action_hands_free(self) -> None:
        if self._hands_free:
            self._hands_free.toggle()
            self._show_live()

    def action_turn(self, notches: int) -> None:
        if self._demo:
            self._demo.turn(notches)
            self._show_live()

    def action_play(self) -> None:
        self._playback.toggle()
        self._show_live()
