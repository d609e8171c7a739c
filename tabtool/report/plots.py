"""Draws the plots that procedures give, such as a pump's curve."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

from ..steps import Plot, Series
from ..units import Kind, UnitSystem
from ..units.kinds import from_base
from .axes import Axis, Frame, ticks
from .document import Cell, Column, Drawing, Number, Table, joined
from .svg import ACCENT, BAD, DOUBT, GOOD, QUIET, WHITE

# Series differ in dash and marker as well as colour, since reports are copied in black and white.
_COLOURS = (ACCENT, DOUBT, GOOD, BAD, QUIET)
_DASHES = ("", "4 2", "1 2")
_MARKERS = ("m-4 0l4 -4l4 4l-4 4z", "m-3 -3h6v6h-6z", "m0 -4l4 7h-8z")  # a diamond, a square and a triangle
_HEADROOM = 1.04  # keeps the largest value off the edge of the frame


def draw_plot(plot: Plot, display: UnitSystem) -> Drawing | None:
    """Draw a plot in the units displayed. None if it has no points."""
    converted = [_in_display_units(series, plot, display) for series in plot.series]
    all_series = [series for series in converted if series.points]
    if not all_series:
        return None
    x_unit = display.unit(plot.x_kind) if plot.x_kind else ""
    y_unit = display.unit(plot.y_kind) if plot.y_kind else ""
    xs = [x for series in all_series for x, _ in series.points]
    ys = [y for series in all_series for _, y in series.points]
    x_axis = Axis(joined(", ", plot.x_label, x_unit), ticks(min(0, *xs), _HEADROOM * max(xs), 9))
    y_axis = Axis(joined(", ", plot.y_label, y_unit), ticks(min(0, *ys), _HEADROOM * max(ys)))
    frame = Frame(x_axis, y_axis, key_count=len(all_series))
    _draw_series(frame, all_series)
    columns = [Column("Series", 2), Column(plot.x_label, 1, x_unit), Column(plot.y_label, 1, y_unit)]
    return Drawing(frame.canvas.svg(), plot.title, Table(columns, _point_rows(all_series)))


def _in_display_units(series: Series, plot: Plot, display: UnitSystem) -> Series:
    def convert(value: float, kind: Kind | None) -> float:
        return from_base(value, display.unit(kind), kind) if kind else value

    finite = [(x, y) for x, y in series.points if math.isfinite(x + y)]
    return replace(series, points=tuple((convert(x, plot.x_kind), convert(y, plot.y_kind)) for x, y in finite))


def _draw_series(frame: Frame, all_series: Sequence[Series]) -> None:
    dashes = cycle(_DASHES)
    markers = cycle(_MARKERS)
    for series, colour in zip(all_series, cycle(_COLOURS)):
        key_x, key_y = frame.add_key(series.label)
        points = [frame.at(x, y) for x, y in series.points]
        if series.joined and len(points) > 1:
            dash = next(dashes)
            frame.canvas.line(points, colour, 1.3, dash)
            frame.canvas.line([(key_x, key_y), (key_x + 14, key_y)], colour, 1.3, dash)
        else:
            marker = next(markers)
            for x, y in (*points, (key_x + 7, key_y)):
                frame.canvas.path(f"M{x:.1f} {y:.1f}{marker}", WHITE, colour, 0.5)


def _point_rows(all_series: Sequence[Series]) -> list[list[Cell]]:
    return [
        [series.label, Number(x, f"{x:.3f}"), Number(y, f"{y:.3f}")] for series in all_series for x, y in series.points
    ]
