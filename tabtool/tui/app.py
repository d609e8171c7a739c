"""The app: which job is open, the units on display, help and the command palette."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, ClassVar

from textual.app import SystemCommand
from textual.binding import Binding, BindingType
from textual.screen import Screen

from ..errors import Refused
from ..instruments import DRIVERS
from ..job import Job
from ..runner import PROCEDURES, Run
from ..runner.demo_job import create_demo
from ..settings import report_fault
from ..units import Display
from .base import Page, Shell
from .dialogs import Notice
from .home import HomeScreen
from .job import JobScreen
from .theme import THEME


class TabApp(Shell):
    TITLE = "tabtool"
    CSS_PATH = "app.tcss"
    VERTICAL_BREAKPOINTS = [(0, "-cramped"), (32, "-roomy")]  # noqa: RUF012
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
        begun: Run | None = None,
        units: Display | None = None,
    ) -> None:
        super().__init__()
        self.settings.display = units or self.settings.display
        self.fault = ""  # what to tell the user after an unexpected error
        self._opening = job_path, demo, begun
        self._cleanup = ExitStack()
        self.animation_level = "none"
        self.register_theme(THEME)
        self.theme = THEME.name

    def on_mount(self) -> None:
        job_path, demo, begun = self._opening
        self.push_screen(HomeScreen())
        if begun:
            self.push_screen(JobScreen(begun.job, begun))
        elif demo:
            self.open_demo()
        elif job_path:
            self.open_job(job_path)
        if warnings := [*PROCEDURES.scan()[1], *DRIVERS.scan()[1]]:
            self.notify("\n".join(warnings), severity="warning", markup=False, timeout=15)

    def on_unmount(self) -> None:
        self._cleanup.close()

    def open_job(self, path: Path, remember: bool = True, begin: Callable[[Job], Run] | None = None) -> None:
        try:
            job = self._cleanup.enter_context(Job.open(path))
            screen = JobScreen(job, begin(job) if begin else None)
        except Refused as fault:
            self.push_screen(Notice("Cannot open the job", str(fault)))
            return
        if remember:
            self.settings.remember(path)
        self.push_screen(screen, lambda _: job.close())

    def open_demo(self, begin: Callable[[Job], Run] | None = None) -> None:
        folder = self._cleanup.enter_context(TemporaryDirectory(prefix="tabtool-", ignore_cleanup_errors=True))
        create_demo(path := Path(folder) / "demo.tab")
        self.open_job(path, remember=False, begin=begin)

    def action_calculator(self) -> None:
        from .calculator import CalculatorScreen

        if isinstance(self.screen, Page) and not isinstance(self.screen, CalculatorScreen):
            self.push_screen(CalculatorScreen(self.screen.subject))

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        if isinstance(screen, Page):
            for key, binding in screen.key_guide():
                if binding.key != "enter":
                    run = partial(self.call_later, screen.run_action, binding.action)
                    yield SystemCommand(binding.description, f"{binding.tooltip} ({key})", run)
        for display in Display:
            yield SystemCommand(
                f"Units: {display.label}", "Show every figure in these units", partial(self.use, display)
            )
        yield SystemCommand("Quit", "Every answer is already saved (Ctrl+Q)", self.exit)

    def _handle_exception(self, error: Exception) -> None:
        """Textual would print a traceback, and offers no public way to prevent that."""
        self.fault = self.fault or (str(error) if isinstance(error, Refused) else report_fault(error))
        super()._handle_exception(error)
        self._exit_renderables.clear()
