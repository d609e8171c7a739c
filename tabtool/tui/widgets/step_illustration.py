"""What a step shows beside its words: a countdown, and a diagram or a plot."""

import time

from textual.app import ComposeResult
from textual.containers import VerticalGroup
from textual.widgets import Static

from ...steps import Diagram, Plot, Read, Step
from ...units import UnitSystem
from ..base import plain


class StepIllustration(VerticalGroup):
    """Shows a step's picture, and counts down the seconds of a step that must be done quickly."""

    DEFAULT_CSS = """
    StepIllustration #countdown { color: $error; text-style: bold reverse; }
    StepIllustration #diagram { margin-top: 1; color: $secondary; text-wrap: nowrap; }
    StepIllustration Chart { height: 11; }
    """

    def __init__(self) -> None:
        super().__init__()
        self._step: Step | None = None
        self._shown_since = 0.0
        self._seconds_left = 0

    def compose(self) -> ComposeResult:
        yield plain("countdown")
        yield plain("diagram")

    def on_mount(self) -> None:
        self.set_interval(0.25, self._count_down)

    def show(self, step: Step, units: UnitSystem) -> None:
        if step != self._step:
            self._step = step
            self._shown_since = time.monotonic()
        diagram = self.query_one("#diagram", Static)
        diagram.display = isinstance(step.picture, Diagram)
        self.remove_children("Chart")
        if isinstance(step.picture, Diagram):
            diagram.update("\n".join(step.picture.lines))
        elif isinstance(step.picture, Plot):
            from .chart import Chart  # brings in numpy

            self.mount(Chart(step.picture, units))
        self._count_down()

    def _count_down(self) -> None:
        line = self.query_one("#countdown", Static)
        seconds = self._step.seconds if self._step else None
        line.display = bool(seconds)
        if not seconds:
            return
        left = seconds - int(time.monotonic() - self._shown_since)
        if left == self._seconds_left:
            return
        self._seconds_left = left
        if left > 0:
            line.update(f" {left} s left ")
        else:
            advice = "Skip this reading (F3)" if isinstance(self._step, Read) else "Do it at once"
            line.update(f" Time is up. {advice}. ")
            self.app.bell()
