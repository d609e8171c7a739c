"""Pressure-independent valves (PIVs) among manual ones. They are not set, but must be left their pressure.

One that needs more than the manual circuits beside it is its module's index. It cannot be read as a flow, so a manual
member is turned down to its level and counts as open there. The methods then go on as they would without it.
The thresholds are our own judgement.
"""

import math
from collections.abc import Iterator

from tabtool.steps import Read, Steps, finding_kinds
from tabtool.units import Amount, Kind

from ...piv.ports import how_to_read
from .as_left import give_more, read_as_left
from .network import Network
from .node import Node
from .session import BalancingSession
from .setting_estimates import gain_if_opened, setting_for_ratio
from .skipping import attempt
from .turning import adjust_to_ratio
from .work_list import WorkList

# As shares of the least pressure at which it regulates:
_RESERVE = 1.15  # what is aimed at
_SURELY_ENOUGH = 1.03  # what the next reading will bear out
_FAR_UNDER = 0.5  # what is asked for again, in case of a slip

_BLOCKED = 0.35  # of a neighbour's level: no sound circuit is so much harder to serve
# As shares of the PIV's level, between which a valve that an earlier run has set may stay:
_MAY_STAY_FROM = 0.85
_MAY_STAY_TO = 1.04
_MOST_RAISES = 2

_WHY = "A pressure-independent valve holds its flow only above a least pressure, which the balance must leave it."


def least_dp(piv: Node) -> float:
    return piv.item.working_range_kpa[0]


def estimated_flow(network: Network, piv: Node) -> float:
    """Give the flow that it is likely to pass. Under its least pressure it is a fixed orifice."""
    dp = network.piv_pressures.get(piv)
    if dp is None:
        return piv.design
    return piv.design * math.sqrt(min(dp / least_dp(piv), 1.0))


def read_levels(session: BalancingSession) -> Steps[dict[Node, float]]:
    """Give the level of each PIV that may be the neediest. Each is read again when its module is worked on."""
    network = session.network
    for piv in WorkList(watched(network)):
        yield from read_pressure(session, piv)
    levels = {piv: _level(network, piv) for piv, dp in network.piv_pressures.items() if dp}
    network.piv_pressures.clear()
    return levels


def read_neediest(session: BalancingSession, partner: Node) -> Steps[Node | None]:
    """Read the module's PIVs that may be the neediest and have not been read yet. Give the neediest of those."""
    network = session.network
    unread = [piv for piv in _pivs_in(partner) if piv not in network.piv_pressures and _may_be_neediest(piv)]
    for piv in WorkList(unread):
        yield from read_pressure(session, piv)
    with_pressure = [piv for piv in unread if network.piv_pressures[piv]]
    return min(with_pressure, key=lambda piv: _level(network, piv), default=None)


def stand_in(session: BalancingSession, member: Node, piv: Node) -> Steps[None]:
    """Make a member that has just been read need as much pressure as the PIV, if it needs less."""
    level = _level(session.network, piv)
    ratio_if_open = member.ratio * gain_if_opened(member)
    if not _BLOCKED * ratio_if_open < level < ratio_if_open * (1 - session.target.close_enough):
        return
    why = f"{piv.tag} needs more pressure than this circuit, so it is the index and this valve comes to its level."
    member.stands_in_for = piv
    if member.tag not in session.brief.standing or member.ratio > _MAY_STAY_TO * level:
        yield from adjust_to_ratio(session, member, session.network.meeting_point(member, piv, level), why)
    elif member.handwheel and member.ratio < _MAY_STAY_FROM * level:
        member.handwheel.held_at = setting_for_ratio(member, level)  # it is opened no further than this, if at all
        return
    if member.handwheel:
        member.handwheel.held_at = member.setting
    if not member.is_open:
        member.note_open(True)


def correct_goal_for_pivs(partner: Node) -> None:
    """Add back what was taken off its PIVs when the partner's flow was scaled down to design. Theirs does not scale."""
    if partner.ratio > 1:
        partner.goal += sum(piv.design for piv in _pivs_in(partner)) * (1 - 1 / partner.ratio)


def check_pivs_as_left(session: BalancingSession) -> Steps[None]:
    """Read the PIVs that may be the neediest. Give more to one that falls short, or report it if there is no more."""
    network = session.network
    pivs = watched(network)
    for raises_made in range(_MOST_RAISES + 1):
        session.prompter.stage = "Pressure-independent valves"
        moves_before = network.drift.moves
        for piv in WorkList(pivs):
            yield from read_pressure(session, piv)
            if raises_made < _MOST_RAISES:
                yield from attempt(_give_more_if_short(session, piv))
        if network.drift.moves == moves_before:
            break
        yield from read_as_left(session, already_trimmed=True)
    for piv in pivs:
        _report_if_short(session, piv)


def _give_more_if_short(session: BalancingSession, piv: Node) -> Steps[None]:
    share = (session.network.piv_pressures[piv] or 0.0) / least_dp(piv)
    if session.target.aim == 1 and _BLOCKED**2 < share < _SURELY_ENOUGH:
        why = f"{piv.tag} has too little pressure to regulate."
        yield from give_more(session, piv, 1 / _level(session.network, piv), why)


def _report_if_short(session: BalancingSession, piv: Node) -> None:
    dp = session.network.piv_pressures[piv]
    if dp is None:
        text = "Its pressure was not read, so the balance may have left it too little."
        session.prompter.add_finding(piv.tag, finding_kinds.LEFT_OUT, text)
    elif dp < least_dp(piv):
        left, needed = Amount(dp, Kind.DP), Amount(least_dp(piv), Kind.DP)
        words = ("The balance leaves it ", left, ", and needs ", needed, " to regulate.")
        session.prompter.add_finding(piv.tag, finding_kinds.DP_BELOW_RANGE, words)


def read_pressure(session: BalancingSession, piv: Node) -> Steps[None]:
    yield from session.ranges.settle(piv.item)
    piv.item = session.ranges.applied(piv.item)
    text, ports = how_to_read("dp", piv.tag)
    step = Read(at=piv.tag, text=text, picture=ports, why=_WHY)
    answer = yield from session.prompter.ask(step)
    if answer.value is not None and answer.value < _FAR_UNDER * least_dp(piv):
        needed = Amount(least_dp(piv), Kind.DP)
        session.prompter.warn(("That is far under the ", needed, " it needs. Check the unit and ports."))
        answer = yield from session.prompter.ask(step)
    session.network.piv_pressures[piv] = answer.value


def _level(network: Network, piv: Node) -> float:
    """Give the ratio of a manual circuit that needs as much pressure as this one."""
    coil_dp = piv.likely_dp * (estimated_flow(network, piv) / piv.design) ** 2
    available_dp = (network.piv_pressures[piv] or 0.0) + coil_dp
    return math.sqrt(available_dp / (_RESERVE * least_dp(piv) + piv.likely_dp))


def _is_flowing_piv(node: Node) -> bool:
    if not node.item.pressure_independent or not node.design or not node.in_section:
        return False
    return not any(above.is_shut for above in node.ancestors())


def _pivs_in(partner: Node) -> Iterator[Node]:
    """Give the PIVs that share the pressure of a partner's module."""
    for child in partner.children:
        if _is_flowing_piv(child):
            yield child
        elif not child.adjustable:
            yield from _pivs_in(child)


def _may_be_neediest(piv: Node) -> bool:
    """Say whether it is the farthest on its branch, or the one scheduled to need the most."""
    assert piv.parent
    far_first = [other for other in _pivs_in(piv.parent) if other.parent is piv.parent][::-1]
    needs_most = max(far_first, key=lambda other: least_dp(other) + other.likely_dp)
    return piv in (far_first[0], needs_most)


def watched(network: Network) -> list[Node]:
    """Give the PIVs whose pressure is read: those that may be the neediest on their branch."""
    return [node for node in network.valves() if _is_flowing_piv(node) and _may_be_neediest(node)]
