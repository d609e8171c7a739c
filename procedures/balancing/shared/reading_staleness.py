"""How far the moves made since a reading have shifted it.

The estimates come from a nominal network with the site's shape and design flows. They decide what is read again
and improve a first guess at a setting. They are never reported, and every figure here is our own judgement.
"""

import math
from typing import NamedTuple

from .node import Mark, Node

# Losses at design flow, as shares of the pressure across a terminal.
_SOURCE_LOSS = 0.8  # the pump's droop, the plant and the mains
_PARTNER_LOSS = 0.4
_SEGMENT_LOSS = 0.1  # from one tee to the next, out and back
_MOST_MAINS_LOSS = 2.0  # along a whole module, however many tees it has

# Doubts, as shares of the change.
_DOUBT_BEHIND = 0.1  # all behind a valve keeps its proportions, so that change is nearly known
_DOUBT_ELSEWHERE = 0.5

# Limits that keep a shut valve, or a wild reading, from making the estimates infinite.
_LEAST_FACTOR = 0.05
_MOST_FACTOR = 20.0
_MOST_GIVEN_UP = 2.0  # times the valve's design flow
_MOST_SHIFT = 5.0  # as a logarithm

_UNMOVED = Mark(0.0, 0.0)


class FlowDrift(NamedTuple):
    """How the flow at a valve has changed since it was read."""

    factor: float  # the likeliest flow now, over the flow then
    doubt: float  # how wrong that may be

    @property
    def at_most(self) -> float:
        return abs(math.log(self.factor)) + self.doubt


NO_DRIFT = FlowDrift(1.0, 0.0)


class DriftTracker:
    """Adds up what each move does to the flow at every valve."""

    def __init__(self, root: Node) -> None:
        self.moves = 0
        self._root = root
        self._onward: dict[Node, Mark] = {}  # holds for a valve and all that it feeds
        self._own: dict[Node, Mark] = {}  # holds for the valve alone
        self._path: dict[Node, tuple[Node, ...]] = {root: ()}
        self._place: dict[Node, int] = {}  # among its parent's children
        self._give: dict[Node, float] = {}  # the l/s that a tee's neighbours yield per unit of change in their flow
        self._lay_out(root, root.design / _SOURCE_LOSS)

    def _lay_out(self, partner: Node, upstream: float) -> None:
        beyond = sum(child.design for child in partner.children)
        segment_loss = min(_SEGMENT_LOSS, _MOST_MAINS_LOSS / max(len(partner.children), 1))
        for place, child in enumerate(partner.children):
            self._path[child] = (*self._path[partner], child)
            self._place[child] = place
            upstream = _in_series(upstream, beyond / segment_loss)
            self._give[child] = upstream + beyond
            beyond = max(beyond - child.design, 0.0)
            self._lay_out(child, _in_series(upstream + beyond, child.design / _PARTNER_LOSS))
            upstream += child.design

    def record(self, moved: Node, factor: float) -> None:
        """Note that a move made the flow at a valve `factor` times what it was."""
        self.moves += 1
        factor = min(max(factor, _LEAST_FACTOR), _MOST_FACTOR)
        _add(self._onward, moved, math.log(factor), _DOUBT_BEHIND + _doubt_from_regulators(moved))
        given_up = min(1 / factor - 1, _MOST_GIVEN_UP)
        for above in moved.ancestors():
            if above.parent:
                _add(self._own, above, self.coupling(moved, above) * given_up, _DOUBT_ELSEWHERE)
            for beside in above.children:
                if beside not in self._path[moved]:
                    _add(self._onward, beside, self.coupling(moved, beside) * given_up, _DOUBT_ELSEWHERE)

    def coupling(self, moved: Node, other: Node) -> float:
        """Give the share by which `other` rises when `moved` gives up its whole design flow."""
        for towards_moved, towards_other in zip(self._path[moved], self._path[other], strict=False):
            if towards_moved is not towards_other:
                nearer = min(towards_moved, towards_other, key=self._place.__getitem__)
                give = self._give[nearer]
                return moved.design / give if give else 0.0
        return -moved.design / other.design  # one feeds the other

    def mark(self, valve: Node) -> Mark:
        """Give what all the moves so far come to at this valve."""
        shift, doubt = self._own.get(valve, _UNMOVED)
        for above in (self._root, *self._path[valve]):
            onward = self._onward.get(above, _UNMOVED)
            shift += onward.shift
            doubt += onward.doubt
        return Mark(shift, doubt)

    def since_reading(self, valve: Node) -> FlowDrift:
        assert valve.reading
        now = self.mark(valve)
        then = valve.reading.mark
        shift = min(max(now.shift - then.shift, -_MOST_SHIFT), _MOST_SHIFT)
        return FlowDrift(math.exp(shift), now.doubt - then.doubt)

    def restamp(self, valve: Node, known: FlowDrift = NO_DRIFT) -> None:
        """Replace the estimate of how its reading has drifted so far with what is `known`."""
        if valve.reading:
            now = self.mark(valve)
            mark = Mark(now.shift - math.log(known.factor), now.doubt - known.doubt)
            valve.reading = valve.reading._replace(mark=mark)


def _add(marks: dict[Node, Mark], valve: Node, change: float, doubt_share: float) -> None:
    shift, doubt = marks.get(valve, _UNMOVED)
    marks[valve] = Mark(shift + change, doubt + abs(change) * doubt_share)


def _doubt_from_regulators(moved: Node) -> float:
    """Give how much more the manual circuits behind a valve may change, since pressure-independent ones will not."""
    held = moved.regulated_flow
    if not held:
        return 0.0
    return held / max(moved.design - held, held / 4)


def _in_series(first: float, second: float) -> float:
    if not first or not second:
        return 0.0
    return first * second / (first + second)
