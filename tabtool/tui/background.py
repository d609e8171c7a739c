"""Slow work, done in a thread so that the screen does not freeze.

Textual's thread workers would not do. One starts only when the event loop next turns, so quick work could not be
waited for with typed-ahead keys held in order, and quitting would wait for a step that is still being worked out.
"""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from time import monotonic
from typing import Any, TypeVar

from textual.app import ComposeResult
from textual.screen import Screen
from textual.widgets import ProgressBar, Static

from .dialogs.small_dialogs import Dialog

T = TypeVar("T")

_QUICK_SECONDS = 0.25  # the longest that the screen may freeze; our own judgement of what goes unnoticed
_POLL_SECONDS = 0.1


def _start_thread(work: Callable[[], T], *, daemon: bool) -> Future[T]:
    """Start the work at once. Quitting waits for it, unless it is a daemon."""
    future = Future[T]()

    def carry_out() -> None:
        try:
            future.set_result(work())
        except BaseException as error:  # raised again wherever the result is asked for
            future.set_exception(error)

    threading.Thread(target=carry_out, name="background", daemon=daemon).start()
    return future


def _finishes_quickly(future: Future[Any]) -> bool:
    """Block for a moment, so that keys typed ahead stay in order, and say whether the work is done."""
    return not wait([future], timeout=_QUICK_SECONDS).not_done


async def _result_when_on_top(future: Future[T], screen: Screen[Any]) -> T:
    """Wait for the work, and for anything that covers the screen (the command palette, say) to close."""
    while not (future.done() and screen.is_active):
        await asyncio.sleep(_POLL_SECONDS)
    return future.result()


class StepWorker:
    """Lets a procedure work out its next step while the step screen stays in view."""

    def __init__(self, screen: Screen[None]) -> None:
        self._screen = screen
        self.busy = False

    def run(self, work: Callable[[], None], then: Callable[[], None]) -> None:
        """Do `work` in a thread, and `then` on the screen's own. If it is slow, return early with `busy` set."""
        # Quitting need not wait: the answer is saved, and the work can be done again.
        future = _start_thread(work, daemon=True)
        if _finishes_quickly(future):
            future.result()
            then()
        else:
            self.busy = True
            self._screen.run_worker(self._finish_later(future, then))

    async def _finish_later(self, future: Future[None], then: Callable[[], None]) -> None:
        await _result_when_on_top(future, self._screen)
        self.busy = False
        then()


class BusyDialog(Dialog[T]):
    """Counts the seconds of some long work, keeps keys from the job meanwhile, and closes with the work's result.

    The work starts as soon as the dialog is made, whether or not it is shown.
    """

    hint = ""

    def __init__(self, heading: str, work: Callable[[], T]) -> None:
        super().__init__(heading)
        self._began = monotonic()
        self.outcome = _start_thread(work, daemon=False)  # it may be writing to the job

    def is_over_at_once(self) -> bool:
        """Say whether the work was so quick that the dialog, which would swallow typed keys, need not be shown."""
        return _finishes_quickly(self.outcome)

    def body(self) -> ComposeResult:
        yield ProgressBar(show_percentage=False, show_eta=False)
        yield Static("Working.", id="elapsed")

    def on_mount(self) -> None:
        self.set_interval(1, self._show_elapsed)
        self.run_worker(self._close_when_done())

    def action_cancel(self) -> None:
        """Ignore Esc. The work cannot be stopped part-way, and nothing else may write to the job meanwhile."""

    def _show_elapsed(self) -> None:
        self.query_one("#elapsed", Static).update(f"Working, {monotonic() - self._began:.0f} s so far.")

    async def _close_when_done(self) -> None:
        self.dismiss(await _result_when_on_top(self.outcome, self))
