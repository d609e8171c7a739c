"""What each valve of a module must take. At the wanted flows every other loss is known, so this is only sums."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .fit import EXPONENT, pipe_flows
from .tree import Floats

_MIXED_EXPONENT = (EXPONENT + 2) / 2  # for a valve's square law and the rest of its circuit together
_PASSES = 6  # for the flows of members that cannot be turned to settle; our own judgement


class Circuits(NamedTuple):
    """A module's members, nearest first. Losses are in kPa at the goal flows."""

    goals: Floats
    rest: Floats  # all but the valve
    valve: Floats  # as it stands
    pipes: Floats  # two rows: supply and return
    reverse: bool  # piped in reverse return

    def mains(self, ratios: Floats) -> Floats:
        """Give the loss in the module's pipes on the way out to each member and back."""
        load = pipe_flows(ratios * self.goals, self.reverse) / pipe_flows(self.goals, self.reverse)
        out, back = self.pipes * load**EXPONENT
        way_back = np.cumsum(back[::-1])[::-1] if self.reverse else np.cumsum(back)
        lost: Floats = np.cumsum(out) + way_back
        return lost

    def ratios_at(self, dp: Floats, valve: Floats) -> Floats:
        """Give each member's flow over its goal, with `dp` across it and its valve taking `valve` at that goal."""
        return (np.maximum(dp, 0.0) / (self.rest + valve)) ** (1 / _MIXED_EXPONENT)

    def inlet(self, ratios: Floats) -> float:
        """Give the pressure across the module that goes with these flows."""
        each = self.mains(ratios) + (self.rest + self.valve) * ratios**_MIXED_EXPONENT
        return float(np.average(each, weights=ratios * self.goals + 1e-12))


class Plan(NamedTuple):
    """The flows and pressures in a module once its valves are set."""

    ratios: Floats  # each member's flow over its goal
    dp: Floats  # across each member
    valve: Floats  # what each valve should lose at its goal flow
    inlet: float  # the pressure across the module
    flow: float  # into the module
    neediest: int  # the contender that needs the most pressure


def plan(
    circuits: Circuits,
    open_valve: Floats,
    turnable: Sequence[int],
    level: float = 1.0,
    *,
    contenders: Sequence[int] = (),
    supply: tuple[float, float] | None = None,
) -> Plan:
    """Bring the `turnable` members to `level` times their goals; the others take what their valves let through.

    The pressure across the module is the least that serves the neediest of the `contenders`, or where the supply's
    head and loss are given, what that leaves.
    """
    ratios = np.full(len(circuits.goals), level)
    contenders = list(contenders or turnable)
    held = np.isin(np.arange(len(ratios)), turnable)
    for _ in range(1 if held.all() else _PASSES):
        mains = circuits.mains(ratios)
        flow = float(ratios @ circuits.goals)
        needs = mains + circuits.rest * level**EXPONENT + open_valve * level**2
        index = contenders[int(np.argmax(needs[contenders]))]
        if supply:
            head, loss = supply
            inlet = head - loss * (flow / circuits.goals.sum()) ** EXPONENT
        else:
            inlet = float(needs[index])
        ratios = np.where(held, level, (ratios + circuits.ratios_at(inlet - mains, circuits.valve)) / 2)
    valve = np.maximum((inlet - mains - circuits.rest * level**EXPONENT) / level**2, open_valve)
    return Plan(ratios, inlet - mains, np.where(held, valve, circuits.valve), inlet, flow, index)


def reachable(circuits: Circuits, planned: Plan, supply: tuple[float, float]) -> float:
    """Give the factor by which the supply would raise the planned flows if nothing were throttled further."""
    head, loss = supply
    needed = planned.inlet + loss * (planned.flow / circuits.goals.sum()) ** EXPONENT
    return float((head / needed) ** (1 / EXPONENT))
