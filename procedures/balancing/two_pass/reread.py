"""Which readings of the second pass later turns have shifted, by the fits of all the modules put together."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from tabtool.hydraulics.fit import Laws, pipe_flows
from tabtool.hydraulics.tree import OWN, Floats, Tree
from tabtool.steps import Steps

from ..shared.node import LeftOut
from ..shared.reading_staleness import Shift
from ..shared.session import Plant
from .fit_queries import in_series, short
from .module_model import FEED_DP, Module, decide
from .second_pass import Event

_WHY = "Turns made since this valve was read may have shifted its flow by over 2 %."


def read_stale(plant: Plant, top: Module, events: Sequence[Event]) -> Steps[None]:
    shifts = (yield from decide(lambda: _shifts(top, events))) if events else {}
    # The fits have answered for every move so far. Simpler estimates take over for any trims that follow.
    for module in top.walk():
        if module.round:
            for valve, loss in zip(module.valves, (yield from decide(partial(in_series, module))), strict=True):
                valve.series_dp = loss
    for valve in plant.root.walk():
        plant.drift.vouch_for(valve, Shift(*shifts.get(valve.tag, (1.0, 0.0))))
    for valve in plant.root.walk():
        if valve.readable and valve.reading and (plant.stale(valve) or valve.unsure):
            plant.stage = f"Reading again, {valve.tag}"
            with suppress(LeftOut):
                yield from plant.read(valve, _WHY)


def _shifts(top: Module, events: Sequence[Event]) -> dict[str, tuple[float, float]]:
    """Goes back in time, undoing each turn."""
    whole = _Whole(top)
    final = flow = whole.flows()
    shifts: dict[str, tuple[float, float]] = {}
    for module, j, before in reversed(events):
        if j is None:
            break
        if before is not None:
            whole.stand(module, j, before)
            flow = whole.flows()
        elif (tag := module.valves[j].tag) not in shifts:
            shift = max((final[whole.node[module, j]] - flow[whole.node[module, j]]) / module.valves[j].goal, -0.9)
            # How a shift spreads hangs on the supply, so the less sure that is, the sooner a reading is stale.
            unsure = min(module.fit.doubt(("loss", module.round)), 0.5)
            shifts[tag] = short(1 + shift), round(abs(shift) * unsure, 5)
    return shifts


class _Whole:
    def __init__(self, top: Module) -> None:
        self.node: dict[tuple[Module, int], int] = {}
        parents, reverse, queue = [-1], [top.evidence.reverse], [(top, 0)]
        head, loss = top.fit.supply(top.round)
        rated, power, square = [np.full((3, 1), top.fit.goals.sum())], [np.array([[loss], [0], [0]])], [0.0]
        for module, parent in queue:
            circuits = module.circuits()
            rest = circuits.rest.copy()
            for j, valve in enumerate(module.valves):
                self.node[module, j] = len(parents)
                if (inner := module.inner.get(j)) and inner.round:
                    queue.append((inner, len(parents)))
                    rest[j] = FEED_DP
                parents.append(parent)
                reverse.append(valve.item.reverse_return)
            rated.append(np.vstack((circuits.goals, pipe_flows(circuits.goals, circuits.reverse))))
            power.append(np.vstack((rest, circuits.pipes)))
            square += list(circuits.valve)
        heads = np.eye(1, len(parents))[0] * head
        self._tree = Tree(np.array(parents), np.array(reverse))
        self._laws = Laws(np.hstack(rated), np.hstack(power), np.array(square), heads)
        self._flow = self._laws.rated

    def stand(self, module: Module, j: int, position: int) -> None:
        self._laws.square[self.node[module, j]] = min(module.fit.valve(j, position, module.round), 1e9)

    def flows(self) -> Floats:
        self._flow = self._tree.solve(self._laws.losses, self._laws.square >= 1e9, self._flow).flow
        return np.asarray(self._flow[OWN])
