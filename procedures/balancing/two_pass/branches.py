"""Handing a finished branch on to the module above it, where it counts as one circuit.

The thresholds are our own judgement.
"""

from tabtool.steps import Steps

from ..shared.first_visit import check_assumed_open, describe_mismatch, read_as_found, report_mismatch
from ..shared.node import Node
from ..shared.pressure_independent import correct_goal_for_pivs
from ..shared.reading import Likely, read
from ..shared.session import BalancingSession
from .fit_queries import Summary
from .module_model import ModuleModel
from .visit import WHY_AVERAGE, average_instruction, is_noisy

_BRANCH_LOSS_DOUBT = 0.3
_READINGS_AGREE = 0.05  # of the flow; an earlier reading further than this from the last is not averaged with it
# A partner's flow over that of its terminals. Beyond these, one of the two is too wrong to tie them by.
_LEAST_TIE = 0.2
_MOST_TIE = 5


def fold_branch(module: ModuleModel, place: int, summary: Summary) -> None:
    """Enter a finished branch as one resistance: one figure as it was found, and another as it now stands."""
    member = module.evidence.members[place]
    module.valves[place].goal = summary.planned_flow
    member.rest_doubt = _BRANCH_LOSS_DOUBT
    member.positions[0] = member.positions[0]._replace(rest=summary.loss_found)
    module.note_as_found(place)
    module.stand(place, member.positions[0]._replace(rest=summary.loss_now))
    module.final_rest[place] = summary.loss_planned


def tie_to_branch(session: BalancingSession, partner: Node, summary: Summary, levels: int) -> Steps[None]:
    """Learn what a partner valve will show at design, from its reading and the flows just read behind it."""
    mismatch = describe_mismatch(partner, summary.flow_now)
    if mismatch:
        was_not_open = yield from check_assumed_open(session, partner, mismatch)
        if was_not_open:
            yield from read_as_found(session, partner)
            mismatch = describe_mismatch(partner, summary.flow_now)
    if mismatch:
        report_mismatch(session.prompter, partner, mismatch)
    flow = yield from _average_flow(session, partner, levels if is_noisy(partner) else 0)
    ratio = flow / summary.flow_now
    if _LEAST_TIE < ratio < _MOST_TIE:
        partner.goal = summary.planned_flow * ratio
        correct_goal_for_pivs(partner)


def _average_flow(session: BalancingSession, partner: Node, more_readings: int) -> Steps[float]:
    assert partner.reading
    flows = [partner.reading.flow]
    for _ in range(more_readings):
        likely = Likely((1 - _READINGS_AGREE) * partner.ratio, (1 + _READINGS_AGREE) * partner.ratio)
        yield from read(session, partner, WHY_AVERAGE, likely=likely, text=average_instruction(partner))
        latest = partner.reading.flow
        flows = [flow for flow in flows if abs(flow - latest) < _READINGS_AGREE * flow]
        flows.append(latest)
    return sum(flows) / len(flows)
