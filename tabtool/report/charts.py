"""The charts of flows before and after balancing, in per cent of design."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from ..job.state.status import Status
from .axes import Axis, Frame, ticks
from .document import Cell, Drawing, percent, text_of
from .svg import ACCENT, BAD, DOUBT, GOOD, QUIET, RULE, WASH, WHITE, WIDTH, Canvas, ems
from .verdicts import FAIL, PASS, status_verdict

_TITLE = "Per cent of design, before and after"
_COLOURS: dict[Cell, str] = {PASS: GOOD, FAIL: BAD}

# In per cent of design. These were chosen by eye.
_ALWAYS_SHOWN = (70, 130)
_MOST_SHOWN = 300  # what lies beyond is drawn at the edge, and its figure tells
_BIN = 5

# In points.
_LEFT, _RIGHT, _TOP = 84.0, WIDTH - 76, 34.0
_BEFORE_EDGE, _AFTER_EDGE = WIDTH - 34, WIDTH - 2  # where the two columns of figures end
_ROW = 12.0
_ROWS_A_PAGE = 48


def before_and_after(statuses: Sequence[Status]) -> Iterator[Drawing]:
    """Draw a line for each valve, on as many pages as it takes, all to one scale."""
    ratios = [ratio for status in statuses for ratio in (status.ratio, status.found_ratio) if ratio is not None]
    percents = [*_ALWAYS_SHOWN, *(100 * ratio for ratio in ratios)]
    axis = Axis("% of design", ticks(min(percents), min(max(percents), _MOST_SHOWN), 10))
    for first in range(0, len(statuses), _ROWS_A_PAGE):
        yield _ChartPage(statuses[first : first + _ROWS_A_PAGE], axis).draw()


class _ChartPage:
    """One page of the chart that has a line for each valve."""

    def __init__(self, statuses: Sequence[Status], axis: Axis) -> None:
        self._axis = axis
        self._rows = [(status, _TOP + _ROW * (index + 0.5)) for index, status in enumerate(statuses)]
        self._bottom = _TOP + _ROW * len(statuses)
        self._canvas = Canvas(self._bottom + 4)

    def draw(self) -> Drawing:
        """Draw it layer by layer, from the back."""
        for status, y in self._rows:
            self._tolerance_band(status, y)
        self._grid()
        for status, y in self._rows:
            self._valve_line(status, y)
        for status, y in self._rows:
            self._final_dot(status, y)
        self._key()
        self._headings()
        return Drawing(self._canvas.svg(), _TITLE)

    def _x(self, ratio: float) -> float:
        shown = min(100 * ratio, self._axis.ticks[-1])
        return _LEFT + self._axis.fraction(shown) * (_RIGHT - _LEFT)

    def _tolerance_band(self, status: Status, y: float) -> None:
        band = status.tolerance
        if band:
            left = self._x(max(band.low, self._axis.ticks[0] / 100))
            self._canvas.box(left, y - _ROW / 2, self._x(band.high) - left, _ROW, fill=WASH)

    def _grid(self) -> None:
        for tick in self._axis.ticks:
            x = self._x(tick / 100)
            self._canvas.line([(x, _TOP), (x, self._bottom)], RULE, 0.4)
            self._canvas.text(x, _TOP - 4, f"{tick:g}", anchor="middle", fill=QUIET)
        design = self._x(1)
        self._canvas.line([(design, _TOP), (design, self._bottom)], ACCENT, 0.6)

    def _valve_line(self, status: Status, y: float) -> None:
        canvas = self._canvas
        ratios = [ratio for ratio in (status.found_ratio, status.ratio) if ratio is not None]
        canvas.line([(self._x(ratio), y) for ratio in ratios], QUIET, 0.5)
        name = f"{status.item.tag} *" if status.inferred else status.item.tag
        canvas.text(0, y + 2.5, name, bold=not status.item.kind.is_load, room=_LEFT - 6)
        canvas.text(_BEFORE_EDGE, y + 2.5, text_of(percent(status.found_ratio)), anchor="end")
        canvas.text(_AFTER_EDGE, y + 2.5, text_of(percent(status.ratio, status.tolerance)), anchor="end")
        if status.found_ratio is not None:
            canvas.dot(self._x(status.found_ratio), y, 2.6, QUIET, WHITE)

    def _final_dot(self, status: Status, y: float) -> None:
        if status.ratio is not None:
            colour = _COLOURS.get(status_verdict(status), DOUBT)
            self._canvas.dot(self._x(status.ratio), y, 2.8, colour, colour)

    def _key(self) -> None:
        dots = (("Before", QUIET, WHITE), ("After: pass", GOOD, GOOD), ("fail", BAD, BAD), ("neither", DOUBT, DOUBT))
        x = _LEFT
        for label, stroke, fill in dots:
            self._canvas.dot(x + 3, 8, 2.7, stroke, fill)
            self._canvas.text(x + 10, 10.5, label)
            x += 24 + 7 * ems(label)
        self._canvas.box(x, 4, 14, 8, fill=WASH)
        self._canvas.text(x + 18, 10.5, "Tolerance")

    def _headings(self) -> None:
        self._canvas.text(0, _TOP - 4, self._axis.label, fill=QUIET)
        self._canvas.text(_BEFORE_EDGE, _TOP - 4, "Before", anchor="end", fill=QUIET)
        self._canvas.text(_AFTER_EDGE, _TOP - 4, "After", anchor="end", fill=QUIET)


def histogram(statuses: Sequence[Status]) -> Drawing:
    """Draw how many valves lie in each step of per cent, for a system with too many to give each a line."""
    before = _binned(status.found_ratio for status in statuses)
    after = _binned(status.ratio for status in statuses)
    percents = [*_ALWAYS_SHOWN, *before, *after]
    tallest = max(5, *before.values(), *after.values())  # with fewer, the ticks would be fractions of a valve
    x_axis = Axis("% of design", ticks(min(percents) - _BIN, max(percents) + _BIN, 10))
    frame = Frame(x_axis, Axis("Valves", ticks(0, tallest)), key_count=2)
    origin_x, base = frame.at(0, 0)
    bar_width = frame.at(0.44 * _BIN, 0)[0] - origin_x  # two bars and a gap fill a bin
    for name, counts, colour, offset in (("Before", before, RULE, -bar_width), ("After", after, ACCENT, 0.0)):
        for middle, count in counts.items():
            x, top = frame.at(middle, count)
            frame.canvas.box(x + offset, top, bar_width, base - top, fill=colour)
        key_x, key_y = frame.add_key(name)
        frame.canvas.box(key_x, key_y - 4, 14, 8, fill=colour)
    return Drawing(frame.canvas.svg(), _TITLE)


def _binned(ratios: Iterable[float | None]) -> Counter[int]:
    """Count ratios by the nearest step of per cent."""
    return Counter(min(_BIN * round(100 / _BIN * ratio), _MOST_SHOWN) for ratio in ratios if ratio is not None)
