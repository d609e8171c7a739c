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
from textual.events import Event, Key, Paste
from textual.filter import LineFilter
from textual.screen import Screen
from textual.widget import Widget
from textual.worker import WorkerFailed

from ..errors import Refused
from ..settings import report_fault
from ..units import UnitSystem
from .base import BaseApp, BaseScreen
from .dialogs.small_dialogs import Notice
from .keys import normalise_key
from .output_filters import Ascii, Contrast
from .screens.home import HomeScreen
from .theme import SUNLIGHT, THEME
from .type_ahead import TypeAhead

if TYPE_CHECKING:  # slow to import, and the home screen needs neither
    from ..job import Job
    from ..runner import Run

# The settings that the command palette switches: the attribute of `Settings`, its name, and what it is for.
_LOOKS = (
    ("sunlight", "Sunlight theme", "Black on white, for bright light"),
    ("ascii", "ASCII mode", "For a console that shows boxes in place of lines and symbols"),
)


class TabApp(BaseApp):
    """The terminal app. It opens on the home screen, or else on a job, the demo or a run already `begun`."""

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
        self._job_path = job_path
        self._opens_demo = demo
        self._begun = begun
        self._cleanup = ExitStack()
        self.type_ahead = TypeAhead(self, super().on_event)
        self.animation_level = "none"
        self._contrast = Contrast()
        self._ascii = Ascii()
        self.register_theme(THEME)
        self.register_theme(SUNLIGHT)
        self._apply_theme()

    def on_mount(self) -> None:
        self._cleanup.callback(setattr, threading, "excepthook", threading.excepthook)
        threading.excepthook = self._thread_failed
        self.push_screen(HomeScreen())
        if self._begun:
            from .screens.job import JobScreen

            self.push_screen(JobScreen(self._begun.job, self._begun))
        elif self._opens_demo:
            self.open_demo()
        elif self._job_path:
            self.open_job(self._job_path)
        self.call_after_refresh(self._load_plugins)

    def _load_plugins(self) -> None:
        from ..instruments import DRIVERS
        from ..runner import PROCEDURES

        _, procedure_faults = PROCEDURES.scan()
        _, driver_faults = DRIVERS.scan()
        warnings = [*self._settings_fault, *procedure_faults, *driver_faults]
        if warnings:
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
        if job.notice:
            self.push_screen(Notice("After a crash", job.notice))

    def open_demo(self, begin: "Callable[[Job], Run] | None" = None) -> None:
        from ..demo.job import create_demo

        folder = self._cleanup.enter_context(TemporaryDirectory(prefix="tabtool-", ignore_cleanup_errors=True))
        path = Path(folder) / "demo.tab"
        create_demo(path)
        self.open_job(path, remember=False, begin=begin)

    async def on_event(self, event: Event) -> None:
        if isinstance(event, Key) and not event.is_forwarded:
            await self.type_ahead.take(normalise_key(event))
        elif isinstance(event, Paste) and not event.is_forwarded:
            await self.type_ahead.take(event)
        else:
            await super().on_event(event)

    def get_line_filters(self) -> Sequence[LineFilter]:
        filters = list(super().get_line_filters())
        if self.settings.ascii:
            filters.append(self._ascii)
        if self.settings.sunlight:
            filters.append(self._contrast)
        return filters

    def _apply_theme(self) -> None:
        self.theme = SUNLIGHT.name if self.settings.sunlight else THEME.name

    def _toggle_look(self, look: str) -> None:
        setattr(self.settings, look, not getattr(self.settings, look))
        self._apply_theme()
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
            yield SystemCommand(f"{name}: turn {state}", about, partial(self._toggle_look, look))
        yield SystemCommand("Quit", "Every answer is already saved (Ctrl+Q)", self.exit)

    def _thread_failed(self, failure: threading.ExceptHookArgs) -> None:
        """Report a thread's error in a notice, where Python would print a traceback over the screen."""
        if failure.exc_value and failure.exc_type is not SystemExit:
            self.notify(report_fault(failure.exc_value), severity="error", markup=False, timeout=60)

    def _handle_exception(self, error: Exception) -> None:
        """Keep a plain message in place of the traceback, which Textual offers no public way to prevent."""
        cause = error.error if isinstance(error, WorkerFailed) else error
        if not self.fault:
            self.fault = str(cause) if isinstance(cause, Refused) else report_fault(cause)
        super()._handle_exception(error)
        self._exit_renderables.clear()
