"""How a small change in one circuit's flow spreads through a tree of circuits.

Every loss is replaced by its slope, in kPa per l/s. If circuit A draws one l/s more, circuit B then loses
`shared * reach[A] * reach[B] / give[A]`, where `shared` belongs to the tee at which their ways part. That is the
inverse of a ladder network written as a product, so one pass up and one down serve every pair.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

NO_PARENT = -1


class Leg(NamedTuple):
    """One circuit. Legs are listed in pipe order, each followed by all that it feeds."""

    parent: int  # its place in the list
    own_slope: float  # of its valve and, at a far end, of its coil
    main_slope: float  # of the pipes, out and back, from the tee before its own


class Response:
    """Tells what every flow does when one circuit's flow is changed at its own valve."""

    def __init__(self, legs: Sequence[Leg]) -> None:
        self._parents = [leg.parent for leg in legs]
        self._ends = _subtree_ends(self._parents)
        circuit, at_tee, module = _conductances(legs)
        reach = []  # the l/s that a circuit takes for each kPa more at the source
        give = []  # the l/s that it takes for each kPa less across its own valve
        parting = []  # what is shared up to the tee where its way parts from that of the leg before it
        last_tee = {NO_PARENT: (1.0, 0.0)}  # of each module so far: the share of the source's pressure, and `shared`
        for place, leg in enumerate(legs):
            before, shared = last_tee[leg.parent]
            parting.append(shared)
            pressure = before / (1 + leg.main_slope * at_tee[place])
            shared += leg.main_slope / (before * pressure)
            last_tee[leg.parent] = pressure, shared
            reach.append(circuit[place] * pressure)
            give.append(circuit[place] - shared * reach[-1] ** 2)
            behind = pressure / (1 + leg.own_slope * module[place])
            last_tee[place] = behind, shared + leg.own_slope / (pressure * behind)
        self._reach = np.array(reach)
        self._give = np.array(give)
        self._parting = np.array(parting)

    def fed_by(self, place: int) -> slice:
        """Give the places of a leg and of all that it feeds."""
        return slice(place, self._ends[place])

    def loop_slope(self, place: int) -> float:
        """Give the slope of the whole loop, as a leg's own valve meets it."""
        return float(1 / self._give[place])

    def shares(self, place: int) -> NDArray[np.float64]:
        """Give the change in every leg's flow when this one is opened to take one l/s more."""
        reach = self._reach[place]
        give = self._give[place]
        shares = np.empty(len(self._reach))
        shares[:place] = np.minimum.accumulate(self._parting[place:0:-1])[::-1]
        shares[place + 1 :] = np.minimum.accumulate(self._parting[place + 1 :])
        shares[place] = 0.0
        shares *= self._reach * (-reach / give)
        fed = self.fed_by(place)
        shares[fed] = self._reach[fed] / reach
        above = self._parents[place]
        while above != NO_PARENT:
            shares[above] = self._give[above] * reach / (self._reach[above] * give)
            above = self._parents[above]
        return shares


def _subtree_ends(parents: list[int]) -> list[int]:
    ends = [place + 1 for place in range(len(parents))]
    for place in reversed(range(len(parents))):
        parent = parents[place]
        if parent != NO_PARENT:
            ends[parent] = max(ends[parent], ends[place])
    return ends


def _conductances(legs: Sequence[Leg]) -> tuple[list[float], list[float], list[float]]:
    """Give the l/s per kPa of each circuit, of all from its tee onwards, and of the module that it feeds."""
    circuit = [0.0] * len(legs)
    at_tee = [0.0] * len(legs)
    module = [0.0] * (len(legs) + 1)  # the last is the top module, which NO_PARENT indexes
    for place in reversed(range(len(legs))):
        leg = legs[place]
        slope_behind = 1 / module[place] if module[place] else 0.0
        circuit[place] = 1 / (leg.own_slope + slope_behind)
        at_tee[place] = circuit[place] + module[leg.parent]
        module[leg.parent] = at_tee[place] / (1 + leg.main_slope * at_tee[place])
    return circuit, at_tee, module
