"""An open job: its systems as a tree, what is known of each valve, and the way into a procedure."""

from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll

from ...job import Job
from ...job.state.status import JobState
from ...job.state.text_rows import finding_rows, fluid_words, percent
from ...job.store.journal import Entry
from ...runner import Run
from ...runner.run import paused_runs
from ...site import Equipment
from ...units import Kind, render
from ..base import HELP, UNITS, BaseScreen, plain
from ..dialogs.small_dialogs import Notice
from ..widgets.tree import SystemTree


class _Tree(SystemTree):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "screen.start", "Start", tooltip="Start or resume a procedure here")
    ]


class JobScreen(BaseScreen):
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
        self.job, self._begun = job, begun
        self._job_state, self._paused = JobState.of(job), paused_runs(job)

    def body(self) -> ComposeResult:
        with Horizontal():
            yield _Tree()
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
        self._job_state, self._paused = JobState.of(self.job), paused_runs(self.job)

    @property
    def _item(self) -> Equipment | None:
        node = self.query_one(SystemTree).cursor_node
        return self.job.site[node.data] if node and node.data else next(iter(self.job.site.equipment), None)

    @property
    def subject(self) -> tuple[Job, str | None]:
        return self.job, self._item.tag if self._item else None

    def on_tree_node_highlighted(self) -> None:
        self._describe()

    def redraw(self) -> None:
        self.head(self.job.name, simulated=self._job_state.simulated or bool(self.job.detail("simulation")))
        self.query_one(SystemTree).show(self._job_state.statuses)
        self._describe()

    def _describe(self) -> None:
        if not (item := self._item):
            self.put("next", "Press I to import a schedule, or E to build the site by hand.")
            return
        self.put("place", f"{item.tag}   {item.location or ''}")
        self.put("facts", "\n".join(self._facts(item)))
        if paused := self._paused_in(item):
            self.put("next", f"Press Enter to resume the {paused[-1].detail_json['procedure']} run.")
        elif item.kind.drives_water and not self.job.site.children(item.tag):
            self.put("next", f"{item.tag} feeds nothing. Press E to say what it feeds, or Enter to test it alone.")
        else:
            whole = "the whole system" if self._scope(item) != [item.tag] or item.kind.drives_water else item.tag
            done = "Press R for the results, or Enter" if self._job_state.statuses[item.tag].result else "Press Enter"
            demo = "\n\nOnce started, F9 lets the demo play itself. C compares the methods." * bool(
                self.job.detail("simulation")
            )
            self.put("next", f"{done} to start on {whole}.{demo}")

    def _facts(self, item: Equipment) -> Iterator[str]:
        site, status, show = self.job.site, self._job_state.statuses[item.tag], self.units.show
        models, design = site.models_of(item.tag), site.design_flow(item.tag)
        grade = f" (grade {models[0].grade} table)" if len(models) == 1 and models[0].grade else ""
        known = "" if models or item.pressure_independent else " (no table)"
        facts = {
            "Fluid": fluid_words(site.fluid(item.tag), self.units),
            "Valve": item.valve and f"{item.valve}{grade}{known}",
            "Design flow": design is not None and show(design, Kind.FLOW),
            "Design head" if item.kind.drives_water else "Coil drop": item.design_dp_kpa
            and "at most " * item.dp_is_ceiling + show(item.design_dp_kpa, Kind.DP),
            "Before": status.found is not None and f"{show(status.found, Kind.FLOW)}, {percent(status.found_ratio)}",
            "Actual" if status.result else "Last read": status.flow is not None
            and f"{show(status.flow, Kind.FLOW)}, {percent(status.ratio, status.tolerance)}",
            "Speed" if item.kind.drives_water else "Setting": status.setting is not None
            and f"{status.setting:g}{' %' if item.type == 'pump' else ''}",
            "Result": status.result and f"{status.label}. {status.outdated} {render(status.result.remark, self.units)}",
        }
        yield from (f"{label:<12} {' '.join(text.split())}" for label, text in facts.items() if isinstance(text, str))
        yield from (
            f"\n{kind}: {text}" for tag, kind, text in finding_rows(self._job_state, self.units) if tag == item.tag
        )

    def _scope(self, item: Equipment) -> list[str]:
        """With no pump to select, the first row of a system stands for all of it."""
        roots = [root.tag for root in self.job.site.roots(item.system)]
        return roots if item.tag == roots[0] else [item.tag]

    def _paused_in(self, item: Equipment) -> list[Entry]:
        return [start for start in self._paused if self.job.site[start.detail_json["tags"][0]].system == item.system]

    def action_start(self) -> None:
        from ..dialogs.procedure_picker import ProcedureLauncher

        if item := self._item:
            ProcedureLauncher(self.app, self.job, self._scope(item), self._enter).offer(self._paused_in(item))

    def _enter(self, run: Run) -> None:
        from .step import StepScreen

        def left(_: None) -> None:
            self._reload()
            self.redraw()
            if run.outcome:
                self.action_results()
            elif warning := run.warning_on_pause():
                self.app.push_screen(Notice("Paused", warning))

        if run.outcome:
            left(None)
        else:
            self.app.push_screen(StepScreen(run), left)

    def _changed(self, _: object = None) -> None:
        """After another screen may have changed the site or the journal."""
        self._reload()
        self._fill()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "compare" or bool(self.job.detail("simulation"))

    def action_compare(self) -> None:
        from ...demo.job import demo_site
        from ...demo.method_comparison import Tally
        from .comparison import Comparison

        site = demo_site()
        pump, technician = site.equipment[0].tag, self.app.settings.technician

        def try_it(tally: Tally | None) -> None:
            if tally:
                self.app.open_demo(
                    lambda job: Run(job, tally.procedure, [pump], technician=technician, meters=tally.meters)
                )

        self.app.push_screen(Comparison(site, pump), try_it)

    def action_edit(self) -> None:
        from ..editor import SiteScreen

        self.app.push_screen(SiteScreen(self.job), self._changed)

    def action_report(self) -> None:
        from ..paperwork import OfficeScreen

        self.app.push_screen(OfficeScreen(self.job, self._job_state), self._changed)

    def action_meters(self) -> None:
        from .meters import MetersScreen

        self.app.push_screen(MetersScreen())

    def action_results(self) -> None:
        from .results import ResultsScreen

        self.app.push_screen(ResultsScreen(self.job, self._job_state, self._item.tag if self._item else None))

    def action_import(self) -> None:
        from ...schedule import Imported
        from .importing import import_form, import_notice

        def imported(made: tuple[Path, Imported] | None) -> None:
            if made:
                self.job.site = made[1].site
                self._changed()
                self.app.push_screen(import_notice(*made))

        self.app.push_screen(import_form(self.job.path), imported)
