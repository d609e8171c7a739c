"""Long work, done in a thread behind a dialog that counts the seconds and keeps other keys from the job."""

from asyncio import sleep, wrap_future
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from time import monotonic
from typing import TypeVar

from textual import work
from textual.app import ComposeResult
from textual.widgets import ProgressBar, Static

from .dialogs.small_dialogs import Dialog
from .thinking import PATIENCE

T = TypeVar("T")


class Working(Dialog[T]):
    """The deed starts at once, and the dialog closes with what it gives."""

    hint = ""

    def __init__(self, heading: str, deed: Callable[[], T]) -> None:
        super().__init__(heading)
        self._began, worker = monotonic(), ThreadPoolExecutor(1)
        self.outcome = worker.submit(deed)
        worker.shutdown(wait=False)

    def is_over_at_once(self) -> bool:
        """Then the dialog need not be shown, and keys typed ahead are not lost to it."""
        return not wait([self.outcome], timeout=PATIENCE).not_done

    def body(self) -> ComposeResult:
        yield ProgressBar(show_percentage=False, show_eta=False)
        yield Static("Working.", id="elapsed")

    def on_mount(self) -> None:
        self.set_interval(1, self._count)
        self._wait()

    def action_cancel(self) -> None:
        """The work cannot be stopped part-way, and nothing else may write to the job meanwhile."""

    def _count(self) -> None:
        self.query_one("#elapsed", Static).update(f"Working, {monotonic() - self._began:.0f} s so far.")

    @work
    async def _wait(self) -> None:
        outcome = await wrap_future(self.outcome)
        while not self.is_active:  # the command palette may be over it
            await sleep(0.1)
        self.dismiss(outcome)
