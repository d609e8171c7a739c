"""Circuits that get far too little: telling a blockage from a want of pressure, and offering its repair.

A circuit that cannot get its flow would drag the whole balance down to its level. The thresholds are our own judgement.
"""

from statistics import median_high

from tabtool.site.circuit import FITTINGS_DP, TYPICAL_COIL_DP
from tabtool.steps import Confirm, Label, Read, Steps
from tabtool.units import Amount, Kind, Words
from tabtool.units.display import parts

from .network import Network
from .node import Node
from .outlook import ratio_if_opened, ratio_once_balanced, system_ratio_if_opened
from .reading import AFTER_UPSET, read
from .repair import MOST_REPAIRS, WHY_STARVED, offer_repair, report_repair
from .session import BalancingSession
from .setting_estimates import valve_loss
from .skipping import attempt
from .turning import open_fully, set_handwheel
from .wording import percent
from .work_list import WorkList

_DEAD = 0.1  # of its goal
_STARVED = 0.7  # of the ratio that is usual among its neighbours
_SURELY_STARVED = 0.5  # likewise: enough to suspect a blockage without a shut-off reading
_BLOCKED_LOSS = 2  # times what a sound circuit would lose
_DP_PER_TEE = 4  # kPa
_DP_ALLOWANCE = 5  # kPa, to be generous to a terminal
_SHUT_OFF_OVER_DESIGN = 1.3  # of the pump's design head, where its shut-off head is not scheduled

_METER_RANGE = Label("meter-range", "The meter's range covers that pressure")


def find_starved(session: BalancingSession, partner: Node, only: Node | None = None) -> Steps[None]:
    """Look into each circuit behind `partner`, or `only` one member, that gets far less than its neighbours."""
    session.prompter.stage = "Survey"
    yield from _search_module(session, partner, system_ratio_if_opened(session.network), only)


def _search_module(session: BalancingSession, partner: Node, system_ratio: float, only: Node | None) -> Steps[float]:
    """Give the whole system's ratio as it is afterwards. It is slow to work out, and only a visit changes it."""
    network = session.network
    levels = {member: _best_level(network, member) for member in partner.members()}
    ratio_now = system_ratio
    for member in WorkList(member for member in levels if only in (None, member)):
        level = levels[member]
        peer_levels = [other for peer, other in levels.items() if peer is not member]
        usual = _usual_level(member, peer_levels)
        is_dead = level <= _DEAD and bool(peer_levels)
        is_starved = level < _STARVED * usual and ratio_once_balanced(network, level, system_ratio) < session.target.low
        if is_dead or is_starved:
            yield from _look_into_when_possible(session, member, usual or 1.0)
            ratio_now = system_ratio_if_opened(network)
        if member.children and not only:
            ratio_now = yield from _search_module(session, member, ratio_now, None)
    return ratio_now


def _best_level(network: Network, valve: Node) -> float:
    """Give what its best terminal would get, so that blocked terminals do not condemn a branch."""
    return max(ratio_if_opened(network, terminal) for terminal in valve.terminals() if terminal.adjustable)


def _usual_level(member: Node, peer_levels: list[float]) -> float:
    live_levels = [level for level in peer_levels if level > _DEAD]
    if live_levels:
        return median_high(live_levels)
    if member.children:
        return 0.0  # a lone main's low flow is diagnosed at the pump
    return 1.0  # a lone terminal has only design to be compared with


def _look_into_when_possible(session: BalancingSession, valve: Node, usual: float) -> Steps[None]:
    visit = attempt(_look_into(session, valve, usual))
    if session.network.diversity < 1:  # the sections are planned from what is found
        yield from visit
        return
    was_made = yield from session.prompter.try_now(visit, at=valve.tag)
    valve.awaits_survey = not was_made


def _look_into(session: BalancingSession, valve: Node, usual: float) -> Steps[None]:
    yield from open_fully(session, valve, WHY_STARVED)
    for tries in range(1, MOST_REPAIRS + 1):
        evidence = yield from _evidence_of_blockage(session, valve, usual)
        if not evidence:
            return
        percent_before = valve.percent_text
        repaired = yield from offer_repair(session.prompter, valve, evidence, last_try=tries == MOST_REPAIRS)
        if not repaired:
            return
        yield from _read_after_repair(session, valve)
        if valve.ratio >= _STARVED * usual:
            report_repair(session.prompter, valve, percent_before)
            return


def _read_after_repair(session: BalancingSession, valve: Node) -> Steps[None]:
    old_ratio = valve.ratio
    yield from read(session, valve, WHY_STARVED, likely=AFTER_UPSET)
    session.network.record_move(valve, old_ratio)
    for fed in WorkList(valve.walk()):
        if fed.readable and not fed.awaits_survey:
            yield from attempt(read(session, fed, WHY_STARVED, likely=AFTER_UPSET))


def _evidence_of_blockage(session: BalancingSession, valve: Node, usual: float) -> Steps[Words]:
    """Say why it seems blocked, or nothing if it is only short of pressure."""
    if not valve.has_flow:
        return "passes no measurable flow."
    compared = f"gets {valve.percent_text} of design where {percent(usual)} would be usual here"
    available_dp = yield from _read_shut_pressure(session, valve)
    if valve.ratio >= _STARVED * usual:  # read again, it is sound
        return ""
    if available_dp is None:
        return f"{compared}." if valve.ratio < _SURELY_STARVED * usual else ""
    assert valve.reading
    needed_dp = (available_dp - valve_loss(valve, valve.reading)) / valve.ratio**2
    sound_dp = sound_circuit_dp(valve)
    if needed_dp < _BLOCKED_LOSS * sound_dp:
        return ""
    return f"{compared}, and at design flow would lose about ", Amount(needed_dp - sound_dp, Kind.DP), " too much."


def sound_circuit_dp(valve: Node) -> float:
    """Give a generous figure for what a sound circuit loses at design flow."""
    if valve.children:
        return max(sound_circuit_dp(child) for child in valve.children) + _DP_PER_TEE * len(valve.children)
    return (valve.item.design_dp_kpa or TYPICAL_COIL_DP) + FITTINGS_DP + _DP_ALLOWANCE


def _read_shut_pressure(session: BalancingSession, valve: Node) -> Steps[float | None]:
    """Give the pressure that drives its circuit, where the valve can show it and may safely be shut."""
    handwheel = valve.handwheel
    if not handwheel or handwheel.shut is None:
        return None
    if not handwheel.model.measurement.ports_span_seat or _carries_most_of_the_flow(session, valve):
        return None
    text = f"{valve.tag} gets little flow. Shutting it for one reading will show why."
    in_range = yield from confirm_meter_range(session, text, WHY_STARVED, valve.tag)
    if not in_range:
        return None
    old_setting = valve.setting
    yield from set_handwheel(session, valve, handwheel.shut, WHY_STARVED, f"Shut {valve.tag}.")
    was_shut = valve.is_shut
    text = f"Read the pressure across {valve.tag} while it is shut."
    answer = yield from session.prompter.ask(Read(at=valve.tag, text=text, why=WHY_STARVED))
    try:
        yield from set_handwheel(session, valve, handwheel.widest, WHY_STARVED)
    finally:
        if valve.setting != old_setting:
            session.network.drift.record(valve, 0.0)
    yield from read(session, valve, WHY_STARVED, likely=AFTER_UPSET)
    return answer.value if was_shut else None


def _carries_most_of_the_flow(session: BalancingSession, valve: Node) -> bool:
    """Say whether it passes more than all the rest. What lies outside this run is taken to pass half of design."""
    network = session.network
    its_terminals = valve.terminals()
    others = [end for end in network.terminals() if end.reading and end not in its_terminals]
    other_flow = sum(network.estimate(end) * end.goal for end in others)
    outside_design = session.brief.site.connected_flow(network.source.tag) - network.root.design
    return network.estimate(valve) * valve.goal > other_flow + outside_design / 2


def confirm_meter_range(session: BalancingSession, text: str, why: str, at: str | None = None) -> Steps[bool]:
    """Ask whether the meter can take the pressure across a shut valve."""
    source = session.network.source
    head = source.shut_off_head_kpa or _SHUT_OFF_OVER_DESIGN * (source.design_dp_kpa or 0.0)
    most: Words = "the pump's whole head"
    if source.kind.drives_water and head:
        most = ("about ", Amount(head, Kind.DP))
    warning = ("A shut valve can show up to ", *parts(most), ", which may exceed the meter's range.")
    step = Confirm(topic="meter-range", at=at, warning=warning, text=text, items=(_METER_RANGE,), why=why)
    answer = yield from session.prompter.ask(step)
    return bool(answer.ok)
