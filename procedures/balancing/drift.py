"""How far the moves made since a reading have shifted it.

The estimates come from a nominal network with the site's shape and design flows. They decide what is read again
and improve a first guess at a setting. They are never reported.
"""

import math
from typing import NamedTuple

from .valve import Valve

# Losses at design flow, as shares of the pressure across a terminal.
_SOURCE = 0.8  # the pump's droop, the plant and the mains
_PARTNER = 0.4
_SEGMENT = 0.1  # from one tee to the next, out and back
_MOST_MAINS = 2.0  # along a whole module, however many tees it has


class Shift(NamedTuple):
    factor: float  # the likeliest flow now, over the flow then
    doubt: float  # how wrong that may be

    @property
    def at_most(self) -> float:
        return abs(math.log(self.factor)) + self.doubt


class Drift:
    def __init__(self, root: Valve) -> None:
        self.moves: list[tuple[Valve, float]] = []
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

    def record(self, valve: Valve, factor: float) -> None:
        """Note that a move made the flow at `valve` `factor` times what it was."""
        self.moves.append((valve, min(max(factor, 0.05), 20.0)))

    def coupling(self, moved: Valve, other: Valve) -> float:
        """The share by which `other` rises when `moved` gives up its whole design flow."""
        for mine, theirs in zip(self._path[moved], self._path[other], strict=False):
            if mine is not theirs:
                give = self._give[min(mine, theirs, key=self._place.__getitem__)]
                return moved.design / give if give else 0.0
        return -moved.design / other.design

    def since(self, valve: Valve) -> Shift:
        assert valve.reading
        shift = doubt = 0.0
        above = {valve, *valve.ancestors()}
        for moved, factor in self.moves[valve.reading.moves :]:
            # All behind a valve keeps its proportions, so that change is nearly known. The others are only estimated.
            known = moved in above
            change = math.log(factor) if known else self.coupling(moved, valve) * min(1 / factor - 1, 2.0)
            shift += change
            doubt += abs(change) * (0.1 if known else 0.5)
        return Shift(math.exp(min(max(shift, -5.0), 5.0)), doubt)


def _in_series(first: float, second: float) -> float:
    return first * second / (first + second) if first and second else 0.0
