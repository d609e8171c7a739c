"""The side of the step screen that shows the step: where, what to do, the figures, and the way to answer."""

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal, VerticalGroup, VerticalScroll
from textual.widget import Widget

from ...errors import Refused
from ...job.state.text_rows import last_taken
from ...runner import Run
from ...runner.live_readings import LiveReading
from ...runner.typed_answers import suggested_setting, suggested_text, typed_reading, with_unit
from ...steps import QUANTITIES, Adjust, Ask, Command, Confirm, Read, Set, Step
from ...units import UnitSystem, render
from ..base import BaseScreen, plain
from ..pending_answer import Draft
from .answer_widgets import Checklist, Choices, Line
from .big_readout import Dial
from .step_illustration import Picture

_LONGEST_ABOVE = 200  # characters. A longer list of tags goes under the choices, or it would push them out of view


class StepPanel(VerticalScroll, can_focus=False):
    DEFAULT_CSS = """
    StepPanel #place.-new { color: $warning; text-style: bold reverse; }
    StepPanel #instrument { color: $secondary; }
    StepPanel #working { display: none; margin-top: 1; text-style: bold; }
    StepPanel.-working #working { display: block; }
    StepPanel.-working .step { display: none; }
    StepPanel #caution { color: $warning; text-style: bold; }
    """

    def __init__(self, page: BaseScreen, run: Run) -> None:
        super().__init__(id="side")
        self._page, self._run = page, run
        self.line, self.checklist, self.choices = Line(compact=True, select_on_focus=False), Checklist(), Choices()
        self._units: UnitSystem | None = None  # those that the line was typed under
        self._trouble = ""
        self._place: str | None = None  # where the last step that had one was done
        self._walk = False  # whether this one is somewhere else
        self._refused = ""  # what was on the line when the error was shown

    def compose(self) -> ComposeResult:
        yield plain("working", "Saved. Working out the next step...")
        with VerticalGroup(classes="step"):
            yield from map(plain, ("place", "valve", "warning", "instruction", "tags"))
            yield from (Picture(), Dial(), self.checklist, self.choices, plain("caution"))
        yield Horizontal(plain("asked"), self.line, plain("unit"), id="entry")
        yield VerticalGroup(*map(plain, ("error", "many-tags", "hint", "instrument", "last")), classes="step")

    def wait(self) -> None:
        """The step just answered goes, so that nobody carries it out twice. The line stays, or it would lose keys."""
        self.add_class("-working")

    def begin(self, draft: Draft) -> Widget:
        """Gives what should have the focus."""
        step, labels = draft.step, [label for label, _ in draft.options]
        items, default = step.items if isinstance(step, Confirm) else (), step.default if isinstance(step, Ask) else ""
        self._walk = _is_done_there(step) and step.at != self._place
        self._place = step.at if self._walk else self._place
        self.query_one("#place").set_class(self._walk, "-new")
        self.remove_class("-working")
        self.checklist.fill(items)
        self.choices.set_options(map(Text, labels))
        self.choices.highlighted = labels.index(default) if default in labels else 0
        self.checklist.display, self.choices.display = bool(items), bool(labels)
        self.query_one("#entry").display = not (items or labels)
        self._page.put("error", "")
        self.scroll_home(immediate=True)
        return self.checklist if items else self.choices if labels else self.line

    def show(self, draft: Draft) -> None:
        """All that changes only with the step or the units."""
        run, step, put, units = self._run, draft.step, self._page.put, self._page.units
        item = run.job.site[step.at] if step.at else None
        put("place", f"{'Go to ' * self._walk}{item.tag}   {item.location or ''}" if item else "")
        put("valve", item.valve or "" if item else "")
        warnings = (render(words, units) for words in (run.notice, run.session.notice, step.warning))
        put("warning", " ".join(filter(None, warnings)))
        put("instruction", render(step.text, units))
        tags = ", ".join(step.tags) if isinstance(step, Command) else ""
        put("tags", tags * (len(tags) <= _LONGEST_ABOVE))
        put("many-tags", tags * (len(tags) > _LONGEST_ABOVE))
        put("last", last_taken(run.entries[-1], units))
        put("asked", "Setting" if draft.wants_setting else "Reading" if draft.wants_reading else "Answer")
        if (kind := draft.kind) and self._units and self._units.unit(kind) != units.unit(kind):
            self.line.give_back(with_unit(self.line.value, kind, self._units))  # what is typed keeps its meaning
        self._units = units
        self.line.placeholder = suggested_text(step, units) if isinstance(step, Ask) else ""
        self.query_one(Picture).show(step, units)

    def show_live(self, draft: Draft, offer: LiveReading | None, hint: str) -> None:
        step, dial, put, units = draft.step, self.query_one(Dial), self._page.put, self._page.units
        dial.display = isinstance(step, Set) or (isinstance(step, Read | Adjust) and step.quantity != "setting")
        if isinstance(step, Set):  # not a flow: until the wheel is there, that would be a wrong number
            dial.show_setting(step, is_pump=self._run.job.site[step.at].kind.drives_water)
        elif isinstance(step, Read | Adjust) and dial.display:
            value, state = self._value_shown(step, draft, offer)
            if step.gauge:
                dial.show_flow(step.gauge, value, units, state)
            else:
                dial.show_value(value, QUANTITIES[step.quantity], units, state)
        self.checklist.report(offer.trusted_ticks if offer else {})
        typed = self.line.value.strip()
        is_bare = draft.kind and (not typed or with_unit(typed, draft.kind, units) != typed)
        put("unit", units.unit(draft.kind) if draft.kind and is_bare else "")
        trouble, self._trouble = self._trouble, offer.trouble if offer else ""
        if self.line.value != self._refused or (trouble and not self._trouble and not self.line.value):
            put("error", "")
        cautions = (offer.trouble, offer.doubt, render(offer.warning, units)) if offer else ()
        put("caution", " ".join(filter(None, cautions)))
        put("instrument", _about(offer, units) if offer and not draft.demo else "")
        put("hint", hint)

    def _value_shown(self, step: Read | Adjust, draft: Draft, offer: LiveReading | None) -> tuple[float | None, str]:
        if draft.reading or self.line.value.strip():
            try:
                typed = draft.reading or typed_reading(step, self.line.value, self._page.units)
            except Refused:
                return None, ""
            value = typed.answer["value"]
            return (value, "taken" if typed.origin else "typed") if abs(value) < 1e6 else (None, "")
        if offer and offer.live:
            return offer.live.value, "check" if offer.doubt else "steady" if offer.live.steady else "settling"
        return None, "no signal" if offer else ""

    def refuse(self, fault: Refused) -> None:
        self._refused = self.line.value
        self._page.put("error", str(fault))

    def watch_virtual_size(self) -> None:
        self.call_after_refresh(self._keep_in_view)

    def _keep_in_view(self) -> None:
        """On a small screen, long words above would push the line and its error off the foot."""
        for part in self.query("#entry, #error"):
            if part.display:
                part.scroll_visible(animate=False, immediate=True)


def _is_done_there(step: Step) -> bool:
    """Meter 2 stays on the reference valve and is read from afar, and a question may be answered from the papers."""
    return bool(step.at) and not isinstance(step, Ask) and not (isinstance(step, Read) and step.meter == 2)


def _about(offer: LiveReading, units: UnitSystem) -> str:
    source = offer.source
    accuracy = f"±{units.show(source.accuracy, source.kind)}" if source.low and source.accuracy else ""
    facts = ", ".join(filter(None, (source.title, source.serial and f"serial {source.serial}", accuracy)))
    return f"{source.role.label}: {facts}. {source.remarks}".strip()


def hint_for(draft: Draft, offer: LiveReading | None, units: UnitSystem) -> str:
    step, setting = draft.step, draft.wants_setting
    if isinstance(step, Confirm) and step.items:
        by_hand = " Check each item yourself." if offer and offer.trouble else ""
        return f"Enter confirms. Space unticks what is not so.{by_hand}"
    if draft.options:
        return "Up and Down choose, and Enter takes it." if draft.options[1:] else "Press Enter."
    if isinstance(step, Ask):
        default = suggested_text(step, units)
        return f"Enter takes {default}, or type another." if default else "Type it, or F3 if it is not known."
    if draft.waiting:
        return "Taking it once it is steady..."
    if draft.demo and draft.demo.handwheel:
        return f"Simulated setting: {draft.demo.setting:g}. Up and Down turn it, or Enter turns it for you."
    if setting and (suggested := suggested_setting(setting)) is not None:
        return f"Enter if it stands at {suggested:g}; otherwise type where."
    if setting:
        return "Type where it stands" + (", or just Enter if it has no scale." if setting.most is None else ".")
    if not draft.wants_reading:
        return ""
    if offer and not offer.trouble:
        return "Enter takes it once it is steady, or type it."
    return "Type the reading. Any unit may follow it."
