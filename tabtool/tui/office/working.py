"""Long work on the job, done in a thread behind a dialog that counts the seconds."""

from asyncio import sleep, to_thread
from collections.abc import Callable
from time import monotonic

from textual import work
from textual.app import ComposeResult
from textual.widgets import ProgressBar, Static

from ...errors import Refused
from ...job import Job
from ..dialogs import Dialog, Notice


class Working(Dialog[Notice]):
    """`deed` gives a heading and a text. It gets a job of its own, since a connection belongs to one thread."""

    hint = ""

    def __init__(self, heading: str, job: Job, deed: Callable[[Job], tuple[str, str]]) -> None:
        super().__init__(heading)
        self._path, self._deed, self._began = job.path, deed, monotonic()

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
        said = await to_thread(self._carry_out)
        while not self.is_active:  # the command palette may be over it
            await sleep(0.1)
        self.dismiss(Notice(*said))

    def _carry_out(self) -> tuple[str, str]:
        try:
            with Job.open(self._path) as job:
                return self._deed(job)
        except Refused as fault:
            return "That cannot be done", str(fault)
