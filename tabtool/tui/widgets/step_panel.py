"""The side of the step screen that shows the step: where, what to do, the figures, and the way to answer."""

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal, VerticalGroup, VerticalScroll
from textual.widget import Widget

from ...errors import Refused
from ...job.state.text_rows import last_taken
from ...runner import Run
from ...runner.live_readings import LiveReading
from ...runner.own_terms import gauge_for
from ...runner.typed_answers import Typed, suggested_text, typed_reading, with_unit
from ...site.valve_names import valve_label
from ...steps import QUANTITIES, Adjust, Ask, Command, Confirm, Read, Set, Step
from ...steps.json_protocol import coefficient_from_json
from ...units import UnitSystem, render
from ..base import BaseScreen, plain
from ..pending_answer import PendingAnswer
from .answer_widgets import AnswerLine, Checklist, Choices
from .big_readout import BigReadout
from .step_illustration import StepIllustration

# A list of tags with more characters goes under the choices, or it would push them off an 80x24 screen.
_LONGEST_TAGS_ABOVE = 200
_TOO_LARGE_TO_SHOW = 1e6  # in base units: a slip of the finger, with more digits than the readout has room for


class StepPanel(VerticalScroll, can_focus=False):
    """Shows a step, its live figures, and whichever of the line, the checklist and the choices answers it."""

    DEFAULT_CSS = """
    StepPanel #place.-new { color: $warning; text-style: bold reverse; }
    StepPanel #instrument { color: $secondary; }
    StepPanel #working { display: none; margin-top: 1; text-style: bold; }
    StepPanel.-working #working { display: block; }
    StepPanel.-working .step { display: none; }
    StepPanel #caution { color: $warning; text-style: bold; }
    """

    def __init__(self, owner: BaseScreen, run: Run) -> None:
        super().__init__(id="side")
        self._owner = owner
        self._run = run
        self.line = AnswerLine(compact=True, select_on_focus=False)
        self.checklist = Checklist()
        self.choices = Choices()
        self._line_units: UnitSystem | None = None  # those that the line was typed under
        self._had_trouble = False  # whether the instrument did, when last shown
        self._standing_at: str | None = None  # the tag that the technician was last sent to
        self._must_walk = False  # whether this step is somewhere else
        self._refused_text = ""  # what was on the line when the error was shown

    def compose(self) -> ComposeResult:
        yield plain("working", "Saved. Working out the next step...")
        with VerticalGroup(classes="step"):
            yield from map(plain, ("place", "valve", "warning", "instruction", "tags"))
            yield from (StepIllustration(), BigReadout(), self.checklist, self.choices, plain("caution"))
        yield Horizontal(plain("asked"), self.line, plain("unit"), id="entry")
        yield VerticalGroup(*map(plain, ("error", "hint", "many-tags", "instrument", "last")), classes="step")

    def show_busy(self) -> None:
        """Hide the step just answered, so that nobody carries it out twice. The line stays, or it would lose keys."""
        self.add_class("-working")

    def show_refusal(self, fault: Refused) -> None:
        self._refused_text = self.line.value
        self._owner.put("error", str(fault))

    def begin_step(self, pending: PendingAnswer) -> Widget:
        """Set the panel up for a new step, and give the widget that should have the focus."""
        step = pending.step
        self._must_walk = _is_done_at_its_tag(step) and step.at != self._standing_at
        if self._must_walk:
            self._standing_at = step.at
        self.query_one("#place").set_class(self._must_walk, "-new")
        self.remove_class("-working")

        items = step.items if isinstance(step, Confirm) else ()
        self.checklist.fill(items)
        self.checklist.display = bool(items)
        wordings = [wording for wording, _ in pending.options]
        self.choices.set_options(map(Text, wordings))
        self.choices.highlighted = 0
        if isinstance(step, Ask) and step.default in wordings:
            self.choices.highlighted = wordings.index(step.default)
        self.choices.display = bool(wordings)
        self.query_one("#entry").display = not (items or wordings)
        self._owner.put("error", "")
        self.scroll_home(immediate=True)

        if items:
            return self.checklist
        return self.choices if wordings else self.line

    def show(self, pending: PendingAnswer) -> None:
        """Show all that changes only with the step or the units."""
        step = pending.step
        units = self._owner.units
        self._show_place(step)
        warnings = [render(words, units) for words in (self._run.notice, self._run.session.notice, step.warning)]
        self._owner.put("warning", " ".join(filter(None, warnings)))
        self._owner.put("instruction", render(step.text, units))
        self._show_tags(step)
        self._owner.put("last", last_taken(self._run.entries[-1], units))
        self._show_line(pending)
        self.query_one(StepIllustration).show(step, units)

    def _show_place(self, step: Step) -> None:
        place = valve = ""
        if step.at:
            item = self._run.job.site[step.at]
            place = f"{item.tag}   {item.location or ''}"
            valve = valve_label(item, self._owner.units)
        self._owner.put("place", f"Go to {place}" if self._must_walk else place)
        self._owner.put("valve", valve)

    def _show_tags(self, step: Step) -> None:
        above = below = ""
        if isinstance(step, Command):
            tags = ", ".join(step.tags)
            if len(tags) <= _LONGEST_TAGS_ABOVE:
                above = tags
            else:
                below = tags
        self._owner.put("tags", above)
        self._owner.put("many-tags", below)

    def _show_line(self, pending: PendingAnswer) -> None:
        if pending.wants_setting:
            self._owner.put("asked", "Setting")
        elif pending.wants_reading:
            self._owner.put("asked", "Reading")
        else:
            self._owner.put("asked", "Answer")
        kind = pending.kind
        units = self._owner.units
        if kind and self._line_units and self._line_units.unit(kind) != units.unit(kind):
            self.line.give_back(with_unit(self.line.value, kind, self._line_units))  # what is typed keeps its meaning
        self._line_units = units
        self.line.placeholder = suggested_text(pending.step, units) if isinstance(pending.step, Ask) else ""

    def show_live(self, pending: PendingAnswer, live: LiveReading | None, hint: str) -> None:
        """Show all that changes with a key or with the instrument."""
        units = self._owner.units
        self._show_readout(pending, live)
        self.checklist.show_reported(live.trusted_ticks if live else {})
        self._owner.put("unit", self._unit_beside_line(pending))
        self._clear_stale_error(has_trouble=bool(live and live.trouble))
        caution = instrument = ""
        if live:
            caution = " ".join(filter(None, (live.trouble, live.doubt, render(live.warning, units))))
        if live and not pending.demo:
            instrument = _describe_instrument(live, units)
        self._owner.put("caution", caution)
        self._owner.put("instrument", instrument)
        self._owner.put("hint", hint)

    def _show_readout(self, pending: PendingAnswer, live: LiveReading | None) -> None:
        step = pending.step
        readout = self.query_one(BigReadout)
        if isinstance(step, Set):  # not a flow: until the wheel is there, that would be a wrong number
            readout.display = True
            readout.show_setting(step, self._run.job.site[step.at].kind)
        elif isinstance(step, Read | Adjust) and step.quantity != "setting":
            readout.display = True
            self._show_reading(readout, step, pending, live)
        else:
            readout.display = False

    def _show_reading(
        self, readout: BigReadout, step: Read | Adjust, pending: PendingAnswer, live: LiveReading | None
    ) -> None:
        """Show a reading, with a word on where it stands. What is typed comes before the instrument."""
        units = self._owner.units
        gauge, coefficient = step.gauge, None
        value, state = None, ""
        reading = self._typed_reading(step, pending)
        if reading:
            gauge = gauge_for(step, reading.answer)
            coefficient = coefficient_from_json(reading.answer)
            value = reading.answer.get("value")
            state = "taken" if reading.origin else "typed"
        elif not self.line.value.strip():
            value, state = _instrument_value_and_state(live)
        if gauge:
            readout.show_flow(gauge, value, units, state, step.scale, coefficient)
        elif step.gauge:  # a pressure, whose Cv or Kv is still to be typed or looked up
            readout.show_flow(step.gauge, None, units, "")
        else:
            readout.show_value(value, QUANTITIES[step.quantity], units, state)

    def _typed_reading(self, step: Read | Adjust, pending: PendingAnswer) -> Typed | None:
        """Give the reading that has been taken or is on the line, if it can be shown."""
        try:
            reading = pending.reading or typed_reading(step, self.line.value, self._owner.units)
        except Refused:
            return None
        return reading if abs(reading.answer.get("value", 0.0)) < _TOO_LARGE_TO_SHOW else None

    def _unit_beside_line(self, pending: PendingAnswer) -> str:
        """Give the unit that a bare number is taken in, or nothing once more than a number is typed."""
        if not pending.kind:
            return ""
        units = self._owner.units
        text = self.line.value.strip()
        is_bare = not text or with_unit(text, pending.kind, units) != text
        return units.unit(pending.kind) if is_bare else ""

    def _clear_stale_error(self, has_trouble: bool) -> None:
        """Take the error away once the line is edited, or the instrument that caused it has recovered."""
        recovered = self._had_trouble and not has_trouble
        self._had_trouble = has_trouble
        if self.line.value != self._refused_text or (recovered and not self.line.value):
            self._owner.put("error", "")

    def watch_virtual_size(self) -> None:
        self.call_after_refresh(self._keep_line_in_view)

    def _keep_line_in_view(self) -> None:
        """Scroll to the line and its error, which a long instruction would push off a small screen."""
        for part in self.query("#entry, #error"):
            if part.display:
                part.scroll_visible(animate=False, immediate=True)


def _is_done_at_its_tag(step: Step) -> bool:
    """Say whether the technician has to stand at the step's tag."""
    if isinstance(step, Ask):  # it may be answered from the papers
        return False
    if isinstance(step, Read) and step.meter == 2:  # that meter stays on the reference valve, and is read from afar
        return False
    if isinstance(step, Read) and step.from_controls:
        return False
    return bool(step.at)


def _instrument_value_and_state(live: LiveReading | None) -> tuple[float | None, str]:
    if not live:
        return None, ""
    if not live.live:
        return None, "no signal"
    if live.doubt:
        return live.live.value, "check"
    return live.live.value, "steady" if live.live.steady else "settling"


def _describe_instrument(live: LiveReading, units: UnitSystem) -> str:
    source = live.source
    facts = [source.title]
    if source.serial:
        facts.append(f"serial {source.serial}")
    if source.low and source.accuracy:
        facts.append(f"±{units.show(source.accuracy, source.kind)}")
    return f"{source.role.label}: {', '.join(filter(None, facts))}. {source.remarks}".strip()
