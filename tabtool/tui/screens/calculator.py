"""The calculator: it opens over any screen, filled in from the valve in hand, and recomputes as one types."""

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
from ...calc.prefill import Fact, facts_of
from ...calc.registry import CALCULATIONS
from ...calc.worksheet import Sheet
from ...errors import Refused
from ...hydraulics.fluids import Fluid
from ...job import Job
from ...job.state.status import JobState
from ...steps import Plot, Result
from ...units import Kind, UnitSystem
from ..base import HELP, UNITS, BaseApp, BaseScreen, plain
from ..dialogs.form import TextInput

_NAMES = list(CALCULATIONS)
_ROWS = max(len(calculation.inputs) for calculation in CALCULATIONS.values())
_PLOT_DELAY = 0.3  # seconds: a plot is too slow to draw at every key
_LAST_USED: WeakKeyDictionary[BaseApp, str] = WeakKeyDictionary()
_MANNER = (
    "Choose with Up, Down and Enter. PgDn and PgUp scroll the working. A bare number is in the unit beside it; type a "
    "unit to use another. A head in ft or m is of the pumped fluid. A word beside a value says where in the job it "
    "came from. Nothing here changes the job."
)


class _Names(OptionList):
    def on_key(self, event: Key) -> None:
        """A letter goes to the next name that begins with it."""
        if event.character and event.character.isalpha():
            after = (self.highlighted or 0) + 1
            order = [*range(after, len(_NAMES)), *range(after)]
            self.highlighted = next((n for n in order if _NAMES[n][0] == event.character.lower()), self.highlighted)


class _Row(Horizontal):
    def __init__(self) -> None:
        self.label, self.line, self.aside = Label(markup=False), TextInput(compact=True), plain(classes="aside")
        super().__init__(self.label, self.line, self.aside)


class CalculatorScreen(BaseScreen):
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
        self._tag, self._fluid, self._simulated = "", Fluid(), False
        self._facts: dict[str, Fact] = {}
        if subject and subject[1]:
            self._learn(JobState.of(subject[0]), subject[1])
        self._calculation = CALCULATIONS[_LAST_USED.get(self.app, _NAMES[0])]
        self._typed: dict[str, dict[str, str]] = {name: {} for name in _NAMES}
        self._typed_in = self.units  # what the bare numbers among them mean
        self._rows = [_Row() for _ in range(_ROWS)]
        self._sheet: Sheet | None = None
        self._plotting = self.app.size.height >= 40
        self._plotted: tuple[Plot | None, UnitSystem] = None, self.units
        self._plot_timer: Timer | None = None

    def _learn(self, job_state: JobState, tag: str) -> None:
        if tag not in job_state.site:
            return
        # Work in progress has no result yet, only its latest reading.
        results = {
            name: status.result
            or Result(tag=name, verdict="inconclusive", flow_l_s=status.flow, setting=status.setting)
            for name, status in job_state.statuses.items()
            if not status.outdated
        }
        self._tag, self._fluid, self._simulated = tag, job_state.site.fluid(tag), job_state.simulated
        self._facts = facts_of(job_state.site, tag, results)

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
        if self._typed_in is not self.units:  # a bare number keeps the unit that it was typed in
            for name, typed in self._typed.items():
                for entry in (entry for entry in CALCULATIONS[name].inputs if entry.key in typed):
                    typed[entry.key] = entry.with_unit(typed[entry.key], entry.unit(self._typed_in))
            self._typed_in = self.units
        calculation = self._calculation
        self.about = f"{calculation.title}. {calculation.about}\nSource: {calculation.source}.\n\n{_MANNER}"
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

    def _fact(self, entry: inputs.Input) -> Fact | None:
        untouched = entry.key not in self._typed[self._calculation.name]
        return next((self._facts[name] for name in entry.facts if name in self._facts and untouched), None)

    def _text(self, entry: inputs.Input) -> str:
        if fact := self._fact(entry):
            return entry.write(fact.value, self.units, self._fluid)
        return self._typed[self._calculation.name].get(entry.key, "")

    def _hint(self, entry: inputs.Input) -> str:
        if isinstance(entry, inputs.Measure):
            if entry.default:
                return entry.write(entry.read(entry.default, self._fluid), self.units, self._fluid)
            if entry.kind is Kind.ABSOLUTE and not entry.optional:
                return "like 2 barg, 3 bara" if self.units is UnitSystem.SI else "like 18 psig, 33 psia"
        wanted = " or ".join(entry.choices) or ("optional" if entry.optional else "like 3; 10; 5" * entry.many)
        return entry.default or wanted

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
        units, texts, error, wanted = self.units, {}, "", ""
        for entry, row in self._fields:
            text, fact = self._text(entry), self._fact(entry)
            texts[entry.key] = entry.with_unit(text, entry.unit(units))
            bare = texts[entry.key] != entry.with_unit(text, "") or not (text or entry.default)
            row.aside.update(fact.origin if fact else entry.unit(units) * bare)
        try:
            self._sheet = sheet = self._calculation.run(texts)
        except Refused as fault:
            self._sheet = sheet = None
            error, wanted = ("", str(fault)) if isinstance(fault, Missing) else (str(fault), "")
        self.put("error", error)
        self.put("wanted", wanted)
        self.put("results", "\n".join(sheet.result_lines(units)) if sheet else "")
        self.put("notes", "\n".join(sheet.note_lines(units)) if sheet else "")
        self.put("working", "\n".join(sheet.working_lines(units)) if sheet else "")
        self._explain()
        self.refresh_bindings()
        self._plan_plot()

    def _explain(self) -> None:
        choices = next((entry.choices for entry, row in self._fields if row.line.has_focus), ())
        about = f"Type one of: {', '.join(choices)}. Its first letters will do." if choices else self._calculation.about
        self.put("about", about)

    def _plan_plot(self) -> None:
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
