"""The first screen: recent jobs, a new job, and the demo."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import ClassVar, NamedTuple

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.events import ScreenResume
from textual.widgets import OptionList

from ...errors import Refused
from ...files import one_line
from ..base import HELP, UNITS, BaseScreen, plain
from ..dialogs.form import Form, FormField, path_from


class _MenuItem(NamedTuple):
    """A line of the home screen, and what choosing it does."""

    name: str
    about: str
    action: Callable[[], None]


class HomeScreen(BaseScreen):
    """Lists the recent jobs, and the ways of making or opening another."""

    about = (
        "A job is one file that holds a site's schedule and every reading taken there. "
        "Make one from a schedule, build one by hand, or try the demo, which needs no meter."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("n", "new", "New job", tooltip="Make a job from a schedule"),
        Binding("b", "build", "Build", tooltip="Make a job with no schedule, and enter its site by hand"),
        Binding("o", "open", "Open", tooltip="Open a job file"),
        Binding("d", "demo", "Demo", tooltip="Balance a simulated building"),
        UNITS,
        HELP,
        Binding("q", "app.quit", "Quit"),
    ]

    def body(self) -> ComposeResult:
        with Vertical(id="home"):
            yield plain("motto", "Testing, adjusting and balancing of hydronic systems")
            yield OptionList()

    def on_screen_resume(self, event: ScreenResume) -> None:
        self.redraw()

    def redraw(self) -> None:
        self.head("tabtool")
        recent = [path for path in map(Path, self.app.settings.recent) if path.is_file()]
        self._menu = [_MenuItem(path.stem, str(path.parent), partial(self.app.open_job, path)) for path in recent]
        self._menu += [
            _MenuItem("New job", "from the engineer's schedule", self.action_new),
            _MenuItem("Build a site", "by hand, with no schedule", self.action_build),
            _MenuItem("Open a job", "from a file", self.action_open),
            _MenuItem("Demo", "a simulated building; no meter needed", self.action_demo),
        ]
        lines: list[Text | None] = [Text.assemble((f"{item.name:<20} ", "bold"), item.about) for item in self._menu]
        if recent:
            lines.insert(len(recent), None)  # a rule under the recent jobs
        self.query_one(OptionList).set_options(lines).highlighted = 0

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self._menu[event.option_index].action()

    def action_new(self) -> None:
        from ...schedule import Imported
        from ..editor.next_step_hint import what_is_missing
        from .importing import import_form, import_notice

        def created(made: tuple[Path, Imported] | None) -> None:
            if not made:
                return
            path, imported = made
            self.app.open_job(path)
            if what_is_missing(imported.site):
                self.app.push_screen(import_notice(path, imported), lambda _: self._open_editor())
            else:
                self.app.push_screen(import_notice(path, imported))

        self.app.push_screen(import_form(), created)

    def action_build(self) -> None:
        from ...job import Job
        from .importing import file_for

        def created(typed: Mapping[str, str]) -> Path:
            name = one_line(typed["name"])
            if not name:
                raise Refused("The job needs a name.")
            path = path_from(typed["job"]) if typed["job"] else file_for(name)
            with Job.creating(path, name):
                return path

        def opened(path: Path | None) -> None:
            if path:
                self.app.open_job(path)
                self._open_editor()

        fields = (
            FormField("name", "Job name"),
            FormField("job", "Save as", example="by default, its name in this folder"),
        )
        self.app.push_screen(Form("Build a site", fields, "Create", created), opened)

    def _open_editor(self) -> None:
        """Open the site editor on the job that has just been opened."""
        self.app.screen.call_after_refresh(self.app.screen.run_action, "edit")

    def action_open(self) -> None:
        from ...job import Job

        def checked(typed: Mapping[str, str]) -> Path:
            with Job.copy_of(path_from(typed["job"])) as job:
                return job.path

        def chosen(path: Path | None) -> None:
            if path:
                self.app.open_job(path)

        form = Form("Open a job", [FormField("job", "Job file", example="F2 to browse", is_file=True)], "Open", checked)
        self.app.push_screen(form, chosen)

    def action_demo(self) -> None:
        self.app.open_demo()
