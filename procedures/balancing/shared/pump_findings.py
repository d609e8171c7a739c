"""What a balance shows of the pump: that it falls short, that it is throttled, or what slowing it saves."""

from tabtool.hydraulics.pumps import hydraulic_power, ratio_for_head
from tabtool.hydraulics.valves import valve_dp
from tabtool.steps import Result, finding_kinds
from tabtool.text import join_limited
from tabtool.units import Amount, Kind, Words
from tabtool.units.display import parts

from .pump_control import FULL_SPEED, WideOpen
from .session import BalancingSession
from .setting_estimates import valve_loss
from .wording import percent

# Both are our own judgement.
_USUAL_SHUT_OFF = 1.25  # of the head at design flow
_LEAST_EXCESS_TO_REPORT = 1.02  # the index circuit's ratio before the pump was slowed


def report_pump(session: BalancingSession, pump_result: Result | None) -> None:
    """Add the findings about the pump for the section that has just been read."""
    network, wide_open = session.network, session.pump.wide_open
    if not session.in_first_section:
        _report_too_slow(session)
    elif not wide_open:
        return
    elif session.target.aim < session.target.low:
        _report_shortfall(session, wide_open)
    elif network.has_pump and not any(member.is_open for member in network.root.members()):
        _report_throttling(session, wide_open)
    elif session.pump.variable_speed and wide_open.ratio > _LEAST_EXCESS_TO_REPORT:
        _report_saving(session, wide_open, pump_result)


def _report_too_slow(session: BalancingSession) -> None:
    """Report what the first section's speed leaves short in a later one. Changing it now would undo the first."""
    findings = session.prompter.findings
    starved_pivs = {finding.tag for finding in findings if finding.meaning is finding_kinds.DP_BELOW_RANGE}
    short = []
    for terminal in session.network.terminals():
        reads_low = terminal.adjustable and terminal.reading and terminal.ratio < session.target.low
        if terminal.in_section and (reads_low or terminal.tag in starved_pivs):
            short.append(terminal.tag)
    speed = session.pump.assumed_speed
    if short and speed < FULL_SPEED:
        advice = "Run the pump faster, and balance again as if its speed were fixed."
        text = f"The first section needed {speed:g} % speed, which leaves {join_limited(short)} short. {advice}"
        session.prompter.add_finding(session.pump.tag, finding_kinds.PUMP_SHORT, text)


def _report_shortfall(session: BalancingSession, wide_open: WideOpen) -> None:
    network, speed = session.network, session.pump.speed
    if not network.has_pump or speed == FULL_SPEED:
        at_speed = ""
    elif speed:
        at_speed = f" with the pump at {speed:g} %"
    else:
        at_speed = " at a speed not read"
    share = percent(session.target.aim * network.root.band.middle)
    words: Words = (f"There is water for only {share} of design{at_speed}, and it has been shared in proportion.",)
    head_needed: Words = ""
    if wide_open.head:
        needed = Amount(wide_open.head / wide_open.ratio**2, Kind.DP)
        head_needed = (" Design flow needs a head of about ", needed, ".")
    kind = finding_kinds.PUMP_SHORT if network.has_pump else finding_kinds.SUPPLY_SHORT
    session.prompter.add_finding(network.root.tag, kind, (*words, *parts(head_needed)))


def _report_saving(session: BalancingSession, wide_open: WideOpen, pump_result: Result | None) -> None:
    head = session.pump.head_as_left
    if not head or not wide_open.head:
        return
    power_share = session.target.aim * head / (wide_open.ratio * wide_open.head)
    if power_share >= 1:  # the plant has changed between the two readings, so they show no saving
        return
    words: Words = (f"Slowing to design flow saves about {percent(1 - power_share)} of the hydraulic power.",)
    if pump_result and pump_result.flow_l_s:
        power = hydraulic_power(pump_result.flow_l_s, head)
        now, before = Amount(power, Kind.SHAFT_POWER), Amount(power / power_share, Kind.SHAFT_POWER)
        at_speed = f" in balance at {wide_open.speed:g} % speed."
        words = (*words, " It is ", now, " as left, against about ", before, at_speed)
    session.prompter.add_finding(session.pump.tag, finding_kinds.PUMP_POWER, words)


def _report_throttling(session: BalancingSession, wide_open: WideOpen) -> None:
    pump_item = session.network.root.item
    spare = _throttled_head(session, wide_open)
    head = session.pump.head_as_left or pump_item.design_dp_kpa
    trim = 1 / max(wide_open.ratio, 1.0)
    if spare and head and spare < head:  # the ratio may have been read with the main throttled already
        index = session.network.index_terminal()
        if index.has_flow:  # left a little over design, it has been using some of the spare
            spare = max(head - (head - spare) / (index.ratio / session.target.aim) ** 2, spare / 2)
        shut_off = pump_item.shut_off_head_kpa or _USUAL_SHUT_OFF * head
        trim = ratio_for_head(shut_off, max(shut_off - spare, 0.0))
    has_spare: Words = ""
    if spare:
        has_spare = ("The pump has ", Amount(spare, Kind.DP), " to spare, now lost in throttling. ")
    advice = f"About {percent(trim)} of its speed or impeller diameter would do instead; check the maker's curves."
    session.prompter.add_finding(session.pump.tag, finding_kinds.IMPELLER_TRIM, (*parts(has_spare), advice))


def _throttled_head(session: BalancingSession, wide_open: WideOpen) -> float | None:
    """Give what the least throttled main loses over what it would lose open, or failing that go by the pump's head."""
    losses = []
    for valve in session.network.root.members():
        if valve.handwheel and valve.reading:
            open_kv = valve.handwheel.loss_kv(valve.handwheel.widest)
            losses.append(valve_loss(valve, valve.reading) - valve_dp(open_kv, valve.reading.flow, valve.density))
    if losses:
        return min(losses)
    if session.pump.head_as_left and wide_open.head:
        return session.pump.head_as_left - wide_open.head / wide_open.ratio**2
    return None
