"""Finding the readings of the second pass that later turns have made stale, by all the modules' fits put together."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from tabtool.hydraulics.fit import Laws, pipe_flows
from tabtool.hydraulics.tree import OWN, Floats, Tree
from tabtool.steps import Steps

from ..shared.reading import read
from ..shared.reading_staleness import NO_DRIFT, FlowDrift
from ..shared.session import BalancingSession
from ..shared.skipping import attempt
from ..shared.work_list import WorkList
from .fit_queries import round_5sf, series_losses
from .module_model import FEED_DP, SHUT_LOSS, ModuleModel, decide
from .second_pass import Event

# Both are our own judgement.
_MOST_FALL = 0.9  # of the goal, so that some flow is always left
_MOST_DOUBT = 0.5  # of the shift

_WHY = "Turns made since this valve was read may have shifted its flow by over 2 %."


def read_stale(session: BalancingSession, top: ModuleModel, events: Sequence[Event]) -> Steps[None]:
    network = session.network
    drifts: dict[str, FlowDrift] = {}
    if events:
        drifts = yield from decide(lambda: _drifts_since_read(top, events))

    # The fits have answered for every move so far. Simpler estimates take over for any trims that follow.
    for module in top.walk():
        if module.round:
            losses = yield from decide(partial(series_losses, module))
            for valve, loss in zip(module.valves, losses, strict=True):
                valve.series_dp = loss
    for valve in network.valves():
        network.drift.restamp(valve, FlowDrift(*drifts.get(valve.tag, NO_DRIFT)))

    for valve in WorkList(network.valves()):
        if valve.readable and valve.reading and (network.is_stale(valve) or valve in network.disturbed):
            session.prompter.stage = f"Reading again, {valve.tag}"
            yield from attempt(read(session, valve, _WHY))


def _drifts_since_read(top: ModuleModel, events: Sequence[Event]) -> dict[str, FlowDrift]:
    """Give how each flow has changed since its last reading, by undoing the turns back to the setting of the pump."""
    system = _WholeSystem(top)
    final_flows = system.flows()
    flows_then = final_flows
    drifts = {}
    for module, place, before in reversed(events):
        if place is None:
            break
        valve = module.valves[place]
        if before is not None:
            system.stand(module, place, before)
            flows_then = system.flows()
        elif valve.tag not in drifts:
            node = system.node_of[module, place]
            shift = max((final_flows[node] - flows_then[node]) / valve.goal, -_MOST_FALL)
            # How a shift spreads depends on the supply, so the less sure that is, the sooner a reading is stale.
            doubt = min(module.fit.doubt(("loss", module.round)), _MOST_DOUBT)
            drifts[valve.tag] = FlowDrift(round_5sf(1 + shift), round(abs(shift) * doubt, 5))
    return drifts


class _WholeSystem:
    """The fitted modules joined into one tree that can be solved. Node 0 is the supply."""

    def __init__(self, top: ModuleModel) -> None:
        self.node_of: dict[tuple[ModuleModel, int], int] = {}
        head, supply_loss = top.fit.supply(top.round)
        parents = [-1]
        reverse_returns = [top.evidence.reverse]
        # These two have a column for each node, and rows for its own circuit and for its two pipes.
        rated_flows = [np.full((3, 1), top.fit.goals.sum())]
        losses = [np.array([[supply_loss], [0], [0]])]
        valve_losses = [0.0]

        queue = [(top, 0)]
        for module, parent in queue:
            circuits = module.circuits()
            rests = circuits.rest.copy()
            for place, valve in enumerate(module.valves):
                node = len(parents)
                self.node_of[module, place] = node
                parents.append(parent)
                reverse_returns.append(valve.item.reverse_return)
                branch = module.inner.get(place)
                if branch and branch.round:  # its own fit takes the place of the one resistance
                    queue.append((branch, node))
                    rests[place] = FEED_DP
            rated_flows.append(np.vstack((circuits.goals, pipe_flows(circuits.goals, circuits.reverse))))
            losses.append(np.vstack((rests, circuits.pipes)))
            valve_losses += list(circuits.valve)

        heads = np.zeros(len(parents))
        heads[0] = head
        self._tree = Tree(np.array(parents), np.array(reverse_returns))
        self._laws = Laws(np.hstack(rated_flows), np.hstack(losses), np.array(valve_losses), heads)
        self._flows = self._laws.rated

    def stand(self, module: ModuleModel, place: int, position: int) -> None:
        self._laws.square[self.node_of[module, place]] = module.valve_loss(place, position)

    def flows(self) -> Floats:
        """Give the flow through each node's own circuit."""
        shut = self._laws.square >= SHUT_LOSS
        self._flows = self._tree.solve(self._laws.losses, shut, self._flows).flow
        return np.asarray(self._flows[OWN])
