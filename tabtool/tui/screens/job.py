"""An open job: its equipment as a worksheet, and the way into a procedure and every other screen."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from ...job import Job
from ...job.state.status import JobState
from ...job.store.journal import Entry
from ...runner import Run
from ...runner.scope import paused_runs
from ...runner.worksheet import Sampled, record, typed_coefficients
from ...runner.worksheet.values import GENERATION
from ...site import Equipment
from ...units import Words, render
from ..base import HELP, UNITS, BaseScreen, plain
from ..dialogs.menu import Menu, MenuItem
from ..dialogs.small_dialogs import Notice
from ..worksheet.cell_meter import CellMeter
from ..worksheet.finding import RowFilter
from ..worksheet.generations import Generations
from ..worksheet.keyboard import Keyboard
from ..worksheet.more_form import more_form
from ..worksheet.row_facts import remarks, scheduled_facts

_TICK = 0.2  # seconds between looks at the meter
# They are in a menu because every letter is needed for typing tags.
_MENU = (
    MenuItem("r", "Results: the plot, the findings, the runs and the log", "results"),
    MenuItem("p", "Report: job details, deficiencies, review, checking and merging", "report"),
    MenuItem("e", "Edit the site", "edit"),
    MenuItem("i", "Import a revised or further schedule", "import"),
    MenuItem("m", "Meters: find, choose and zero instruments", "meters"),
    MenuItem("b", "Building controls: bind and read their points", "controls"),
)
_DEMO_MENU = (*_MENU, MenuItem("c", "Compare the visits that each balancing method takes", "compare"))
_HARMLESS_IN_AN_ENTRY = ("help", "more")  # any other action would lose what is typed, or change its units


class JobScreen(BaseScreen):
    """Shows a job as a grid in which readings are typed, and leads to every other screen of the job."""

    about = (
        "Type part of a tag and Enter to go to it, then each figure and Enter. Begin with / for a tag that starts "
        "with a number. Left and Right move between setting, ΔP and flow. A figure may have its own unit, like "
        "2.1 gpm, or be a coefficient, like 3.2 Cv. Enter alone starts a procedure on the selected item and all that "
        "it feeds. 'ok', 'high' and 'low' are readings along the way; the other words are results."
    )
    DEFAULT_CSS = """
    JobScreen #headings { text-style: bold; text-wrap: nowrap; }
    JobScreen Grid { height: 1fr; max-height: 100%; }
    JobScreen #row { height: 3; padding: 0 1; border-top: solid $panel; text-wrap: nowrap; text-overflow: ellipsis; }
    JobScreen #said { height: 3; padding: 0 1; }
    JobScreen #said.refused { color: $error; text-style: bold; }
    JobScreen #prompt { max-height: 2; padding: 0 1; color: $warning; text-style: bold; }
    """
    AUTO_FOCUS = "Grid"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("f2", "correct", "Correct", tooltip="See what was recorded at this tag, and correct it"),
        Binding("f3", "filter", "Filter", tooltip="Show all rows, or only those not read, failed or outdated"),
        Binding("f4", "more", "More", tooltip="Record temperatures, a coil's drop, a Cv or a note here"),
        Binding("f8", "menu", "Menu", tooltip="Results, the report, editing the site, and importing"),
        Binding("f5", "meters", "Meters", show=False, tooltip="Find, choose and zero instruments"),
        UNITS,
        HELP,
        Binding("escape", "dismiss", "Close", tooltip="Back to the home screen"),
    ]

    def __init__(self, job: Job, begun: Run | None = None) -> None:
        super().__init__()
        self.job = job
        self._begun = begun  # a run to go straight into
        self._keyboard = Keyboard(
            self,
            save=self._record,
            meter=self._connected_meter,
            setting_on_record=lambda tag: self._job_state.stands_at.get(tag),
            typed_coefficients=lambda tag: typed_coefficients(self._job_state).by_tag.get(tag, ()),
            on_change=self._describe,
        )
        self._grid = self._keyboard.grid
        self._generations = Generations()
        self._is_demo = bool(job.detail("simulation"))
        self._reload()

    def body(self) -> ComposeResult:
        yield plain("headings")
        yield self._grid
        yield plain("row")
        yield plain("said")
        yield plain("prompt")

    def on_mount(self) -> None:
        self._grid.fill()
        self.redraw()
        self.set_interval(_TICK, self._keyboard.tick)
        if self._begun:
            self._enter(self._begun)

    def _reload(self) -> None:
        self._job_state = JobState.of(self.job)
        self._paused = paused_runs(self.job)
        self._advice: dict[str, Words] = {}  # at the tag that was last recorded
        self._meter: CellMeter | None = None
        self._keyboard.use_site(self.job.site)
        self._grid.show(self._job_state, self.units)

    def _refill(self, _: object = None) -> None:
        """Read the job again, after another screen may have changed its site or its journal."""
        selected = self._grid.selected
        self._reload()
        self._grid.fill(selected)
        self.redraw()

    @property
    def _selected(self) -> Equipment | None:
        return self.job.site[self._grid.selected] if self._grid.selected else None

    @property
    def subject(self) -> tuple[Job, str | None]:
        return self.job, self._grid.selected

    # Showing

    def on_cursor_list_moved(self) -> None:
        self._describe()

    def on_resize(self) -> None:
        self.call_after_refresh(self.redraw)

    def redraw(self) -> None:
        self._grid.show(self._job_state, self.units)
        self._simulated = self._is_demo or self._job_state.simulated
        self.put("headings", self._grid.headings())
        self._describe()

    def _describe(self) -> None:
        grid, keyboard, item = self._grid, self._keyboard, self._selected
        shown = "" if grid.row_filter is RowFilter.ALL else f"{len(grid.tags)} {grid.row_filter.value}"
        self.head(self.job.name, shown, simulated=self._simulated)
        grid.offered = keyboard.offered()
        grid.refresh()
        self.put("row", scheduled_facts(self.job.site, item, self.units) if item else " ")
        self.put("said", keyboard.refusal or self._said_of(item) or " ")
        self.query_one("#said").set_class(bool(keyboard.refusal), "refused")
        self.put("prompt", keyboard.prompt() or self._what_next(item))

    def _said_of(self, item: Equipment | None) -> str:
        if not item:
            return ""
        if item.tag in self._advice:
            return f"Recorded. {render(self._advice[item.tag], self.units)}"
        said = remarks(self._job_state, item.tag, self.units)
        if self._is_demo and not said:
            return "Once a procedure is started, F9 lets the demo play itself. F8 and C compares the methods."
        return said

    def _what_next(self, item: Equipment | None) -> str:
        if not self.job.site.equipment:
            return "Press F8 and I to import a schedule, or F8 and E to build the site by hand."
        if not item:
            return f"No row is {self._grid.row_filter.value}. Press F3 to show others."
        paused = self._paused_in_system_of(item)
        if paused:
            return f"Press Enter to resume the {paused[-1].start.procedure} run, or type a tag or a reading."
        if item.kind.drives_water and not self.job.site.children(item.tag):
            return f"{item.tag} feeds nothing. Press F8 and E to say what it feeds, or Enter to test it."
        is_whole = item.kind.drives_water or self._scope(item) != [item.tag]
        return f"Type a tag or a reading. Press Enter to start on {'the whole system' if is_whole else item.tag}."

    # Recording

    def _record(self, tag: str, values: Mapping[str, str | Sampled]) -> None:
        if self._generations.is_wanted(self._job_state, tag, values):
            generation = self._generations.known(self._job_state, tag)
            if not generation:
                again = partial(self._keyboard.attempt, partial(self._record, tag, values))
                self.call_later(self._generations.ask, self.app, self._job_state, tag, again)
                return
            values = {**values, GENERATION: generation}
        technician = self.app.settings.technician
        recorded = record(self.job, self._job_state, tag, values, technician=technician, display=self.units)
        self._job_state = recorded.state
        self._advice = {tag: recorded.advice}
        self._keyboard.use_site(self.job.site)
        self._keyboard.close()
        self.redraw()

    def _connected_meter(self) -> CellMeter | None:
        from .meters import instruments_of

        if self._is_demo or not instruments_of(self.app).roles:
            return None
        self._meter = self._meter or CellMeter(self.job, instruments_of(self.app))
        return self._meter

    def action_more(self) -> None:
        tag, entry = self._grid.selected, self._grid.entry
        if tag:
            typed = entry.values if entry else {}
            self.app.push_screen(more_form(self.job.site, tag, typed, self.units, partial(self._record, tag)))

    def action_correct(self) -> None:
        from .trace import TraceScreen

        if self._grid.selected:
            self.app.push_screen(TraceScreen(self.job, self._job_state, self._grid.selected), self._refill)

    def action_filter(self) -> None:
        self._grid.row_filter = self._grid.row_filter.following()
        self._grid.fill(self._grid.selected)

    # Other screens

    def _scope(self, item: Equipment) -> list[str]:
        """Give the tags that a run starts on. A system may have no pump, so its first row stands for all of it."""
        roots = [root.tag for root in self.job.site.roots(item.system)]
        return roots if item.tag == roots[0] else [item.tag]

    def _paused_in_system_of(self, item: Equipment) -> list[Entry]:
        return [entry for entry in self._paused if self.job.site[entry.start.tags[0]].system == item.system]

    def action_start(self) -> None:
        from ..dialogs.procedure_picker import ProcedureLauncher

        item = self._selected
        if item:
            scope = self._scope(item)
            outdated = any(self._job_state.flow_status(fed.tag).outdated for fed in self.job.site.walk(*scope))
            launcher = ProcedureLauncher(self.app, self.job, scope, self._enter)
            launcher.offer(self._paused_in_system_of(item), outdated)

    def _enter(self, run: Run) -> None:
        from .step import StepScreen

        def left(_: None) -> None:
            self._refill()
            if run.outcome:
                self.action_results()
                return
            warning = run.warning_on_pause()
            if warning:
                self.app.push_screen(Notice("Paused", warning))

        if run.outcome:
            left(None)
        else:
            self.app.push_screen(StepScreen(run), left)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        entry = self._grid.entry
        if entry and entry.values and action not in _HARMLESS_IN_AN_ENTRY:
            return None
        return True

    def action_menu(self) -> None:
        items = _DEMO_MENU if self._is_demo else _MENU

        async def chosen(place: int | None) -> None:
            if place is not None:
                await self.run_action(items[place].action)

        self.app.push_screen(Menu(items), chosen)

    def action_compare(self) -> None:
        from ...demo.job import demo_site
        from ...demo.method_comparison import Tally
        from .comparison import Comparison

        site = demo_site()
        pump = site.equipment[0].tag
        technician = self.app.settings.technician

        def try_it(tally: Tally | None) -> None:
            if tally:
                self.app.open_demo(
                    lambda job: Run(job, tally.procedure, [pump], technician=technician, meters=tally.meters)
                )

        self.app.push_screen(Comparison(site, pump), try_it)

    def action_edit(self) -> None:
        from ..editor import SiteScreen

        self.app.push_screen(SiteScreen(self.job), self._refill)

    def action_report(self) -> None:
        from ..paperwork import PaperworkScreen

        self.app.push_screen(PaperworkScreen(self.job, self._job_state), self._refill)

    def action_meters(self) -> None:
        from .meters import MetersScreen

        self.app.push_screen(MetersScreen())

    def action_controls(self) -> None:
        from .controls import ControlsScreen

        self.app.push_screen(ControlsScreen(self.job, self._grid.selected))

    def action_results(self) -> None:
        from .results import ResultsScreen

        self.app.push_screen(ResultsScreen(self.job, self._job_state, self._grid.selected), self._refill)

    def action_import(self) -> None:
        from ...schedule import Imported
        from .importing import import_form, import_notice

        def finished(made: tuple[Path, Imported] | None) -> None:
            if made:
                path, imported = made
                self.job.site = imported.site
                self._refill()
                self.app.push_screen(import_notice(path, imported))

        self.app.push_screen(import_form(self.job.path), finished)
