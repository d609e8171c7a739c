"""The app: which job is open, the units on display, help and the command palette."""

import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, ClassVar

from textual.app import SystemCommand
from textual.binding import Binding, BindingType
from textual.events import Event, Key
from textual.filter import LineFilter
from textual.screen import Screen
from textual.widget import Widget
from textual.worker import WorkerFailed

from ..errors import Refused
from ..settings import report_fault
from ..units import UnitSystem
from .base import BaseApp, BaseScreen
from .dialogs.small_dialogs import Notice
from .keys import as_meant
from .output_filters import Ascii, Contrast
from .screens.home import HomeScreen
from .theme import SUNLIGHT, THEME

if TYPE_CHECKING:
    from ..job import Job
    from ..runner import Run

_LOOKS = (
    ("sunlight", "Sunlight theme", "Black on white, for bright light"),
    ("ascii", "ASCII mode", "For a console that shows boxes in place of lines and symbols"),
)


class TabApp(BaseApp):
    TITLE = "tabtool"
    CSS_PATH = "app.tcss"
    VERTICAL_BREAKPOINTS = [(32, "-roomy")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("f7", "calculator", "Calculator", show=False, tooltip="Valve and hydronic calculations"),
        Binding("ctrl+p", "command_palette", "Commands", show=False, priority=True),
        Binding("ctrl+q", "quit", "Quit", show=False, priority=True, tooltip="Every answer is already saved"),
    ]

    def __init__(
        self,
        job_path: Path | None = None,
        *,
        demo: bool = False,
        begun: "Run | None" = None,
        units: UnitSystem | None = None,
    ) -> None:
        super().__init__()
        self.settings.display = units or self.settings.display
        self.fault = ""  # what to tell the user after an unexpected error
        self._settings_fault = [self.settings.fault] if self.settings.fault else []  # opening a job clears it
        self._opening = job_path, demo, begun
        self._cleanup = ExitStack()
        self.animation_level = "none"
        self._contrast, self._ascii = Contrast(), Ascii()
        self.register_theme(THEME)
        self.register_theme(SUNLIGHT)
        self.theme = (SUNLIGHT if self.settings.sunlight else THEME).name

    def on_mount(self) -> None:
        job_path, demo, begun = self._opening
        self._cleanup.callback(setattr, threading, "excepthook", threading.excepthook)
        threading.excepthook = self._thread_failed
        self.push_screen(HomeScreen())
        if begun:
            from .screens.job import JobScreen

            self.push_screen(JobScreen(begun.job, begun))
        elif demo:
            self.open_demo()
        elif job_path:
            self.open_job(job_path)
        self.call_after_refresh(self._load_plugins)

    def _load_plugins(self) -> None:
        from ..instruments import DRIVERS
        from ..runner import PROCEDURES

        if warnings := [*self._settings_fault, *PROCEDURES.scan()[1], *DRIVERS.scan()[1]]:
            self.notify("\n".join(warnings), severity="warning", markup=False, timeout=15)

    def on_unmount(self) -> None:
        self._cleanup.close()

    def open_job(self, path: Path, remember: bool = True, begin: "Callable[[Job], Run] | None" = None) -> None:
        from ..job import Job
        from .screens.job import JobScreen

        try:
            job = self._cleanup.enter_context(Job.open(path))
            screen = JobScreen(job, begin(job) if begin else None)
        except Refused as fault:
            self.push_screen(Notice("Cannot open the job", str(fault)))
            return
        if remember:
            self.settings.remember(path)
        self.push_screen(screen, lambda _: job.close())

    def open_demo(self, begin: "Callable[[Job], Run] | None" = None) -> None:
        from ..demo.job import create_demo

        folder = self._cleanup.enter_context(TemporaryDirectory(prefix="tabtool-", ignore_cleanup_errors=True))
        create_demo(path := Path(folder) / "demo.tab")
        self.open_job(path, remember=False, begin=begin)

    async def on_event(self, event: Event) -> None:
        await super().on_event(as_meant(event) if isinstance(event, Key) and not event.is_forwarded else event)

    def get_line_filters(self) -> Sequence[LineFilter]:
        ours = ((self._ascii, self.settings.ascii), (self._contrast, self.settings.sunlight))
        return [*super().get_line_filters(), *(line_filter for line_filter, wanted in ours if wanted)]

    def _switch(self, look: str) -> None:
        setattr(self.settings, look, not getattr(self.settings, look))
        self.theme = (SUNLIGHT if self.settings.sunlight else THEME).name
        self.use(self.settings.display)
        for screen in self.screen_stack:
            for widget in screen.walk_children(Widget, with_self=True):
                widget.refresh()

    def action_calculator(self) -> None:
        from .screens.calculator import CalculatorScreen

        if isinstance(self.screen, BaseScreen) and not isinstance(self.screen, CalculatorScreen):
            self.push_screen(CalculatorScreen(self.screen.subject))

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        if isinstance(screen, BaseScreen):
            for key, binding in screen.key_guide():
                if binding.key != "enter":
                    run = partial(self.call_later, screen.run_action, binding.action)
                    yield SystemCommand(binding.description, f"{binding.tooltip} ({key})", run)
        for display in UnitSystem:
            yield SystemCommand(
                f"Units: {display.label}", "Show every figure in these units", partial(self.use, display)
            )
        for look, name, about in _LOOKS:
            state = "off" if getattr(self.settings, look) else "on"
            yield SystemCommand(f"{name}: turn {state}", about, partial(self._switch, look))
        yield SystemCommand("Quit", "Every answer is already saved (Ctrl+Q)", self.exit)

    def _thread_failed(self, failure: threading.ExceptHookArgs) -> None:
        """Python would print a traceback over the screen."""
        if failure.exc_value and failure.exc_type is not SystemExit:
            self.notify(report_fault(failure.exc_value), severity="error", markup=False, timeout=60)

    def _handle_exception(self, error: Exception) -> None:
        """Textual would print a traceback, and offers no public way to prevent that."""
        cause = error.error if isinstance(error, WorkerFailed) else error
        self.fault = self.fault or (str(cause) if isinstance(cause, Refused) else report_fault(cause))
        super()._handle_exception(error)
        self._exit_renderables.clear()
