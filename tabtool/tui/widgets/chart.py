"""A plot in the units on display, with its key under it where it cannot cover a curve."""

from itertools import cycle

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.widgets import Static
from textual_plot import HiResMode, PlotWidget

from ...steps import Plot
from ...units import Kind, UnitSystem
from ...units.kinds import from_base


class Chart(Vertical):
    """Draws a procedure's `Plot` under its title."""

    DEFAULT_CSS = """
    Chart PlotWidget { height: 1fr; }
    Chart PlotWidget > .plot--axis, Chart PlotWidget > .plot--tick { color: $foreground; text-style: none; }
    """

    def __init__(self, plot: Plot, units: UnitSystem) -> None:
        super().__init__()
        self._plot = plot
        self._units = units

    def compose(self) -> ComposeResult:
        plot = self._plot
        y_axis = self._axis_name(plot.y_label, plot.y_kind)
        x_axis = self._axis_name(plot.x_label, plot.x_kind)
        yield Static(f"{plot.title}: {y_axis} against {x_axis}", markup=False)
        canvas = PlotWidget(allow_pan_and_zoom=False)
        canvas.can_focus = False
        yield canvas
        yield Static(id="key")

    def on_mount(self) -> None:
        canvas = self.query_one(PlotWidget)
        canvas.margin_top = 0
        canvas.margin_bottom = 1
        canvas.margin_left = 7
        theme = self.app.current_theme
        colours = cycle((theme.secondary, theme.warning, theme.success, theme.error))
        markers = cycle("ox#*")
        key = Text()
        for series, colour in zip(self._plot.series, map(str, colours), strict=False):
            xs = [self._in_display_units(x, self._plot.x_kind) for x, _ in series.points]
            ys = [self._in_display_units(y, self._plot.y_kind) for _, y in series.points]
            if series.joined:
                canvas.plot(xs, ys, line_style=colour, hires_mode=HiResMode.BRAILLE)
                key.append(f"-- {series.label}  ", colour)
            else:
                marker = next(markers)
                canvas.scatter(xs, ys, marker=marker, marker_style=f"bold {colour}")
                key.append(f"{marker} {series.label}  ", colour)
        self.query_one("#key", Static).update(key)

    def _axis_name(self, label: str, kind: Kind | None) -> str:
        return f"{label}, {self._units.unit(kind)}" if kind else label

    def _in_display_units(self, value: float, kind: Kind | None) -> float:
        return from_base(value, self._units.unit(kind), kind) if kind else value
