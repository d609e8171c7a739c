"""The first round of the classical methods: every flow as found, and what those show to be wrong."""

from tabtool.steps import Steps

from .first_visit import check_assumed_open, describe_mismatch, read_as_found, report_mismatch
from .low_flow_diagnosis import find_starved
from .network import Network
from .node import Node
from .outlook import show_outlook_from_survey
from .reading import AFTER_UPSET, read
from .session import BalancingSession
from .skipping import attempt
from .work_list import WorkList

_PIVS_ASSUMED = "The pressure-independent ones were not read, and count as near to that as they can come."


def survey(session: BalancingSession) -> Steps[None]:
    """Read every valve, look into those that get far too little, and say whether design flow is in reach."""
    session.prompter.stage = "Survey"
    yield from session.pump.find_speed()
    valves = [valve for valve in session.network.valves() if valve.worth_a_visit]
    work = WorkList(valves)
    for valve in work:
        session.prompter.stage = f"Survey, {work.progress}"
        yield from attempt(read_as_found(session, valve))
    for valve in reversed(valves):
        if valve.children and valve.reading:
            yield from attempt(_check_against_terminals(session, valve))
    yield from _speed_up_if_short(session)
    yield from find_starved(session, session.network.root)
    yield from show_outlook_from_survey(session)


def _speed_up_if_short(session: BalancingSession) -> Steps[None]:
    terminals = session.network.terminals()
    if any(terminal.adjustable and terminal.ratio < session.target.low for terminal in terminals):
        why = "At full speed the signals are strongest, and show whether design is in reach."
        yield from session.pump.speed_up_fully(why)


def _check_against_terminals(session: BalancingSession, partner: Node) -> Steps[None]:
    """Report a partner valve that disagrees with its terminals, unless the cause is that it was not open."""
    mismatch = _mismatch(session.network, partner)
    if not mismatch:
        return
    was_not_open = yield from check_assumed_open(session, partner, mismatch)
    if was_not_open:
        yield from _read_branch_again(session, partner)
    mismatch = _mismatch(session.network, partner)
    if mismatch:
        report_mismatch(session.prompter, partner, mismatch)


def _read_branch_again(session: BalancingSession, partner: Node) -> Steps[None]:
    for valve in WorkList([partner, *partner.walk()]):
        if valve.readable and session.network.is_stale(valve):
            yield from attempt(read(session, valve, "Its branch valve was not as confirmed.", likely=AFTER_UPSET))
    if partner.as_found_flow is None and partner.reading and not partner.is_open:
        partner.as_found_flow = partner.reading.flow


def _mismatch(network: Network, partner: Node) -> str:
    """Say how a partner valve disagrees with its terminals, or nothing if it does not or they cannot be compared."""
    manual = [end for end in partner.terminals() if end.design and not end.item.pressure_independent]
    if not partner.reading or any(network.is_stale(valve) for valve in (partner, *manual)):
        return ""
    manual_flow = sum(end.reading.flow for end in manual if end.reading)
    # A pressure-independent valve passes anything up to its design flow, whichever agrees best.
    regulated_flow = partner.regulated_flow
    flow_behind = min(max(partner.reading.flow, manual_flow), manual_flow + regulated_flow)
    mismatch = describe_mismatch(partner, flow_behind)
    if mismatch and regulated_flow:
        return f"{mismatch} {_PIVS_ASSUMED}"
    return mismatch
