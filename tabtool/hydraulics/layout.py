"""A system of valves in one pipe order, and its flows in many valve states at once.

Node 0 is the supply, and every other node is a circuit with one valve. The nodes that one node feeds are its module.
Losses are stated in kPa at the goal flows. The last axis of every array runs over the nodes.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .tree import BACK, OWN, SUPPLY, Flags, Floats, Tree

Places = NDArray[np.intp]

EXPONENT = 1.9  # of the flow, in a circuit's loss but for its valve
# The figures below are our own, and were chosen on simulated buildings.
_STIFF = 1e5  # kPa for a whole goal flow forced through a shut valve, or past what a regulator allows
_LEAST_SLOPE = 0.01  # kPa for a whole goal flow: a square law has no slope at rest
_SETTLED = 0.015  # of a goal flow; the pass that finds this squares the error once more
_MOST_PASSES = 30
_FORESTS_KEPT = 4


class Layout:
    """The nodes in pipe order: within each module, by their `distance` from its inlet."""

    def __init__(self, parent: Places, reverse: Flags, distance: Floats) -> None:
        self.parent = parent
        self.reverse = reverse  # whether the module that a node is in has a reverse return
        self.size = len(parent)
        self.levels: list[Places] = []  # from the supply outward, without the supply itself
        self._place = np.zeros(self.size, np.intp)
        is_above = np.arange(self.size) == 0
        placed = 1
        while placed < self.size:
            nodes = np.flatnonzero(is_above[parent] & (parent >= 0))
            nodes = nodes[np.lexsort((distance[nodes], self._place[parent[nodes]]))]
            self._place[nodes] = placed + np.arange(len(nodes))
            self.levels.append(nodes)
            placed += len(nodes)
            is_above = np.zeros(self.size, bool)
            is_above[nodes] = True
        self._order = np.argsort(self._place)
        is_first = np.diff(parent[self._order], prepend=-2) != 0
        starts = np.flatnonzero(is_first)
        module = np.cumsum(is_first) - 1
        self._first = starts[module]
        self._last = np.append(starts[1:], self.size)[module] - 1
        # Each node's neighbours in its module. At either end this is the supply, which has no pipes.
        self.before = np.where(is_first, 0, np.roll(self._order, 1))[self._place]
        self.after = np.where(np.roll(is_first, -1), 0, np.roll(self._order, -1))[self._place]
        self.is_end = np.bincount(parent[1:], minlength=self.size) == 0
        self._forests: dict[int, tuple[Tree, Places, Places]] = {}

    def _sums(self, values: Floats) -> tuple[Floats, Floats]:
        """Give the sums in each node's module from the first to itself, and from itself to the last."""
        ordered = values[..., self._order]
        sums = np.cumsum(ordered, axis=-1)
        before = sums - ordered
        return (sums - before[..., self._first])[..., self._place], (sums[..., self._last] - before)[..., self._place]

    def runs(self, own: Floats) -> Floats:
        """Give the flows in each node's own circuit, its length of supply main and its length of return main."""
        passed, onward = self._sums(own)
        return np.stack((own, onward, np.where(self.reverse, passed, onward)))

    def gathered(self, end_flows: Floats) -> Floats:
        """Give every node's flow from those of the far ends."""
        flows = np.where(self.is_end, end_flows, 0.0)
        for nodes in reversed(self.levels):
            np.add.at(flows, self.parent[nodes], flows[nodes])
        return flows

    def mains(self, supply: Floats, back: Floats) -> Floats:
        """Add up the losses in the pipes from each module's inlet to each node, and on to the module's outlet."""
        return self._sums(supply)[0] + self._sums(back)[1]

    def forest(self, copies: int) -> tuple[Tree, Places, Places]:
        """Make one tree of several copies. Give it, the place in it of each node of each copy, and the reverse."""
        if copies not in self._forests:
            if len(self._forests) == _FORESTS_KEPT:
                del self._forests[max(self._forests)]
            self._forests[copies] = self._plant(copies)
        return self._forests[copies]

    def _plant(self, copies: int) -> tuple[Tree, Places, Places]:
        places = np.zeros((copies, self.size), np.intp)
        places[:, 0] = np.arange(copies)
        start = copies
        for nodes in self.levels:
            count = copies * len(nodes)
            places[:, nodes] = np.arange(start, start + count).reshape(copies, -1)
            start += count
        parents = np.full(start, -1)
        parents[places[:, 1:]] = places[:, self.parent[1:]]
        reverse = np.zeros(start, bool)
        reverse[places[:, self.parent[1:]]] = self.reverse[1:]
        return Tree(parents, reverse), places, np.argsort(places.ravel())


def laid_out(parent: Places, reverse: Flags, distance: Floats) -> Layout:
    """Give the layout for these distances. A fit asks for the same order many times over, so the last few are kept."""
    order = np.lexsort((distance, parent))
    return _laid_out(tuple(parent.tolist()), tuple(reverse.tolist()), tuple(order.tolist()))


@lru_cache(maxsize=4)
def _laid_out(parent: tuple[int, ...], reverse: tuple[bool, ...], order: tuple[int, ...]) -> Layout:
    return Layout(np.array(parent), np.array(reverse), np.argsort(order).astype(float))


class Losses(NamedTuple):
    """What is lost in each run and in each valve, with the slopes of those losses in kPa per l/s."""

    runs: Floats
    valves: Floats
    run_slopes: Floats
    valve_slopes: Floats


@dataclass
class Circuits:
    """All the losses of a system. `head`, `rest` and `valve` may have a row for each of several states."""

    layout: Layout
    goal: Floats  # in l/s
    head: Floats
    rest: Floats  # all but the valve; at the supply, its own loss
    valve: Floats  # infinite where it is shut
    regulates: Flags  # its valve lets no more than the goal flow through
    supply: Floats  # the main that leads to each node; on direct return, with the main that leads back
    back: Floats
    pipe_exponent: float

    def losses(self, flows: Floats, rated: Floats) -> Losses:
        """Give the losses at the `flows` in each run of each state."""
        load = flows / rated
        size = np.abs(load) + 1e-12
        exponents = np.full_like(rated, self.pipe_exponent)
        exponents[OWN] = EXPONENT
        exponents[OWN, :, 0] = 2.0
        per_load = size ** (exponents - 1)
        per_load[OWN] *= self.rest
        per_load[SUPPLY] *= self.supply
        per_load[BACK] *= self.back
        shut = np.isinf(self.valve)
        square = np.where(shut, 0.0, self.valve) * size[OWN]
        stiff = _STIFF * (shut | (self.regulates & (load[OWN] > 1)))
        return Losses(
            runs=per_load * load,
            valves=square * load[OWN] + stiff * (load[OWN] - self.regulates),
            run_slopes=(per_load * exponents + _LEAST_SLOPE) / rated,
            valve_slopes=(2 * square + stiff) / self.goal,
        )


class Solved:
    """The flows in each state of some circuits, found by Newton's method from a `guess` of each node's flow."""

    def __init__(self, circuits: Circuits, guess: Floats) -> None:
        self._tree, self._places, self._sources = circuits.layout.forest(len(guess))
        self.rated = circuits.layout.runs(circuits.goal[None])
        self.flows = circuits.layout.runs(guess)
        for _ in range(_MOST_PASSES):
            losses = circuits.losses(self.flows, self.rated)
            offset = losses.runs - losses.run_slopes * self.flows
            offset[OWN] += losses.valves - losses.valve_slopes * self.flows[OWN]
            offset[OWN, :, 0] -= circuits.head
            before = self.flows[OWN] / circuits.goal
            self.flows = self._linear(offset, losses)
            after = self.flows[OWN] / circuits.goal
            crossed_a_knee = (circuits.regulates & ((before > 1) != (after > 1))).any()
            if np.abs(after - before).max() < _SETTLED and not crossed_a_knee:
                break
        self.losses = circuits.losses(self.flows, self.rated)

    def response(self, nodes: Places) -> Floats:
        """Give how the flow through one node of each state answers a kPa gained in any run. This is the adjoint."""
        offset = np.zeros_like(self.flows)
        offset[OWN, np.arange(len(nodes)), nodes] = -1.0
        return self._linear(offset, self.losses)

    def _linear(self, offset: Floats, losses: Losses) -> Floats:
        slope = losses.run_slopes.copy()
        slope[OWN] += losses.valve_slopes
        offset, slope = (runs.reshape(3, -1).take(self._sources, axis=1) for runs in (offset, slope))
        flows, _ = self._tree.linear(offset, slope, np.zeros(self._tree.size, bool))
        return flows.take(self._places, axis=1)
