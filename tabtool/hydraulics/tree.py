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

_MOST_PASSES = 500
_SETTLED = 1e-5  # of the largest flow; the pass that finds this squares the error once more
_LEAST_SLOPE = 1e-3  # kPa per l/s: a square law has no slope at rest, and a missing pipe has none at all


class State(NamedTuple):
    flow: Floats  # of each run
    dp: Floats  # across each node, between its two tees
    slope: Floats  # of each run's loss


class _Level:
    """The nodes at one depth. Each module's members are adjacent, nearest first."""

    def __init__(self, nodes: slice, parent: NDArray[np.intp], reverse: Flags) -> None:
        self.nodes, self.parent = nodes, parent[nodes]
        self.later = np.diff(self.parent, prepend=-1) == 0  # not the first of its module
        self.first = np.flatnonzero(~self.later)
        self.owner, self.module = self.parent[self.first], np.cumsum(~self.later) - 1
        self.reverse = reverse[self.parent]
        self.any_reverse = bool(self.reverse.any())

    def so_far(self, values: Floats) -> Floats:
        """Running sums along the last axis, begun afresh in each module."""
        sums = np.cumsum(values, axis=-1)
        return sums - (sums - values)[..., self.first][..., self.module]


class Tree:
    """Nodes in order of depth and then of parent. Those with parent -1 are each a loop, closed on itself."""

    def __init__(self, parent: NDArray[np.intp], reverse: Flags) -> None:
        self.size, self._levels = len(parent), []
        self.loops = start = int(np.searchsorted(parent, 0))
        while start < self.size:
            stop = int(np.searchsorted(parent, start))
            self._levels.append(_Level(slice(start, stop), parent, reverse))
            start = stop

    def solve(self, losses: Losses, shut: Flags, guess: Floats) -> State:
        """By Newton's method. The `guess` of each run's flow need not add up."""
        flow, loss = guess, losses(guess)
        for passes in range(_MOST_PASSES):
            nudge = 1e-7 * np.abs(flow) + 1e-10
            slope = np.maximum((losses(flow + nudge) - loss) / nudge, _LEAST_SLOPE)
            aim, dp = self.linear(loss - slope * flow, slope, shut)
            step = aim - flow
            if np.abs(step).max() <= _SETTLED * np.abs(aim).max() + 1e-12:
                return State(aim, dp, slope)
            flow, loss = _stride(losses, flow, step, slope) if passes else (aim, losses(aim))
        raise Refused("The network's flows do not settle. Check for a part whose loss falls as its flow rises.")

    def linear(self, offset: Floats, slope: Floats, shut: Flags, drawn: Floats | None = None) -> tuple[Floats, Floats]:
        """Flows and pressures where each loss is offset + slope × flow. A shut node passes only what is `drawn`."""
        series, dead = np.stack((offset[OWN], slope[OWN])), shut.copy()
        base = np.zeros(self.size) if drawn is None else drawn.copy()
        conductance = np.zeros(self.size)

        def open_up(nodes: slice) -> None:
            conductance[nodes] = ~dead[nodes] / series[1, nodes]
            base[nodes] -= series[0, nodes] * conductance[nodes]

        folded = []
        for level in reversed(self._levels):
            open_up(level.nodes)
            idle = np.logical_and.reduceat(dead[level.nodes], level.first)
            tees, loss = _fold(level, offset[:, level.nodes], slope[:, level.nodes], base, conductance, idle)
            series[:, level.owner] += loss
            dead[level.owner] |= idle
            folded.append((level, tees, idle))
        open_up(slice(self.loops))

        flow, dp = np.zeros((3, self.size)), np.zeros(self.size)
        flow[OWN, : self.loops] = base[: self.loops]
        for level, tees, idle in reversed(folded):
            whole, nodes = flow[OWN, level.parent], level.nodes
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
    """Each tee's pressure and each module's loss, as two rows: at no flow into the module, and per unit of it."""
    from scipy.linalg.lapack import dptsv

    base, conductance, first = base[level.nodes], conductance[level.nodes], level.first
    # From one tee to the next the pressure falls by fall + resistance × the supply's flow + per_whole × the module's.
    fall, resistance, per_whole = offset[SUPPLY] + offset[BACK], slope[SUPPLY] + slope[BACK], 0.0
    if level.any_reverse:  # the return from the tee before carries what this supply does not
        fall = np.where(level.reverse, offset[SUPPLY] - np.roll(offset[BACK], 1), fall)
        per_whole = -np.roll(slope[BACK], 1) * level.reverse
        resistance = np.where(level.reverse, slope[SUPPLY] - per_whole, resistance)
    link = np.zeros(len(base) + 1)
    link[:-1] = level.later / resistance
    diagonal = link[:-1] + link[1:] + conductance
    diagonal[first] += idle  # any figure will do there, so long as the system can be solved
    pushed = np.zeros((2, len(link)))
    pushed[0, :-1], pushed[1, :-1] = link[:-1] * fall, link[:-1] * per_whole
    sources = pushed[:, 1:] - pushed[:, :-1]
    sources[0] -= base
    sources[1, first] += 1
    tees = dptsv(diagonal, -link[1:-1], sources.T)[2].T if len(base) > 1 else sources / diagonal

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
    enough = 0.25 * np.vdot(slope * step, step)
    low, high, stride = 0.0, 1.0, 1.0
    for _ in range(50):
        loss = losses(there := flow + stride * step)
        rise = np.vdot(loss, step)
        if rise <= enough and (rise >= 0 or stride == 1):  # a little past the least, to cross a regulator's knee
            break
        low, high = (low, stride) if rise > 0 else (stride, high)
        stride = (low + high) / 2
    return there, loss
