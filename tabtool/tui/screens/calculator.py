"""The calculator: it opens over any screen, filled in from the valve in hand, and recomputes as one types."""

import math
from typing import ClassVar
from weakref import WeakKeyDictionary

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.events import Key
from textual.suggester import SuggestFromList
from textual.timer import Timer
from textual.widgets import Input, Label, OptionList

from ...calc import inputs
from ...calc.calculation import Missing
from ...calc.facts import Fact
from ...calc.prefill import Prefill, facts_of
from ...calc.registry import CALCULATIONS
from ...calc.worksheet import Worksheet
from ...errors import Refused
from ...hydraulics.fluids import Fluid
from ...job import Job
from ...job.state.answer_history import variants
from ...job.state.status import JobState, Status
from ...site import Site
from ...steps import Plot, Result
from ...units import Kind, UnitSystem
from ..base import HELP, UNITS, BaseApp, BaseScreen, plain
from ..dialogs.form import TextInput

_NAMES = list(CALCULATIONS)
_ROWS = max(len(calculation.inputs) for calculation in CALCULATIONS.values())
_PLOT_DELAY = 0.3  # seconds: a plot is too slow to draw at every key
_ROWS_FOR_A_PLOT = 40  # a shorter terminal shows the plot only when asked
_LAST_USED: WeakKeyDictionary[BaseApp, str] = WeakKeyDictionary()
_HOW_TO_USE = (
    "Choose with Up, Down and Enter. PgDn and PgUp scroll the working. A bare number is in the unit beside it; type a "
    "unit to use another. A head in ft or m is of the pumped fluid. A word beside a value says where in the job it "
    "came from. Nothing here changes the job."
)


class _Names(OptionList):
    """The list of calculations."""

    def on_key(self, event: Key) -> None:
        """Go to the next name that begins with the letter pressed."""
        if not (event.character and event.character.isalpha()):
            return
        after = (self.highlighted or 0) + 1
        for place in (*range(after, len(_NAMES)), *range(after)):
            if _NAMES[place][0] == event.character.lower():
                self.highlighted = place
                return


class _Row(Horizontal):
    """One input: its label, its field, and a word beside it."""

    def __init__(self) -> None:
        self.label = Label(markup=False)
        self.line = TextInput(compact=True)
        self.aside = plain(classes="aside")
        super().__init__(self.label, self.line, self.aside)


def _latest_reading(site: Site, status: Status) -> Result:
    """Stand in for the result that work in progress does not have yet."""
    tag = status.item.tag
    kv = _kv_read_by(site, status)
    return Result(tag=tag, verdict="inconclusive", flow_l_s=status.flow, setting=status.setting, kv=kv)


def _kv_read_by(site: Site, status: Status) -> float | None:
    """Give the valve's Kv that the latest reading used. The run may have had to assume the valve's generation."""
    if status.flow is None or not status.entry:  # not read, or turned since
        return None
    gauge = status.entry.step.gauge
    if not gauge or not gauge.kv:
        return None
    # A gauge may hold a coil's Kv instead, so only one from the valve's own tables will do.
    own = [model.measuring_kv(status.setting) for model in site.models_of(status.item.tag)]
    return next((kv for kv in own if kv and math.isclose(kv, gauge.kv)), None)


class CalculatorScreen(BaseScreen):
    """The list of calculations, beside the fields and the working of the one chosen."""

    DEFAULT_CSS = """
    CalculatorScreen #names { width: 18; height: 1fr; max-height: 100%; margin-right: 1; }
    CalculatorScreen #sheet { width: 1fr; max-width: 110; }
    CalculatorScreen #title { text-style: bold; }
    CalculatorScreen _Row { height: 1; }
    CalculatorScreen _Row Label { width: 22; }
    CalculatorScreen _Row Input { width: 1fr; max-width: 44; }
    CalculatorScreen .aside { width: 14; padding-left: 1; color: $secondary; text-wrap: nowrap; }
    CalculatorScreen #answer { height: 1fr; border-top: solid $panel; }
    CalculatorScreen #results { text-style: bold; color: $success; }
    CalculatorScreen #wanted, CalculatorScreen #notes { color: $warning; }
    CalculatorScreen #working, CalculatorScreen #about { margin-top: 1; }
    CalculatorScreen #about { color: $secondary; }
    CalculatorScreen #plot { height: 3fr; min-height: 10; }
    CalculatorScreen.-roomy #plot { height: 1fr; }
    """
    AUTO_FOCUS = "#names"
    BINDINGS: ClassVar[list[BindingType]] = [
        # With priority, the focus has moved before the next key is delivered, however fast that is typed.
        Binding("enter", "advance", "Next", priority=True),
        Binding("down", "move(1)", show=False, priority=True),
        Binding("up", "move(-1)", show=False, priority=True),
        Binding("pagedown", "scroll(1)", show=False, priority=True),
        Binding("pageup", "scroll(-1)", show=False, priority=True),
        Binding("f2", "choose", "List", tooltip="Back to the list of calculations, where a letter jumps"),
        Binding("f3", "example", "Example", tooltip="Fill in a worked example"),
        Binding("f4", "reset", "Reset", tooltip="Drop what was typed, and fill in from the job again"),
        Binding("f8", "plot", "Plot", tooltip="Show or hide the plot"),
        UNITS,
        HELP,
        Binding("escape", "dismiss", "Close", tooltip="Back to where you were"),
    ]

    def __init__(self, subject: tuple[Job, str | None] | None) -> None:
        super().__init__()
        self._tag = ""
        self._fluid = Fluid()
        self._simulated = False
        self._facts: dict[Fact, Prefill] = {}
        if subject and subject[1]:
            self._learn(JobState.of(subject[0]), subject[1])
        self._calculation = CALCULATIONS[_LAST_USED.get(self.app, _NAMES[0])]
        self._typed: dict[str, dict[str, str]] = {name: {} for name in _NAMES}
        self._typed_in = self.units  # what the bare numbers among them mean
        self._rows = [_Row() for _ in range(_ROWS)]
        self._sheet: Worksheet | None = None
        self._plotting = self.app.size.height >= _ROWS_FOR_A_PLOT
        self._plotted: tuple[Plot | None, UnitSystem] = None, self.units
        self._plot_timer: Timer | None = None

    def _learn(self, job_state: JobState, tag: str) -> None:
        """Take from the job what can fill in the fields for a tag."""
        if tag not in job_state.site:
            return
        site = job_state.site
        results = {
            name: status.result or _latest_reading(site, status)
            for name, status in job_state.statuses.items()
            if not status.outdated
        }
        fitted = variants(site, job_state.starts.values(), job_state.answers)
        self._tag = tag
        self._fluid = site.fluid(tag)
        self._simulated = job_state.simulated
        self._facts = facts_of(site, tag, results, fitted.get(tag, ""))

    def body(self) -> ComposeResult:
        with Horizontal():
            names = _Names(*_NAMES, id="names")
            names.highlighted = _NAMES.index(self._calculation.name)
            yield names
            with Vertical(id="sheet"):
                yield plain("title")
                yield from self._rows
                with VerticalScroll(id="answer", can_focus=False):
                    yield from map(plain, ("error", "wanted", "results", "notes", "working", "about"))
                yield Vertical(id="plot")

    def on_mount(self) -> None:
        self.redraw()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "move":
            return isinstance(self.focused, Input)
        return action != "plot" or bool(self._sheet and self._sheet.plot)

    # The fields

    @property
    def _fields(self) -> list[tuple[inputs.Input, _Row]]:
        return list(zip(self._calculation.inputs, self._rows, strict=False))

    def redraw(self) -> None:
        if self._typed_in is not self.units:
            self._write_out_units()
        calculation = self._calculation
        self.about = f"{calculation.title}. {calculation.about}\nSource: {calculation.source}.\n\n{_HOW_TO_USE}"
        self.head(" · ".join(filter(None, ("Calculator", self._tag))), simulated=self._simulated)
        self.put("title", calculation.title)
        for number, row in enumerate(self._rows):
            row.display = number < len(calculation.inputs)
        for entry, row in self._fields:
            row.label.update(entry.label)
            row.line.placeholder = self._hint(entry)
            row.line.suggester = SuggestFromList(entry.choices, case_sensitive=False) if entry.choices else None
            with row.line.prevent(Input.Changed):
                row.line.value = self._text(entry)
        self._compute()

    def _write_out_units(self) -> None:
        """Give each bare number the unit that it was typed in, since the units on display have changed."""
        for name, typed in self._typed.items():
            for entry in CALCULATIONS[name].inputs:
                if entry.key in typed:
                    typed[entry.key] = entry.with_unit(typed[entry.key], entry.unit(self._typed_in))
        self._typed_in = self.units

    def _prefill(self, entry: inputs.Input) -> Prefill | None:
        """Give what the job fills a field with, unless the user has typed in it."""
        if entry.key in self._typed[self._calculation.name]:
            return None
        return next((self._facts[fact] for fact in entry.facts if fact in self._facts), None)

    def _text(self, entry: inputs.Input) -> str:
        prefill = self._prefill(entry)
        if prefill:
            return entry.write(prefill.value, self.units, self._fluid)
        return self._typed[self._calculation.name].get(entry.key, "")

    def _aside(self, entry: inputs.Input) -> str:
        """Give the word beside a field: where its value came from, or the unit of a bare number."""
        prefill = self._prefill(entry)
        if prefill:
            return prefill.origin
        text = self._text(entry)
        unit = entry.unit(self.units)
        has_bare_number = entry.with_unit(text, unit) != entry.with_unit(text, "")
        is_empty = not (text or entry.default)
        return unit if has_bare_number or is_empty else ""

    def _hint(self, entry: inputs.Input) -> str:
        """Give what an empty field shows."""
        if isinstance(entry, inputs.QuantityInput):
            if entry.default:
                return entry.write(entry.read(entry.default, self._fluid), self.units, self._fluid)
            if entry.kind is Kind.ABSOLUTE and not entry.optional:
                return "like 2 barg, 3 bara" if self.units is UnitSystem.SI else "like 18 psig, 33 psia"
        if entry.default:
            return entry.default
        if entry.choices:
            return " or ".join(entry.choices)
        if entry.optional:
            return "optional"
        return "like 3; 10; 5" if entry.many else ""

    def on_input_changed(self, event: Input.Changed) -> None:
        for entry, row in self._fields:
            if row.line is event.input:
                self._typed[self._calculation.name][entry.key] = event.value
        self._compute()

    def on_descendant_focus(self) -> None:
        self._explain()

    def on_option_list_option_highlighted(self, event: OptionList.OptionHighlighted) -> None:
        self._calculation = CALCULATIONS[_NAMES[event.option_index]]
        _LAST_USED[self.app] = self._calculation.name
        self.query_one("#answer").scroll_home(immediate=True)
        self.redraw()

    def on_option_list_option_selected(self) -> None:
        needed = (row for entry, row in self._fields if not (row.line.value or entry.default or entry.optional))
        self.set_focus(next(needed, self._rows[0]).line)

    # The answer

    def _compute(self) -> None:
        """Work the calculation out from the fields, and show its answer or what is wrong."""
        texts = {}
        for entry, row in self._fields:
            texts[entry.key] = entry.with_unit(self._text(entry), entry.unit(self.units))
            row.aside.update(self._aside(entry))
        shown = dict.fromkeys(("error", "wanted", "results", "notes", "working"), "")
        self._sheet = None
        try:
            self._sheet = self._calculation.run(texts)
        except Missing as missing:
            shown["wanted"] = str(missing)
        except Refused as fault:
            shown["error"] = str(fault)
        else:
            shown["results"] = "\n".join(self._sheet.result_lines(self.units))
            shown["notes"] = "\n".join(self._sheet.note_lines(self.units))
            shown["working"] = "\n".join(self._sheet.working_lines(self.units))
        for name, text in shown.items():
            self.put(name, text)
        self._explain()
        self.refresh_bindings()
        self._plan_plot()

    def _explain(self) -> None:
        """Describe the calculation, or the choices of the field in focus."""
        choices = next((entry.choices for entry, row in self._fields if row.line.has_focus), ())
        if choices:
            self.put("about", f"Type one of: {', '.join(choices)}. Its first letters will do.")
        else:
            self.put("about", self._calculation.about)

    def _plan_plot(self) -> None:
        """Clear a plot that no longer fits the figures, and draw the new one after a pause."""
        plot = self._sheet.plot if self._sheet and self._plotting else None
        pane = self.query_one("#plot")
        pane.display = bool(plot)
        if (plot, self.units) != self._plotted:
            self._plotted = plot, self.units
            pane.remove_children()  # never the curve of other figures
            if self._plot_timer:
                self._plot_timer.stop()
            self._plot_timer = self.set_timer(_PLOT_DELAY, self._draw_plot)

    def _draw_plot(self) -> None:
        plot, units = self._plotted
        if plot:
            from ..widgets.chart import Chart  # brings in numpy

            pane = self.query_one("#plot")
            pane.remove_children()
            pane.mount(Chart(plot, units))

    # The keys

    def action_advance(self) -> None:
        if isinstance(self.focused, Input):
            self.action_move(1)
        else:
            self.on_option_list_option_selected()

    def action_move(self, by: int) -> None:
        lines = [row.line for _, row in self._fields]
        at = next((number for number, line in enumerate(lines) if line is self.focused), 0)
        self.set_focus(lines[(at + by) % len(lines)])

    def action_scroll(self, by: int) -> None:
        answer = self.query_one("#answer")
        answer.scroll_relative(y=by * max(answer.size.height - 1, 1), immediate=True)

    def action_choose(self) -> None:
        self.set_focus(self.query_one("#names"))

    def action_example(self) -> None:
        calculation = self._calculation
        blank = dict.fromkeys((entry.key for entry in calculation.inputs), "")
        self._typed[calculation.name] = blank | calculation.collect(calculation.example)
        self.redraw()

    def action_reset(self) -> None:
        self._typed[self._calculation.name] = {}
        self.redraw()

    def action_plot(self) -> None:
        self._plotting = not self._plotting
        self._plan_plot()
