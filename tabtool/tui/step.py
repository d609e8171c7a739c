"""One instruction at a time. Enter alone gets through an ordinary step."""

import asyncio
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.widgets import OptionList

from ..errors import Refused
from ..instruments.meter import Live
from ..job import Job
from ..job.history import is_move
from ..job.journal import Entry
from ..job.sheets import last_taken
from ..job.status import Board
from ..runner import Run
from ..runner.answers import checked, checked_reading
from ..runner.demo import Demo
from ..runner.demo_job import simulated_building
from ..runner.typed import Typed, suggested_setting, together, typed_reading, typed_setting, typed_text
from ..steps import QUANTITIES, Adjust, Ask, Command, Confirm, Read, Set
from ..steps.wire import Json
from ..units import Ambiguous, render
from .base import UNITS, Page, plain
from .dial import Dial
from .dialogs import Choose, Notice
from .entry import Checklist, Choices, Line, Taken
from .form import Field, Form
from .picture import Picture
from .tree import SystemTree

TICK = 0.1  # seconds
_PATIENCE = 0.25  # seconds
_THINKER = ThreadPoolExecutor(1)
_TICKS_TO_READ_A_STEP = {Confirm: 20, Command: 15, Ask: 15}  # while the demo plays itself


class StepScreen(Page):
    AUTO_FOCUS = ""
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("f2", "back", "Back", tooltip="Take back the last answer"),
        Binding("f3", "skip", "Skip", tooltip="Skip this step, with a reason"),
        Binding("f4", "note", "Note", tooltip="Add a note at this valve"),
        Binding("f5", "meters", "Meters", tooltip="Where the readings come from"),
        UNITS,
        Binding("f1", "help", "Why", tooltip="Why this step is needed"),
        Binding("escape", "dismiss", "Pause", tooltip="Pause; every answer is already saved"),
        Binding("up", "turn(1)", "Open the handwheel", show=False, tooltip="Open the simulated handwheel a notch"),
        Binding("down", "turn(-1)", "Close the handwheel", show=False, tooltip="Close the simulated handwheel a notch"),
        Binding("f9", "play", "Play", show=False, tooltip="Let the demo play itself, or stop it"),
    ]

    def __init__(self, run: Run) -> None:
        super().__init__()
        self.run, self._board = run, Board.of(run.job)
        building = simulated_building(run.job, next(iter(run.brief.site.systems)))
        self._demo = Demo(building) if building else None
        self._line, self._checklist, self._choices = Line(compact=True, select_on_focus=False), Checklist(), Choices()
        self._reading: Typed | None = None  # the first half of the answer to an `adjust`
        self._waiting = False  # Enter has been pressed, and the reading is taken once it is steady
        self._playing, self._ticks = False, 0
        self._thinking = False

    def body(self) -> ComposeResult:
        with Horizontal():
            tree = SystemTree()
            tree.can_focus = False
            yield tree
            with VerticalScroll(id="side", can_focus=False):
                yield from map(plain, ("place", "valve", "warning", "instruction"))
                yield Dial()
                yield from (self._checklist, self._choices)
                with Horizontal(id="entry"):
                    yield from (plain("asked"), self._line, plain("unit"))
                yield from map(plain, ("error", "tags", "hint"))
                yield from (Picture(), plain("last"))

    def on_mount(self) -> None:
        self.query_one(SystemTree).fill(self.run.job.site, self.run.brief.site.systems)
        self._begin(moved=False)
        if self._demo:
            self.run_worker(self._demo.meter.listen())
            self.set_interval(TICK, self._tick)

    def on_resize(self) -> None:
        self.call_after_refresh(self._draw_dial)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if self._thinking and action in ("back", "skip", "note", "dismiss", "turn"):
            return False
        return bool(self._demo) or action not in ("turn", "play")

    @property
    def subject(self) -> tuple[Job, str | None]:
        return self.run.job, self.run.step.at if self._at_a_step else None

    @property
    def _at_a_step(self) -> bool:
        return not self._thinking and not self.run.outcome

    # Showing the step

    def _begin(self, moved: bool) -> None:
        step = self.run.step
        self.about, self._reading, self._waiting, self._ticks = step.why, None, False, 0
        if self._demo:
            self._demo.begin(step, moved)
        items, choices = step.items if isinstance(step, Confirm) else (), self._options()
        self._checklist.fill(items)
        self._choices.set_options([Text(label) for label, _ in choices])
        default = step.default if isinstance(step, Ask) else None
        self._choices.highlighted = next((n for n, (label, _) in enumerate(choices) if label == default), 0)
        self._checklist.display, self._choices.display = bool(items), bool(choices)
        self.query_one("#entry").display = not (items or choices)
        self.put("error", "")
        self.redraw()
        self.query_one("#side").scroll_home(immediate=True)
        self.set_focus(self._checklist if items else self._choices if choices else self._line)

    def _options(self) -> list[tuple[str, Json]]:
        match step := self.run.step:
            case Ask():
                return [(choice, {"text": choice}) for choice in step.choices]
            case Command():
                return [("Done", {"ok": True}), ("It cannot be done", {"ok": False})]
            case Confirm(items=()):
                return [("Go on", {"ok": True})]
        return []

    def redraw(self) -> None:
        if not self._at_a_step:
            return
        run, step, units = self.run, self.run.step, self.units
        item = run.job.site[step.at] if step.at else None
        self.head(f"{run.job.name} · {run.procedure.title}", step.stage, simulated=bool(self._demo) or run.simulated)
        self.query_one(SystemTree).show(self._board, step.at)
        self.put("place", f"{item.tag}   {item.location or ''}" if item else "")
        self.put("valve", item.valve or "" if item else "")
        warnings = (render(words, units) for words in (run.news, run.session.notice, step.warning))
        self.put("warning", " ".join(filter(None, warnings)))
        self.put("instruction", render(step.text, units))
        self.put("tags", ", ".join(step.tags) if isinstance(step, Command) else "")
        self.put("last", last_taken(run.entries[-1], units))
        setting, reading = self._wants_setting(), self._wants_reading()
        self.put("asked", "Setting" if setting else "Reading" if reading else "Answer")
        kind = QUANTITIES[reading.quantity] if reading else step.kind if isinstance(step, Ask) else None
        self.put("unit", units.unit(kind) if kind else "")
        self._line.placeholder = step.default or "" if isinstance(step, Ask) else ""
        self.query_one(Picture).show(step, units)
        self._draw_dial()

    def _wants_reading(self) -> Read | Adjust | None:
        step = self.run.step
        return step if isinstance(step, Read | Adjust) and step.quantity != "setting" and not self._reading else None

    def _wants_setting(self) -> Set | Read | Adjust | None:
        step = self.run.step
        return step if isinstance(step, Set | Read | Adjust) and not self._wants_reading() else None

    def _live(self) -> Live | None:
        step = self._wants_reading()
        return self._demo.live(step.quantity) if self._demo and step else None

    def _draw_dial(self) -> None:
        if not self._at_a_step:
            return
        step, dial = self.run.step, self.query_one(Dial)
        dial.display = isinstance(step, Set) or (isinstance(step, Read | Adjust) and step.quantity != "setting")
        if isinstance(step, Set):
            dial.show_setting(step, is_pump=self.run.job.site[step.at].type == "pump")
        elif isinstance(step, Read | Adjust) and dial.display:
            value, state = self._value_shown(step)
            if step.gauge:
                dial.show_flow(step.gauge, value, self.units, state)
            else:
                dial.show_value(value, QUANTITIES[step.quantity], self.units, state)
        self.put("hint", self._hint())

    def _value_shown(self, step: Read | Adjust) -> tuple[float | None, str]:
        if self._reading or self._line.value.strip():
            try:
                value = (self._reading or typed_reading(step, self._line.value, self.units)).answer["value"]
            except Refused:
                return None, ""
            return (value, "typed") if abs(value) < 1e6 else (None, "")
        if live := self._live():
            return live.value, "steady" if live.steady else "settling"
        return None, "no signal" if self._demo else ""

    def _hint(self) -> str:
        step, setting = self.run.step, self._wants_setting()
        if self._playing:
            return "Playing by itself. F9 stops."
        if self._checklist.display:
            hint = "Enter confirms. Space unticks what is not so."
        elif self._demo and isinstance(step, Set | Adjust):
            hint = f"Simulated setting: {self._demo.setting:g}. Up and Down turn it, or Enter turns it for you."
        elif self._demo and self._wants_reading():
            hint = "Taking it once it is steady..." if self._waiting else "Enter takes the reading once it is steady."
        elif setting and (suggested := suggested_setting(setting)) is not None:
            hint = f"Enter if it stands at {suggested:g}; otherwise type where."
        elif setting:
            hint = "Type where it stands" + (", or just Enter if it has no scale." if setting.most is None else ".")
        else:
            hint = "Type the reading. Any unit may follow it." if self._wants_reading() else ""
        return f"{hint}\nF9 lets the demo play itself.".strip() if self._demo else hint

    def on_input_changed(self) -> None:
        self._draw_dial()

    # Answering it

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if self._at_a_step and event.option in self._choices.options:
            self._choose(event.option_index)

    def _choose(self, place: int) -> None:
        label, answer = self._options()[place]
        self._send(Typed(answer, label))

    def on_taken(self, taken: Taken) -> None:
        self._take(taken.text)

    def _take(self, text: str) -> None:
        if not self._at_a_step:
            self._line.value = text  # typed before its step could be seen, so it waits for another Enter
            return
        try:
            if typed := self._answer_from(text.strip()):
                self._give(typed)
        except Ambiguous as doubt:
            self._line.value, readings = text, doubt.readings
            choice = Choose(f"Which is '{text}'?", [(reading, "") for reading in readings], first=None)
            self.app.push_screen(choice, lambda place: self._settle(None if place is None else readings[place]))
        except Refused as fault:
            self._line.value = text
            self._line.select_all()
            self._refuse(fault)

    def _settle(self, text: str | None) -> None:
        if text:
            self._line.clear()
            self._take(text)

    def _answer_from(self, text: str) -> Typed | None:
        """None while more is needed."""
        step, demo = self.run.step, self._demo
        if isinstance(step, Confirm | Command):
            unticked = sorted(self._checklist.unticked)
            return Typed({"ok": not unticked, "unticked": unticked}, "") if self._checklist.display else None
        if demo and not text:
            return self._simulated_answer(demo)
        if setting := self._wants_setting():
            return together(self._reading or Typed({}, ""), typed_setting(setting, text))
        if isinstance(step, Ask):
            return typed_text(step, text, self.units)
        reading = self._wants_reading()
        assert reading
        typed = typed_reading(reading, text, self.units)
        if isinstance(step, Read):
            return typed
        checked_reading(reading, typed.answer, self.units)
        self._reading = typed
        self.put("error", "")
        self.redraw()
        return None

    def _simulated_answer(self, demo: Demo) -> Typed | None:
        step = self.run.step
        if isinstance(step, Ask):
            return Typed(demo.answer(step), "")
        demo.do_as_asked()
        scaled = isinstance(step, Set | Adjust) and step.most is not None
        setting = Typed({"setting": demo.setting} if scaled or self._wants_setting() else {}, "")
        if not (reading := self._wants_reading()):
            return together(self._reading or Typed({}, ""), setting)
        live = self._live()
        self._waiting = not (live and live.steady)
        if not live or self._waiting:
            return None
        return together(Typed({"value": round(live.value, 4), "unit": QUANTITIES[reading.quantity].base}, ""), setting)

    def _send(self, typed: Typed) -> None:
        try:
            self._give(typed)
        except Refused as fault:
            self._refuse(fault)

    def _refuse(self, fault: Refused) -> None:
        self._waiting = self._playing = False
        self.put("error", str(fault))
        self.call_after_refresh(self.query_one("#error").scroll_visible, immediate=True)

    def _give(self, typed: Typed) -> None:
        answered = self.run.record(typed.answer, entered=typed.entered or None, display=self.units)
        if (moved := is_move(answered.step, typed.answer)) and self._demo:
            if "setting" in typed.answer:
                self._demo.turn_to(typed.answer["setting"])
            self._demo.do_as_asked()
        # A procedure may think for long. Most take no time, and are waited for so that typing ahead stays in order.
        thinking = _THINKER.submit(self.run.session.apply, answered)
        self._thinking = bool(wait([thinking], timeout=_PATIENCE).not_done)
        thought = partial(self._thought, thinking, self.run.entries[-1], moved)
        if self._thinking:
            self.put("hint", "Saved. Working out the next step...")
            self.run_worker(self._when_done(thinking, thought))
        else:
            thought()

    async def _when_done(self, thinking: Future[None], thought: Callable[[], None]) -> None:
        await asyncio.wrap_future(thinking)
        while not self.is_active:
            await asyncio.sleep(TICK)
        thought()

    def _thought(self, thinking: Future[None], entry: Entry, moved: bool) -> None:
        self._thinking = False
        thinking.result()
        self.run.settle()
        if self.run.outcome:
            self.dismiss()
        elif "note" in entry.answer:
            self.redraw()
        else:
            if "back" in entry.answer or self.run.entries[-1] is not entry:
                self._board = Board.of(self.run.job)
            else:
                self._board.take(entry)
            self._begin(moved)

    def _tick(self) -> None:
        if not self.is_active or not self._at_a_step:
            return
        self._ticks += 1
        due = self._playing and self._ticks > _TICKS_TO_READ_A_STEP.get(type(self.run.step), 3)
        if due and self._choices.display:
            self._choose(self._choices.highlighted or 0)
        elif (due or self._waiting) and not self._line.value:
            self._take("")
        self._draw_dial()

    # Keys that work at any step

    def _aside(self, answer: Json) -> None:
        if "note" not in answer:
            self._line.clear()
        self._send(Typed(answer, ""))

    def action_back(self) -> None:
        self._playing = False
        if self._reading:
            self._begin(moved=True)
        else:
            self._aside({"back": True})

    def action_skip(self) -> None:
        self._ask_words("skip", "Skip this step", Field("skip", "Reason", "not accessible"), "Skip")

    def action_note(self) -> None:
        self._ask_words("note", f"Note on {self.run.step.at or 'the job'}", Field("note", "Note"), "Save")

    def _ask_words(self, key: str, heading: str, field: Field, verb: str) -> None:
        def submit(typed: Mapping[str, str]) -> Json:
            return checked(self.run.step, {key: typed[key]})

        self.app.push_screen(
            Form(heading, [field], verb, submit), lambda answer: self._aside(answer) if answer else None
        )

    def action_meters(self) -> None:
        source = "come from the simulated meter, and are marked so" if self._demo else "are typed in from any meter"
        second = "\n\nMeter 2 hangs on the reference valve, where it is read from afar." * (self.run.brief.meters > 1)
        self.app.push_screen(Notice("Meters", f"Readings {source}.\n\nMeter 1 travels with you.{second}"))

    def action_turn(self, notches: int) -> None:
        if self._demo:
            self._demo.turn(notches)

    def action_play(self) -> None:
        self._playing, self._waiting, self._ticks = not self._playing, False, 100
