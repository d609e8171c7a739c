"""How far the moves made since a reading have shifted it.

The estimates come from a nominal network with the site's shape and design flows. They decide what is read again
and improve a first guess at a setting. They are never reported.
"""

import math
from typing import NamedTuple

from .node import Mark, Valve

# Losses at design flow, as shares of the pressure across a terminal.
_SOURCE = 0.8  # the pump's droop, the plant and the mains
_PARTNER = 0.4
_SEGMENT = 0.1  # from one tee to the next, out and back
_MOST_MAINS = 2.0  # along a whole module, however many tees it has
_UNMOVED = 0.0, 0.0


class Shift(NamedTuple):
    factor: float  # the likeliest flow now, over the flow then
    doubt: float  # how wrong that may be

    @property
    def at_most(self) -> float:
        return abs(math.log(self.factor)) + self.doubt


_NO_SHIFT = Shift(1.0, 0.0)


class Drift:
    def __init__(self, root: Valve) -> None:
        self._root, self.moves = root, 0
        self._onward: dict[Valve, Mark] = {}  # holds for a valve and all that it feeds
        self._own: dict[Valve, Mark] = {}  # for the valve alone
        self._path: dict[Valve, tuple[Valve, ...]] = {root: ()}
        self._place: dict[Valve, int] = {}
        self._give: dict[Valve, float] = {}  # the l/s that a tee's neighbours yield per unit of change in their flow
        self._lay(root, root.design / _SOURCE)

    def _lay(self, module: Valve, upstream: float) -> None:
        beyond = sum(child.design for child in module.children)
        segment = min(_SEGMENT, _MOST_MAINS / max(len(module.children), 1))
        for place, child in enumerate(module.children):
            self._path[child], self._place[child] = (*self._path[module], child), place
            upstream = _in_series(upstream, beyond / segment)
            self._give[child] = upstream + beyond
            beyond = max(beyond - child.design, 0.0)
            self._lay(child, _in_series(upstream + beyond, child.design / _PARTNER))
            upstream += child.design

    def record(self, moved: Valve, factor: float) -> None:
        """Note that a move made the flow at a valve `factor` times what it was."""
        self.moves, factor = self.moves + 1, min(max(factor, 0.05), 20.0)
        # All behind the valve keeps its proportions, so that change is nearly known. The others are only estimated.
        _add(self._onward, moved, math.log(factor), 0.1 + _magnified(moved))
        given_up = min(1 / factor - 1, 2.0)
        for above in moved.ancestors():
            if above.parent:
                _add(self._own, above, self.coupling(moved, above) * given_up, 0.5)
            for beside in above.children:
                if beside not in self._path[moved]:
                    _add(self._onward, beside, self.coupling(moved, beside) * given_up, 0.5)

    def coupling(self, moved: Valve, other: Valve) -> float:
        """The share by which `other` rises when `moved` gives up its whole design flow."""
        for mine, theirs in zip(self._path[moved], self._path[other], strict=False):
            if mine is not theirs:
                give = self._give[min(mine, theirs, key=self._place.__getitem__)]
                return moved.design / give if give else 0.0
        return -moved.design / other.design

    def mark(self, valve: Valve) -> Mark:
        """What all the moves so far come to at this valve."""
        shift, doubt = self._own.get(valve, _UNMOVED)
        for above in (self._root, *self._path[valve]):
            more_shift, more_doubt = self._onward.get(above, _UNMOVED)
            shift, doubt = shift + more_shift, doubt + more_doubt
        return shift, doubt

    def since(self, valve: Valve) -> Shift:
        assert valve.reading
        (shift, doubt), (shift_then, doubt_then) = self.mark(valve), valve.reading.mark
        return Shift(math.exp(min(max(shift - shift_then, -5.0), 5.0)), doubt - doubt_then)

    def vouch_for(self, valve: Valve, known: Shift = _NO_SHIFT) -> None:
        """All the moves since its reading are `known` to come to this."""
        shift, doubt = self.mark(valve)
        mark = shift - math.log(known.factor), doubt - known.doubt
        valve.reading = valve.reading and valve.reading._replace(mark=mark)


def _add(marks: dict[Valve, Mark], valve: Valve, change: float, unsure: float) -> None:
    shift, doubt = marks.get(valve, _UNMOVED)
    marks[valve] = shift + change, doubt + abs(change) * unsure


def _magnified(moved: Valve) -> float:
    """Pressure-independent valves behind it hold their flow, so the rest may change by this much more."""
    held = moved.regulated_flow
    return held / max(moved.design - held, held / 4) if held else 0.0


def _in_series(first: float, second: float) -> float:
    return first * second / (first + second) if first and second else 0.0
