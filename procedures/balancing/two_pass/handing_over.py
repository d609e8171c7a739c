"""Leaving what the fit has learnt where the closing steps and the results look for it."""

from tabtool.steps import Steps

from ..shared.node import Node
from ..shared.reading_staleness import FlowDrift
from .advice import Planner
from .decisions import round_5sf
from .piping import report_piping
from .progress import Progress
from .staleness import shifts

_MOST_FALL = 0.9  # of a flow since it was read, so that some is always left; our own judgement


def hand_over(progress: Progress) -> Steps[None]:
    session, model = progress.session, progress.model
    read = [valve for valve in progress.valves if valve.reading and valve in model.last_flow]
    aim, index, losses, moved = yield from progress.decide(lambda: _conclusions(progress, read))
    inlet = progress.scope.inlet
    if not inlet:
        session.target.aim = aim
    elif inlet.reading and progress.inlet_flow:  # what the zone now takes has shifted the others
        session.network.drift.record(inlet, inlet.reading.flow / progress.inlet_flow)
    for valve, loss, shift in zip(read, losses, moved, strict=True):
        valve.series_dp = loss
        session.network.drift.restamp(valve, FlowDrift(1 + max(shift, -_MOST_FALL), 0.0))
    node = model.valves[index]
    while node.parent and node is not inlet:
        node.parent.index = node
        node = node.parent
    _drop_flows_not_as_found(progress)
    yield from report_piping(progress)


def _conclusions(progress: Progress, read: list[Node]) -> tuple[float, int, list[float], list[float]]:
    """Give the aim, the index, and for each valve read, the loss in series with it and its shift since."""
    planner = Planner(progress)
    in_series = planner.circuits.rest[0] + planner.demand.inner
    losses = [round_5sf(in_series[progress.model.number[valve]]) for valve in read]
    moved = [round(shift.likeliest, 5) for shift in shifts(progress, read)]
    return round_5sf(planner.aim), planner.demand.index_end, losses, moved


def _drop_flows_not_as_found(progress: Progress) -> None:
    """A branch valve is first read when the valves behind it have been set, which is not as it was found."""
    was_read_first = progress.main if not progress.scope.zones else None
    for valve in progress.valves:
        was_set_behind = any(valve.members()) and valve is not was_read_first and not progress.touch_up
        if valve.as_found_flow and (was_set_behind or not progress.is_as_found):
            valve.as_found_flow = None
