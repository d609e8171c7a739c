"""Letting a procedure work out its next step, however long that takes, without freezing the screen."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait

from textual.screen import Screen

PATIENCE = 0.25  # seconds
_LOOK_AGAIN = 0.1  # seconds


class StepWorker:
    def __init__(self, screen: Screen[None]) -> None:
        self._screen, self.busy = screen, False

    def think(self, work: Callable[[], None], then: Callable[[], None]) -> None:
        """Most work takes no time, and is waited for so that typing ahead stays in order. `then` runs on the screen."""
        done = Future[None]()

        def carry_out() -> None:
            try:
                work()
                done.set_result(None)
            except Exception as error:
                done.set_exception(error)

        def finish() -> None:
            self.busy = False
            done.result()
            then()

        async def finish_later() -> None:
            while not (done.done() and self._screen.is_active):
                await asyncio.sleep(_LOOK_AGAIN)
            finish()

        # A daemon, so that quitting does not wait for it: the answer is saved, and the work can be done again.
        threading.Thread(target=carry_out, name="procedure", daemon=True).start()
        self.busy = bool(wait([done], timeout=PATIENCE).not_done)
        if self.busy:
            self._screen.run_worker(finish_later())
        else:
            finish()
