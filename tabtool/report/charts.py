"""The chart of per cent of design before and after, and the plots that procedures give."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import cycle

from ..job.state.status import Status
from ..steps import Plot
from ..units import Kind, UnitSystem
from ..units.kinds import from_base
from .document import Cell, Column, Drawing, Number, Table, share, text_of
from .svg import ACCENT, BAD, DOUBT, GOOD, INK, QUIET, RULE, WASH, WIDTH, Canvas, ems

_ROWS_A_PAGE = 48
_ROW = 12.0
_COLOURS = {"pass": GOOD, "fail": BAD}
_SHAPES = ("M{} {}m-4 0l4 -4l4 4l-4 4z", "M{} {}m-3 -3h6v6h-6z", "M{} {}m0 -4l4 7h-8z")
_MOST_SHOWN = 300  # per cent; what lies beyond is drawn at the edge, and its figure tells


def ticks(low: float, high: float, most: int = 7) -> list[float]:
    """Round numbers that span both ends."""
    rough = (high - low or abs(high) or 1.0) / most
    step = next(s for m in (1, 2, 5, 10) if (s := m * 10 ** math.floor(math.log10(rough))) >= rough)
    first = math.floor(low / step)
    return [round(n * step, 12) for n in range(first, max(math.ceil(high / step), first + 1) + 1)]


def before_and_after(statuses: Sequence[Status]) -> Iterator[Drawing]:
    """A line for each valve."""
    shares = [100 * ratio for one in statuses for ratio in (one.ratio, one.found_ratio) if ratio is not None]
    marks = ticks(min(*shares, 70), min(max(*shares, 130), _MOST_SHOWN), 10)
    left, right, top = 84.0, WIDTH - 76, 34.0

    def x(ratio: float) -> float:
        return left + (min(100 * ratio, marks[-1]) - marks[0]) / (marks[-1] - marks[0]) * (right - left)

    for first in range(0, len(statuses), _ROWS_A_PAGE):
        page = statuses[first : first + _ROWS_A_PAGE]
        bottom = top + _ROW * len(page)
        canvas = Canvas(bottom + 4)
        for place, status in enumerate(page):
            if band := status.tolerance:
                low = x(max(band.low, marks[0] / 100))
                canvas.box(low, top + _ROW * place, x(band.high) - low, _ROW, fill=WASH)
        for mark in marks:
            canvas.line([(x(mark / 100), top), (x(mark / 100), bottom)], RULE, 0.4)
            canvas.text(x(mark / 100), top - 4, f"{mark:g}", anchor="middle", fill=QUIET)
        canvas.line([(x(1), top), (x(1), bottom)], ACCENT, 0.6)
        for place, status in enumerate(page):
            y, ratios = top + _ROW * (place + 0.5), (status.found_ratio, status.ratio)
            canvas.line([(x(ratio), y) for ratio in ratios if ratio is not None], QUIET, 0.5)
            name = status.item.tag + " *" * status.inferred
            canvas.text(0, y + 2.5, name, bold=not status.item.kind.is_load, room=left - 6)
            for ratio, edge, band in zip(ratios, (WIDTH - 34, WIDTH - 2), (None, status.tolerance), strict=True):
                canvas.text(edge, y + 2.5, text_of(share(ratio, band)), anchor="end")
            if status.found_ratio is not None:
                canvas.dot(x(status.found_ratio), y, 2.6, QUIET, "#fff")
        for place, status in enumerate(page):
            if status.ratio is not None:
                colour = _COLOURS.get(status.label, DOUBT)
                canvas.dot(x(status.ratio), top + _ROW * (place + 0.5), 2.8, colour, colour)
        _key(canvas, left)
        canvas.text(0, top - 4, "% of design", fill=QUIET)
        canvas.text(WIDTH - 34, top - 4, "Before", anchor="end", fill=QUIET)
        canvas.text(WIDTH - 2, top - 4, "After", anchor="end", fill=QUIET)
        yield Drawing(canvas.svg(), "Per cent of design, before and after")


def _key(canvas: Canvas, x: float) -> None:
    dots = (("Before", QUIET, "#fff"), ("After: pass", GOOD, GOOD), ("fail", BAD, BAD), ("neither", DOUBT, DOUBT))
    for label, stroke, fill in dots:
        canvas.dot(x + 3, 8, 2.7, stroke, fill)
        canvas.text(x + 10, 10.5, label)
        x += 24 + 7 * ems(label)
    canvas.box(x, 4, 14, 8, fill=WASH)
    canvas.text(x + 18, 10.5, "Tolerance")


def spread(statuses: Sequence[Status]) -> Drawing:
    """How many valves lie in each 5 % of design: for a job with too many to give each a line."""
    rounds = {"Before": [one.found_ratio for one in statuses], "After": [one.ratio for one in statuses]}
    counts = {
        name: Counter(min(round(20 * ratio), _MOST_SHOWN // 5) for ratio in ratios if ratio is not None)
        for name, ratios in rounds.items()
    }
    bins = [place for count in counts.values() for place in count]
    xs = ticks(5 * min(*bins, 14) - 5, 5 * max(*bins, 26) + 5, 10)
    frame = _Frame(
        xs, ticks(0, max(5, *(n for count in counts.values() for n in count.values()))), "% of design", "Valves"
    )
    half = (frame.at(2.2, 0)[0] - frame.at(0, 0)[0]) or 1
    for side, (colour, (name, count)) in enumerate(zip((RULE, ACCENT), counts.items(), strict=True)):
        for place, valves in count.items():
            (x, top), (_, base) = frame.at(5 * place, valves), frame.at(0, 0)
            frame.canvas.box(x + (side - 1) * half, top, half, base - top, fill=colour)
        frame.canvas.box(frame.key(name), frame.key_y - 4, 14, 8, fill=colour)
    return Drawing(frame.canvas.svg(), "Per cent of design, before and after")


class _Frame:
    """Axes, with a key under them."""

    _LEFT, _RIGHT, _TOP, _BOTTOM = 44.0, WIDTH - 12, 18.0, 178.0

    def __init__(self, xs: list[float], ys: list[float], x_label: str, y_label: str, keys: int = 2) -> None:
        self._xs, self._ys, self._keys = xs, ys, 0
        self.canvas = canvas = Canvas(self._BOTTOM + 32 + 12 * math.ceil(keys / 3))
        self.key_y = 0.0
        for mark in xs:
            canvas.line([self.at(mark, ys[0]), self.at(mark, ys[-1])], RULE, 0.4)
            canvas.text(self.at(mark, 0)[0], self._BOTTOM + 10, f"{mark:g}", anchor="middle", fill=QUIET)
        for mark in ys:
            canvas.line([self.at(xs[0], mark), self.at(xs[-1], mark)], RULE, 0.4)
            canvas.text(self._LEFT - 4, self.at(0, mark)[1] + 2.5, f"{mark:g}", anchor="end", fill=QUIET)
        canvas.line([self.at(xs[0], ys[-1]), self.at(xs[0], ys[0]), self.at(xs[-1], ys[0])], INK, 0.6)
        canvas.text(self._RIGHT, self._BOTTOM + 22, x_label, 7.5, "end", room=400)
        canvas.text(self._LEFT, self._TOP - 7, y_label, 7.5, room=400)

    def at(self, x: float, y: float) -> tuple[float, float]:
        across, up = ((v - marks[0]) / (marks[-1] - marks[0]) for v, marks in ((x, self._xs), (y, self._ys)))
        return self._LEFT + across * (self._RIGHT - self._LEFT), self._BOTTOM - up * (self._BOTTOM - self._TOP)

    def key(self, label: str) -> float:
        """Write a label, and say where its mark begins."""
        row, column = divmod(self._keys, 3)
        x, self.key_y, self._keys = self._LEFT + 150 * column, self._BOTTOM + 34 + 12 * row, self._keys + 1
        self.canvas.text(x + 19, self.key_y + 2.5, label, room=126)
        return x


def plotted(plot: Plot, display: UnitSystem) -> Drawing | None:
    def shown(value: float, kind: Kind | None) -> float:
        return from_base(value, display.unit(kind), kind) if kind else value

    series = [
        (one, [(shown(x, plot.x_kind), shown(y, plot.y_kind)) for x, y in one.points if math.isfinite(x + y)])
        for one in plot.series
    ]
    if not (series := [(one, points) for one, points in series if points]):
        return None
    xs, ys = zip(*(point for _, points in series for point in points), strict=True)
    units = [display.unit(kind) if kind else "" for kind in (plot.x_kind, plot.y_kind)]
    across, up = (", ".join(filter(None, pair)) for pair in zip((plot.x_label, plot.y_label), units, strict=True))
    frame = _Frame(ticks(min(0, *xs), 1.04 * max(xs), 9), ticks(min(0, *ys), 1.04 * max(ys)), across, up, len(series))
    # Told apart by dash and shape too, since reports are copied in black and white.
    dashes, shapes = cycle(("", "4 2", "1 2")), cycle(_SHAPES)
    for (one, points), colour in zip(series, cycle((ACCENT, DOUBT, GOOD, BAD, QUIET))):
        x, placed = frame.key(one.label), [frame.at(*point) for point in points]
        if one.joined and len(points) > 1:
            dash = next(dashes)
            for line in (placed, [(x, frame.key_y), (x + 14, frame.key_y)]):
                frame.canvas.line(line, colour, 1.3, dash)
        else:
            shape = next(shapes)
            for point in (*placed, (x + 7, frame.key_y)):
                frame.canvas.path(shape.format(*(round(v, 1) for v in point)), "#fff", colour, 0.5)
    columns = [Column("Series", 2), Column(plot.x_label, 1, units[0]), Column(plot.y_label, 1, units[1])]
    rows: list[list[Cell]] = [
        [one.label, *(Number(v, f"{v:.3f}") for v in point)] for one, points in series for point in points
    ]
    return Drawing(frame.canvas.svg(), plot.title, Table(columns, rows))
