"""Flows in closed loops of nested direct-return and reverse-return modules, in time linear in their size.

Every node has three runs: its own, its length of supply main, and its length of return main. Arrays of runs have the
shape (3, nodes). With each run replaced by its tangent, a module's tee pressures are a tridiagonal system, and its
loss is then affine in its flow. So the tree folds up level by level, and the flows spread down again.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import Refused

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Losses = Callable[[Floats], Floats]
OWN, SUPPLY, BACK = range(3)

# The solver's limits are our own, and were chosen on simulated buildings.
_MOST_PASSES = 500
_MOST_HALVINGS = 50  # of one step
_MOST_RISE = 0.25  # of the energy's slope at the start of a step, how steeply it may rise at the end
_SETTLED = 1e-5  # of the largest flow; the pass that finds this squares the error once more
_LEAST_SLOPE = 1e-3  # kPa per l/s: a square law has no slope at rest, and a missing pipe has none at all


class State(NamedTuple):
    """A solved tree."""

    flow: Floats  # of each run
    dp: Floats  # across each node, between its two tees
    slope: Floats  # of each run's loss


class _Level:
    """The nodes at one depth. Each module's members are adjacent, nearest first."""

    def __init__(self, nodes: slice, parent: NDArray[np.intp], reverse: Flags) -> None:
        self.nodes = nodes
        self.parent = parent[nodes]
        self.later = np.diff(self.parent, prepend=-1) == 0  # not the first of its module
        self.first = np.flatnonzero(~self.later)
        self.owner = self.parent[self.first]  # the node that each module hangs from
        self.module = np.cumsum(~self.later) - 1  # which module each node is in
        self.reverse = reverse[self.parent]
        self.any_reverse = bool(self.reverse.any())

    def so_far(self, values: Floats) -> Floats:
        """Give running sums along the last axis, begun again in each module."""
        sums = np.cumsum(values, axis=-1)
        return sums - (sums - values)[..., self.first][..., self.module]


class Tree:
    """Nodes in order of depth and then of parent. Those with parent -1 are each a loop, closed on itself."""

    def __init__(self, parent: NDArray[np.intp], reverse: Flags) -> None:
        self.size = len(parent)
        self.loops = int(np.searchsorted(parent, 0))
        self._levels = []
        start = self.loops
        while start < self.size:
            stop = int(np.searchsorted(parent, start))
            self._levels.append(_Level(slice(start, stop), parent, reverse))
            start = stop

    def solve(self, losses: Losses, shut: Flags, guess: Floats) -> State:
        """Find the flows by Newton's method. The `guess` of each run's flow need not add up."""
        flow = guess
        loss = losses(flow)
        for passes in range(_MOST_PASSES):
            nudge = 1e-7 * np.abs(flow) + 1e-10
            slope = np.maximum((losses(flow + nudge) - loss) / nudge, _LEAST_SLOPE)
            aim, dp = self.linear(loss - slope * flow, slope, shut)
            step = aim - flow
            if np.abs(step).max() <= _SETTLED * np.abs(aim).max() + 1e-12:
                return State(aim, dp, slope)
            if passes == 0:  # the guess does not add up, so no point short of the aim would either
                flow, loss = aim, losses(aim)
            else:
                flow, loss = _stride(losses, flow, step, slope)
        raise Refused("The network's flows do not settle. Check for a part whose loss falls as its flow rises.")

    def linear(self, offset: Floats, slope: Floats, shut: Flags, drawn: Floats | None = None) -> tuple[Floats, Floats]:
        """Find the flows and pressures where each loss is offset + slope × flow. A shut node passes only `drawn`."""
        series = np.stack((offset[OWN], slope[OWN]))  # each node's own run, to which its module is added
        dead = shut.copy()  # shut, or feeding only what is shut
        # Each node's flow is base + conductance × dp.
        base = np.zeros(self.size) if drawn is None else drawn.copy()
        conductance = np.zeros(self.size)

        def open_up(nodes: slice) -> None:
            conductance[nodes] = ~dead[nodes] / series[1, nodes]
            base[nodes] -= series[0, nodes] * conductance[nodes]

        # From the deepest level up, fold each module into one more loss in the node that it hangs from.
        folded = []
        for level in reversed(self._levels):
            open_up(level.nodes)
            idle = np.logical_and.reduceat(dead[level.nodes], level.first)
            tees, loss = _fold(level, offset[:, level.nodes], slope[:, level.nodes], base, conductance, idle)
            series[:, level.owner] += loss
            dead[level.owner] |= idle
            folded.append((level, tees, idle))
        open_up(slice(self.loops))

        # From the loops down, share each module's flow among its members.
        flow = np.zeros((3, self.size))
        dp = np.zeros(self.size)
        flow[OWN, : self.loops] = base[: self.loops]
        for level, tees, idle in reversed(folded):
            nodes = level.nodes
            whole = flow[OWN, level.parent]
            dp[nodes] = tees[0] + tees[1] * whole
            if idle.any():  # nothing flows, so the whole pressure on the module reaches each of its valves
                reaching = (dp - offset[OWN]) * ~shut
                dp[nodes] = np.where(idle[level.module], reaching[level.parent], dp[nodes])
            flow[OWN, nodes] = own = base[nodes] + conductance[nodes] * dp[nodes]
            passed = level.so_far(own)
            flow[SUPPLY, nodes] = onward = whole - passed + own
            flow[BACK, nodes] = np.where(level.reverse, passed, onward)
        return flow, dp


def _fold(
    level: _Level, offset: Floats, slope: Floats, base: Floats, conductance: Floats, idle: Flags
) -> tuple[Floats, Floats]:
    """Give each tee's pressure and each module's loss, as two rows: at no flow into the module, and per unit flow."""
    from scipy.linalg.lapack import dptsv

    base = base[level.nodes]
    conductance = conductance[level.nodes]
    first = level.first
    # From one tee to the next the pressure falls by fall + resistance × the supply's flow + per_whole × the module's.
    fall = offset[SUPPLY] + offset[BACK]
    resistance = slope[SUPPLY] + slope[BACK]
    per_whole = 0.0
    if level.any_reverse:  # the return from the tee before carries what this supply does not
        fall = np.where(level.reverse, offset[SUPPLY] - np.roll(offset[BACK], 1), fall)
        per_whole = -np.roll(slope[BACK], 1) * level.reverse
        resistance = np.where(level.reverse, slope[SUPPLY] - per_whole, resistance)

    # The flows at each tee add up, which is a tridiagonal system in the tees' pressures.
    link = np.zeros(len(base) + 1)
    link[:-1] = level.later / resistance
    diagonal = link[:-1] + link[1:] + conductance
    diagonal[first] += idle  # any figure will do there, so long as the system can be solved
    pushed = np.zeros((2, len(link)))
    pushed[0, :-1] = link[:-1] * fall
    pushed[1, :-1] = link[:-1] * per_whole
    sources = pushed[:, 1:] - pushed[:, :-1]
    sources[0] -= base
    sources[1, first] += 1
    tees = dptsv(diagonal, -link[1:-1], sources.T)[2].T if len(base) > 1 else sources / diagonal

    # A module's loss is that along the path through its first member.
    back = np.stack((offset[BACK, first], slope[BACK, first]))
    if level.any_reverse:
        drawn = conductance * tees
        drawn[0] += base
        along = slope[BACK] * level.so_far(drawn)
        along[0] += offset[BACK]
        back = np.where(level.reverse[first], np.add.reduceat(along, first, axis=1), back)
    return tees, tees[:, first] + back + (offset[SUPPLY, first], slope[SUPPLY, first])


def _stride(losses: Losses, flow: Floats, step: Floats, slope: Floats) -> tuple[Floats, Floats]:
    """Go along `step` to about where the network's convex energy is least, and give the losses there."""
    enough = _MOST_RISE * np.vdot(slope * step, step)
    low, high, stride = 0.0, 1.0, 1.0
    for _ in range(_MOST_HALVINGS):
        there = flow + stride * step
        loss = losses(there)
        rise = np.vdot(loss, step)
        if rise <= enough and (rise >= 0 or stride == 1):  # a little past the least, to cross a regulator's knee
            break
        if rise > 0:
            high = stride
        else:
            low = stride
        stride = (low + high) / 2
    return there, loss
