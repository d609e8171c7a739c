"""An open job: its systems as a tree, what is known of each valve, and the way into a procedure."""

from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll

from ...job import Job
from ...job.state.status import JobState, Status
from ...job.state.text_rows import finding_rows, fluid_words, percent
from ...job.store.journal import Entry
from ...runner import Run
from ...runner.scope import paused_runs
from ...site import Equipment, Site
from ...units import Kind, UnitSystem, render
from ..base import HELP, UNITS, BaseScreen, plain
from ..dialogs.small_dialogs import Notice
from ..widgets.tree import SystemTree


class _JobTree(SystemTree):
    """The system tree, in which Enter starts a procedure."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "screen.start", "Start", tooltip="Start or resume a procedure here")
    ]


class JobScreen(BaseScreen):
    """Shows a job's tree and the selected item's facts, and leads to every other screen of the job."""

    about = (
        "Each system is a tree, from its pump outwards. A procedure covers the selected item and all that it feeds, "
        "so select the pump to balance the whole system. 'ok', 'high' and 'low' are readings along the way; "
        "'pass', 'fail' and 'unsure' are results; 'old' is a result that a later change has outdated."
    )
    AUTO_FOCUS = "SystemTree"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("r", "results", "Results", tooltip="Design against actual, the plot, findings and the log"),
        Binding("i", "import", "Import", show=False, tooltip="Import a revised or further schedule"),
        Binding("e", "edit", "Edit", tooltip="Build or change the site"),
        Binding("p", "report", "Report", tooltip="Job details, review, deficiencies, the report and merging"),
        Binding("f5", "meters", "Meters", tooltip="Find, choose and zero instruments"),
        Binding("c", "compare", "Compare", show=False, tooltip="The visits that each balancing method takes here"),
        UNITS,
        HELP,
        Binding("escape", "dismiss", "Close job", tooltip="Back to the home screen"),
    ]

    def __init__(self, job: Job, begun: Run | None = None) -> None:
        super().__init__()
        self.job = job
        self._begun = begun  # a run to go straight into
        self._reload()

    def body(self) -> ComposeResult:
        with Horizontal():
            yield _JobTree()
            with VerticalScroll(id="side", can_focus=False):
                yield plain("place")
                yield plain("facts")
                yield plain("next")

    def on_mount(self) -> None:
        self._fill()
        if self._begun:
            self._enter(self._begun)

    def _fill(self) -> None:
        tree = self.query_one(SystemTree)
        tree.fill(self.job.site, self.job.site.systems)
        tree.cursor_line = 0
        self.redraw()

    def _reload(self) -> None:
        self._job_state = JobState.of(self.job)
        self._paused = paused_runs(self.job)

    @property
    def _selected(self) -> Equipment | None:
        node = self.query_one(SystemTree).cursor_node
        if node and node.data:
            return self.job.site[node.data]
        return next(iter(self.job.site.equipment), None)

    @property
    def _selected_tag(self) -> str | None:
        return self._selected.tag if self._selected else None

    @property
    def _is_demo(self) -> bool:
        return bool(self.job.detail("simulation"))

    @property
    def subject(self) -> tuple[Job, str | None]:
        return self.job, self._selected_tag

    def on_tree_node_highlighted(self) -> None:
        self._describe()

    def redraw(self) -> None:
        self.head(self.job.name, simulated=self._job_state.simulated or self._is_demo)
        self.query_one(SystemTree).show(self._job_state.statuses)
        self._describe()

    def _describe(self) -> None:
        item = self._selected
        if not item:
            self.put("next", "Press I to import a schedule, or E to build the site by hand.")
            return
        status = self._job_state.statuses[item.tag]
        facts = [*_scheduled_facts(self.job.site, item, self.units), *_measured_facts(item, status, self.units)]
        lines = [f"{label:<12} {' '.join(text.split())}" for label, text in facts]
        for tag, kind, text in finding_rows(self._job_state, self.units):
            if tag == item.tag:
                lines.append(f"\n{kind}: {text}")
        self.put("place", f"{item.tag}   {item.location or ''}")
        self.put("facts", "\n".join(lines))
        self.put("next", self._what_next(item))

    def _what_next(self, item: Equipment) -> str:
        paused = self._paused_in_system_of(item)
        if paused:
            return f"Press Enter to resume the {paused[-1].start.procedure} run."
        if item.kind.drives_water and not self.job.site.children(item.tag):
            return f"{item.tag} feeds nothing. Press E to say what it feeds, or Enter to test it alone."
        scope = item.tag
        if item.kind.drives_water or self._scope(item) != [item.tag]:
            scope = "the whole system"
        if self._job_state.statuses[item.tag].result:
            advice = f"Press R for the results, or Enter to start on {scope}."
        else:
            advice = f"Press Enter to start on {scope}."
        if self._is_demo:
            advice += "\n\nOnce started, F9 lets the demo play itself. C compares the methods."
        return advice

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
            launcher = ProcedureLauncher(self.app, self.job, self._scope(item), self._enter)
            launcher.offer(self._paused_in_system_of(item))

    def _enter(self, run: Run) -> None:
        from .step import StepScreen

        def left(_: None) -> None:
            self._reload()
            self.redraw()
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

    def _refill(self, _: object = None) -> None:
        """Read the job again, after another screen may have changed its site or its journal."""
        self._reload()
        self._fill()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "compare" or self._is_demo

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
        from ..paperwork import OfficeScreen

        self.app.push_screen(OfficeScreen(self.job, self._job_state), self._refill)

    def action_meters(self) -> None:
        from .meters import MetersScreen

        self.app.push_screen(MetersScreen())

    def action_results(self) -> None:
        from .results import ResultsScreen

        self.app.push_screen(ResultsScreen(self.job, self._job_state, self._selected_tag))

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


def _scheduled_facts(site: Site, item: Equipment, units: UnitSystem) -> Iterator[tuple[str, str]]:
    """Give what the schedule says of an item, as labels and their texts."""
    yield "Fluid", fluid_words(site.fluid(item.tag), units)
    if item.valve:
        yield "Valve", item.valve + _table_remark(site, item)
    design_flow = site.design_flow(item.tag)
    if design_flow is not None:
        yield "Design flow", units.show(design_flow, Kind.FLOW)
    if item.design_dp_kpa:
        design_dp = units.show(item.design_dp_kpa, Kind.DP)
        yield item.kind.design_dp_name, f"at most {design_dp}" if item.dp_is_ceiling else design_dp


def _table_remark(site: Site, item: Equipment) -> str:
    models = site.models_of(item.tag)
    if len(models) == 1 and models[0].grade:
        return f" (grade {models[0].grade} table)"
    if not models and not item.valve_kind.holds_flow:
        return " (no table)"
    return ""


def _measured_facts(item: Equipment, status: Status, units: UnitSystem) -> Iterator[tuple[str, str]]:
    """Give what has been read and set at an item, as labels and their texts."""
    if status.found is not None:
        yield "Before", f"{units.show(status.found, Kind.FLOW)}, {percent(status.found_ratio)}"
    if status.flow is not None:
        label = "Actual" if status.result else "Last read"
        yield label, f"{units.show(status.flow, Kind.FLOW)}, {percent(status.ratio, status.tolerance)}"
    if status.setting is not None:
        yield item.kind.setting_name, f"{status.setting:g} {item.kind.setting_unit}"
    if status.result:
        yield "Result", f"{status.label}. {status.outdated} {render(status.result.remark, units)}"
