"""Which valves to turn, and what each must then lose. At the wanted flows every other loss is known, so this is sums.

A ratio is a flow over its goal. The plan leaves alone what is near enough, and so it takes the pressure across each
module from the valves that have been set there, as far as the neediest circuit and the pump's least head allow.
The thresholds are our own, and were chosen on simulated buildings.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .layout import EXPONENT, Circuits, Solved
from .tree import OWN, Flags, Floats

_INDEX_OVER = 0.3  # how far over the level the index may be left, as a share of the way to the edge of its band
_PASSES = 3  # for the flows through valves that are not turned to settle
_LEAST_RATIO = 0.02
_LEAST_DP = 1e-3
_SHUT_LOSS = 1e9  # kPa: stands for the infinite loss of a shut valve


@dataclass
class Valves:
    """What can be done at each node's valve, and what is asked of it."""

    open_loss: Floats
    turnable: Flags
    served: Flags  # a far end that must get its flow
    is_set: Flags  # it has been set, so it speaks for the pressure that its module should have
    is_open: Flags
    margin: Floats  # kPa that a far end may need beyond what the fit says
    half_band: Floats  # the way from the middle of its tolerance to the edge, as a share of its goal
    allowance: Floats  # how far its ratio may be from the level without a turn
    nearest: Callable[[int, float], float]  # the loss nearest to this one that a node's valve can be set to
    index_short: float = 0.4  # how far under the level an open terminal may be left, as a share of `half_band`


class Plan(NamedTuple):
    """The system once the turns are made."""

    turn: Flags
    valve: Floats  # the loss that each should have at its goal flow
    ratios: Floats
    ratios_if_left: Floats  # with the others turned, but not itself
    dp: Floats  # across each node, from supply to return


class Demand(NamedTuple):
    """The pressures that a system needs at one level."""

    ratios: Floats
    mains: Floats
    inner: Floats  # across each node's module; at the supply, what the pump should give beyond its own loss
    need: Floats  # what each far end asks of the supply when all on its way is open
    index_end: int  # the far end whose way is to be open

    def head(self, circuits: Circuits) -> float:
        return float(self.inner[0] + circuits.rest[0, 0] * self.ratios[0] ** 2)


def demand(circuits: Circuits, valves: Valves, level: float = 1.0) -> Demand:
    """Work out the pressures that give the served ends `level` times their goals, with the least head."""
    ratios = np.where(circuits.regulates, min(level, 1.0), level)
    is_free = circuits.layout.is_end & ~valves.served
    ratios[is_free & np.isinf(circuits.valve[0])] = 0.0
    found = _demand_at(circuits, valves, ratios)
    for _ in range(_PASSES if is_free.any() else 0):
        dp = _settings(circuits, valves, found, found.inner[0], valves.turnable, with_index=True)[1]
        free = np.sqrt(np.maximum(dp, 0.0) / (circuits.rest[0] + circuits.valve[0]))
        ratios = np.where(is_free, np.where(circuits.regulates, np.minimum(free, 1.0), free), ratios)
        found = _demand_at(circuits, valves, ratios)
    return found


def _demand_at(circuits: Circuits, valves: Valves, end_ratios: Floats) -> Demand:
    layout = circuits.layout
    ratios, mains = _ratios_and_mains(circuits, end_ratios)
    standing = np.minimum(circuits.valve[0], _SHUT_LOSS)
    rest = circuits.rest[0] * ratios**EXPONENT
    opened = rest + np.where(valves.turnable, valves.open_loss, standing) * ratios**2
    give = 2 * opened * valves.half_band * layout.is_end * ~circuits.regulates  # kPa that half of its band is worth

    # From the far ends up, each module gets what suits its set valves, if that is enough for the neediest.
    needs = mains + opened + valves.margin
    inner = np.zeros(layout.size)
    is_served = valves.served.copy()
    for nodes in reversed(layout.levels):
        nodes = nodes[is_served[nodes]]
        owners = layout.parent[nodes]
        is_served[owners] = True
        least, ideal = np.zeros((2, layout.size))
        np.maximum.at(ideal, owners, (needs + inner)[nodes])
        np.maximum.at(least, owners, (needs + inner - valves.index_short * give)[nodes])
        taken = rest + standing * ratios**2 + inner
        weight = (valves.is_set / np.maximum(taken, _LEAST_DP))[nodes]
        weights = np.bincount(owners, weight, layout.size)
        suited = np.bincount(owners, weight * (mains + taken)[nodes], layout.size) / np.maximum(weights, 1e-12)
        inner[owners] = np.where(weights > 0, np.maximum(suited, least), ideal)[owners]

    # The pump gives no more than the index can take with its whole way open.
    need = needs.copy()
    to_open = (valves.turnable & ~valves.is_open).astype(float)
    need[0] = 0.0
    for nodes in layout.levels:
        need[nodes] += need[layout.parent[nodes]]
        to_open[nodes] += to_open[layout.parent[nodes]]
    ends = np.flatnonzero(valves.served)
    if not len(ends):
        return Demand(ratios, mains, inner, need, 0)
    least_inlet = (need - valves.index_short * give)[ends].max()
    most_inlets = need + _INDEX_OVER * give
    ends = ends[most_inlets[ends] >= least_inlet]
    index = int(ends[np.lexsort((-need[ends], to_open[ends]))[0]])
    inner[0] = min(max(inner[0], least_inlet), most_inlets[index])
    for node in _way_to(circuits, index)[:-1]:
        inner[node] = inner[layout.parent[node]] - mains[node] - opened[node]
    return Demand(ratios, mains, inner, need, index)


def _ratios_and_mains(circuits: Circuits, end_ratios: Floats) -> tuple[Floats, Floats]:
    layout = circuits.layout
    flows = layout.gathered(end_ratios * circuits.goal)
    _, out, back = np.abs(layout.runs(flows) / layout.runs(circuits.goal)) ** circuits.pipe_exponent
    return np.maximum(flows / circuits.goal, _LEAST_RATIO), layout.mains(circuits.supply * out, circuits.back * back)


def reach(circuits: Circuits, valves: Valves) -> float:
    """Give the level that the supply, as it is, gives once the system is balanced."""
    level = (circuits.head[0] / demand(circuits, valves).head(circuits)) ** (1 / EXPONENT)
    return float(level)


def plan(circuits: Circuits, valves: Valves, level: float, with_index: bool, any_head: bool = False) -> Plan:
    """Plan the turns that bring the served ends near enough to `level`, with the supply as it is or with `any_head`.

    Unless the plan is `with_index`, no way is kept open, and the valves nearest the supply take what is to spare.
    """
    wanted = demand(circuits, valves, level)
    if any_head:
        circuits = replace(circuits, head=np.array([wanted.head(circuits)]))
    standing = np.minimum(circuits.valve[0], _SHUT_LOSS)
    on_index_path = _kept_open(circuits, valves, wanted.index_end, with_index)

    def settings(state: Demand, turned: Flags) -> tuple[Floats, Floats]:
        inlet = circuits.head[0] - circuits.rest[0, 0] * state.ratios[0] ** 2
        return _settings(circuits, valves, state, inlet, turned, with_index)

    def ratios_if_left(state: Demand, loss: Floats) -> Floats:
        behind = circuits.rest[0] + state.inner / state.ratios**2
        left: Floats = state.ratios * np.sqrt((behind + np.minimum(loss, _SHUT_LOSS)) / (behind + standing))
        return left

    loss, dp = settings(wanted, valves.turnable)
    off = np.abs(ratios_if_left(wanted, loss) / wanted.ratios - 1)
    turn = valves.turnable & np.where(on_index_path, ~valves.is_open, off > valves.allowance)

    # What is left alone shifts the pressures a little, which may put more out.
    state = wanted
    for passes in range(_PASSES):
        loss, dp = settings(state, turn)
        for node in np.flatnonzero(turn):
            loss[node] = valves.nearest(int(node), float(loss[node]))
        solved = Solved(replace(circuits, valve=loss[None]), (state.ratios * circuits.goal)[None])
        ratios = np.maximum(solved.flows[OWN, 0] / circuits.goal, 0.0)
        more = _further_turns(circuits, valves, ratios / wanted.ratios - 1) & ~turn
        if passes == _PASSES - 1 or not (more.any() or (turn.any() and not passes)):
            break
        turn |= more
        held = turn & valves.served
        flows, mains = _ratios_and_mains(circuits, np.where(held, wanted.ratios, ratios))
        state = wanted._replace(ratios=flows, mains=mains)
    turn &= ~np.isclose(loss, standing, rtol=1e-3)
    return Plan(turn, loss, ratios, ratios_if_left(state, loss) * ratios / state.ratios, dp)


def _way_to(circuits: Circuits, node: int) -> list[int]:
    """Give the nodes from the supply to this one, without the supply."""
    way = []
    while node > 0:
        way.append(node)
        node = int(circuits.layout.parent[node])
    return way[::-1]


def _kept_open(circuits: Circuits, valves: Valves, index: int, least_head: bool) -> Flags:
    """Mark the valves on the way to the index. With more than the least head, the first takes what is to spare."""
    way = [node for node in _way_to(circuits, index) if valves.turnable[node]]
    kept_open = np.zeros(circuits.layout.size, bool)
    kept_open[way if least_head else way[1:]] = True
    return kept_open


def _settings(
    circuits: Circuits, valves: Valves, state: Demand, inlet: float, turned: Flags, with_index: bool
) -> tuple[Floats, Floats]:
    """From the supply down, give each valve's loss and the pressure across each node, if only `turned` ones move."""
    layout = circuits.layout
    kept_open = _kept_open(circuits, valves, state.index_end, with_index)
    rest = circuits.rest[0] * state.ratios**EXPONENT
    loss = circuits.valve[0].copy()
    dp, across_module = np.zeros((2, layout.size))
    across_module[0] = inlet
    for nodes in layout.levels:
        dp[nodes] = across_module[layout.parent[nodes]] - state.mains[nodes]
        spare = ((dp - rest - state.inner) / state.ratios**2)[nodes]
        wanted = np.where(kept_open[nodes], valves.open_loss[nodes], np.maximum(spare, valves.open_loss[nodes]))
        loss[nodes] = np.where(turned[nodes], wanted, loss[nodes])
        across_module[nodes] = np.maximum(dp - rest - loss * state.ratios**2, 0.0)[nodes]
    return loss, dp


def _further_turns(circuits: Circuits, valves: Valves, errors: Floats) -> Flags:
    """Give the far ends that are out, and for one that is short though open, the valves that hold it back."""
    is_out = valves.served & (np.abs(errors) > valves.allowance)
    turns = is_out & ~(valves.is_open & (errors < 0))
    for node in np.flatnonzero(is_out & valves.is_open & (errors < -0.7 * valves.half_band)):
        way = _way_to(circuits, int(node))
        turns[way] |= ~valves.is_open[way]
    return turns & valves.turnable
