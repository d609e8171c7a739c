"""What the classical methods both do around each module: the order, the choice of index, and the tie to its partner.

A module is the valves that one partner valve feeds. Its index is the member that is hardest to serve, which stays
fully open. The thresholds are our own judgement.
"""

import math
from collections.abc import Callable, Iterator

from tabtool.steps import Steps

from ...common.guide import PutOff
from .first_visit import check_assumed_open
from .low_flow_diagnosis import find_starved
from .node import Node
from .out_of_turn import may_be_shut, read_first_out_of_turn
from .pressure_independent import correct_goal_for_pivs, read_neediest, stand_in
from .reading import refresh
from .session import BalancingSession
from .setting_estimates import gain_if_opened
from .skipping import Skipped, attempt, leave_out
from .turning import open_fully
from .work_list import WorkList

BalanceModule = Callable[[BalancingSession, Node], Steps[None]]

# As multiples of what is close enough at one valve:
_SHIFTED_ALIKE = 2  # readings whose drifts differ by less can still be compared
_IN_PROPORTION = 4  # members whose ratios differ by no more need no turning
_LOWEST_ENOUGH = 2  # an open member no further above the lowest can serve as the index


def balance_each_module(session: BalancingSession, balance_module: BalanceModule) -> Steps[None]:
    """Balance the modules by the method given, from the smallest and farthest out to the mains.

    A module with a valve that has been put off waits behind the others, and so do the modules that feed it.
    """
    partners = sorted(_partners_from_far_end(session.network.root), key=lambda partner: bool(_unsurveyed(partner)))
    waiting = dict.fromkeys(partners)
    found_open: dict[Node, bool] = {}  # before the method turned it
    while waiting:
        partner = next(partner for partner in waiting if not any(child in waiting for child in partner.children))
        del waiting[partner]
        was_done = yield from session.prompter.try_now(_take_turn(session, partner, balance_module, found_open))
        if was_done:
            partner.unmatched = None
        else:
            partner.tie_on_record = None
            waiting[partner] = None


def _take_turn(
    session: BalancingSession, partner: Node, balance_module: BalanceModule, found_open: dict[Node, bool]
) -> Steps[None]:
    network = session.network
    yield from _make_up_survey(session, partner)
    is_root = partner is network.root
    if not is_root and not partner.adjustable:
        return  # what it feeds is balanced with the module above
    session.prompter.stage = "Balancing" if is_root and not network.has_pump else f"Balancing {partner.tag}"
    was_open = found_open.setdefault(partner, partner.is_open)
    while any(partner.members()):  # each skip leaves one more valve out, so this ends
        done = yield from attempt(_balance_and_tie(session, partner, balance_module, was_open))
        if done:
            return
        partner.unmatched = None


def _unsurveyed(partner: Node) -> list[Node]:
    """Give those of a module that were put off in the survey, after any valve upstream that may be shutting it off."""
    upstream = [above for above in partner.ancestors() if may_be_shut(above)]
    return [valve for valve in (*reversed(upstream), partner, *partner.children) if valve.awaits_survey]


def _make_up_survey(session: BalancingSession, partner: Node) -> Steps[None]:
    """Visit those of a module that were put off in the survey. Its index cannot be chosen without them."""
    for valve in _unsurveyed(partner):
        session.prompter.stage = "Survey"
        was_made = yield from session.prompter.try_now(_make_first_visit(session, valve))
        if was_made:
            valve.awaits_survey = False
            above = next((above for above in valve.ancestors() if above.adjustable), session.network.root)
            yield from find_starved(session, above, only=valve)
        elif may_be_shut(valve) and valve in (partner, *partner.ancestors()):
            break
    if _unsurveyed(partner):
        raise PutOff


def _make_first_visit(session: BalancingSession, valve: Node) -> Steps[None]:
    if may_be_shut(valve) and any(fed.as_found_flow == 0 for fed in valve.walk()):
        yield from attempt(check_assumed_open(session, valve, f"There is no flow behind {valve.tag}."))
    yield from read_first_out_of_turn(session, valve)


def _partners_from_far_end(partner: Node) -> Iterator[Node]:
    for child in reversed(partner.children):
        if child.children:
            yield from _partners_from_far_end(child)
    yield partner


def _balance_and_tie(
    session: BalancingSession, partner: Node, balance_module: BalanceModule, was_open: bool
) -> Steps[None]:
    moves_before = session.network.drift.moves
    yield from balance_module(session, partner)
    if partner is session.network.root or not partner.adjustable:
        return
    if partner.tie_on_record and session.network.drift.moves == moves_before:
        partner.goal *= partner.tie_on_record
        partner.tie_on_record = None
        correct_goal_for_pivs(partner)
        return
    if was_open:
        why = "It opens again, to be balanced against the other branches in its turn."
        yield from open_fully(session, partner, why)
    yield from _tie_to_partner(session, partner)


def _tie_to_partner(session: BalancingSession, partner: Node) -> Steps[None]:
    """Learn what the partner valve shows when its module is at design, so that it can stand for the module."""
    assert partner.index
    why = "From here on, this partner valve stands for all that it feeds. Reading it beside its index ties the two."
    doubt = session.target.close_enough / 3
    yield from refresh(session, partner.index, why, doubt)
    yield from refresh(session, partner, why, doubt)
    if not partner.has_flow:
        leave_out(session, partner, "it shows no flow")
        raise Skipped
    partner.goal *= session.network.estimate(partner) / session.network.estimate(partner.index)
    correct_goal_for_pivs(partner)


def find_index(session: BalancingSession, partner: Node) -> Steps[bool]:
    """Compare a module's members and choose its index. Say whether they have to be brought into proportion."""
    network = session.network
    members = list(partner.members())
    piv = yield from read_neediest(session, partner)
    if piv:
        yield from refresh(session, members[-1], f"It is compared with {piv.tag}.", session.target.close_enough)
        yield from stand_in(session, members[-1], piv)
    yield from _make_comparable(session, members)
    partner.index = min(members, key=lambda member: network.estimate(member) * gain_if_opened(member))

    nothing_takes_up_excess = partner is network.root and not session.pump.variable_speed
    if nothing_takes_up_excess and network.estimate(partner.index) >= session.target.aim:
        return False  # each member goes straight to design instead
    open_index = _index_if_in_proportion(session, members)
    if open_index:
        partner.index = open_index
        return False
    return True


def _make_comparable(session: BalancingSession, members: list[Node]) -> Steps[None]:
    """Read the members again, unless their readings have all shifted alike, or their balance is under way."""
    close_enough = session.target.close_enough
    if all(member.reading for member in members):
        if any(member.is_set_already for member in members):
            return
        shifts = [math.log(session.network.drift.since_reading(member).factor) for member in members]
        if max(shifts) - min(shifts) < _SHIFTED_ALIKE * close_enough:
            return
    why = "The members of a module are compared to find the least favoured, which will stay fully open."
    for member in WorkList(members):
        yield from refresh(session, member, why, close_enough)


def _index_if_in_proportion(session: BalancingSession, members: list[Node]) -> Node | None:
    """Give the lowest open member, if all are in proportion already and it is about the lowest of them."""
    estimate, close_enough = session.network.estimate, session.target.close_enough
    ratios = [estimate(member) for member in members]
    lowest_open = min((member for member in members if member.is_open), key=estimate, default=None)
    if not lowest_open or max(ratios) > min(ratios) * (1 + _IN_PROPORTION * close_enough):
        return None
    if estimate(lowest_open) > min(ratios) * (1 + _LOWEST_ENOUGH * close_enough):
        return None
    return lowest_open
