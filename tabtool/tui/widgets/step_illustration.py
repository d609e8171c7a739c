"""What a step shows beside its words: a countdown, and a diagram or a plot."""

import time

from textual.app import ComposeResult
from textual.containers import VerticalGroup
from textual.widgets import Static

from ...steps import Diagram, Plot, Read, Step
from ...units import UnitSystem
from ..base import plain


class Picture(VerticalGroup):
    DEFAULT_CSS = """
    Picture #countdown { color: $error; text-style: bold reverse; }
    Picture #diagram { margin-top: 1; color: $secondary; text-wrap: nowrap; }
    Picture Chart { height: 11; }
    """

    def __init__(self) -> None:
        super().__init__()
        self._step: Step | None = None
        self._since, self._left = 0.0, 0

    def compose(self) -> ComposeResult:
        yield from map(plain, ("countdown", "diagram"))

    def on_mount(self) -> None:
        self.set_interval(0.25, self._count)

    def show(self, step: Step, units: UnitSystem) -> None:
        if step != self._step:
            self._step, self._since = step, time.monotonic()
        diagram = self.query_one("#diagram", Static)
        diagram.display = isinstance(step.picture, Diagram)
        diagram.update("\n".join(step.picture.lines) if isinstance(step.picture, Diagram) else "")
        self.remove_children("Chart")
        if isinstance(step.picture, Plot):
            from .chart import Chart  # brings in numpy

            self.mount(Chart(step.picture, units))
        self._count()

    def _count(self) -> None:
        line, seconds = self.query_one("#countdown", Static), self._step and self._step.seconds
        line.display = bool(seconds)
        if seconds:
            left = seconds - int(time.monotonic() - self._since)
            if left != self._left:
                self._left = left
                late = "Skip this reading (F3)" if isinstance(self._step, Read) else "Do it at once"
                line.update(f" {left} s left " if left > 0 else f" Time is up. {late}. ")
                if left <= 0:
                    self.app.bell()
