"""The first round of the classical methods: every flow as found, and what those show to be wrong."""

import math

from tabtool.steps import Steps

from .earlier_work import EarlierWork
from .first_visit import check_assumed_open, describe_mismatch, report_mismatch
from .low_flow_diagnosis import find_starved
from .network import Network
from .node import Node
from .out_of_turn import may_be_shut, read_first, reading_on_request
from .outlook import show_outlook_from_survey
from .reading import AFTER_UPSET, read, take_reading
from .session import BalancingSession
from .skipping import attempt
from .turning import set_handwheel
from .work_list import WorkList

_RECORD_HOLDS_WITHIN = 0.05  # of a flow on record; our own judgement
_STOPS_BEFORE_A_RETURN = 5  # to a valve that was put off, for its flow as found; our own judgement
_PIVS_ASSUMED = "The pressure-independent ones were not read, and count as near to that as they can come."


def survey(session: BalancingSession) -> Steps[None]:
    """Read every valve that is not on record, look into those that get far too little, and give the outlook."""
    session.prompter.stage = "Survey"
    valves = [valve for valve in session.network.valves() if valve.worth_a_visit]
    earlier = _take_earlier_work(session, valves)
    yield from _open_those_left_shut(session, earlier)
    yield from session.pump.find_speed()
    if not earlier.has_own_work:
        yield from _check_the_record(session, earlier, valves)
    with reading_on_request(session):
        yield from _read_each(session, valves, earlier)
        if not earlier.is_past_survey:
            yield from _check_partners(session, valves, earlier)
            yield from _speed_up_if_short(session)
        yield from find_starved(session, session.network.root)
        yield from show_outlook_from_survey(session)


def _take_earlier_work(session: BalancingSession, valves: list[Node]) -> EarlierWork:
    """Take in the work on record. A survey that later turns have outdated still shows where a branch disagreed."""
    earlier = EarlierWork(session)
    earlier.take_survey()
    if earlier.is_past_survey:
        for partner in reversed(valves):
            mismatch = _mismatch(session.network, partner) if partner.children else ""
            if mismatch:
                report_mismatch(session.prompter, partner, mismatch)
    earlier.take_rest()
    return earlier


def _open_those_left_shut(session: BalancingSession, earlier: EarlierWork) -> Steps[None]:
    """Before anything is read, open each valve that this balance left where no flow can be known."""
    for valve in session.network.valves():
        handwheel = valve.handwheel
        if not valve.readable or not handwheel or valve.setting is None or not handwheel.is_off_table(valve.setting):
            continue
        session.prompter.warn(f"{valve.tag} stands {handwheel.off_table_words(valve.setting)}.")
        yield from attempt(set_handwheel(session, valve, handwheel.widest, "No flow can be known until it is opened."))
        session.network.drift.record(valve, math.inf)
        earlier.turned.add(valve)


def _check_the_record(session: BalancingSession, earlier: EarlierWork, valves: list[Node]) -> Steps[None]:
    """Read the largest valve that is on record. If its flow has changed since, the record is no guide."""
    on_record = [valve for valve in valves if valve.reading]
    if not on_record:
        return
    valve = max(on_record, key=lambda valve: valve.design)
    expected = session.network.estimate(valve)
    session.prompter.stage = "Survey, checking the record"
    why = "Flows are on record for this system. If this one still agrees, they take the place of a survey."
    was_read = yield from attempt(take_reading(session, valve, why, likely=AFTER_UPSET))
    if was_read and abs(valve.ratio / expected - 1) <= _RECORD_HOLDS_WITHIN:
        return
    session.prompter.warn("The flows on record cannot be relied on, so every valve is read.")
    earlier.forget_guides(but=valve)


def _read_each(session: BalancingSession, valves: list[Node], earlier: EarlierWork) -> Steps[None]:
    """Make every first visit. One that is put off, and still is at the end of the round, waits for its module."""
    prompter = session.prompter
    by_tag = {valve.tag: valve for valve in valves}

    def visit(tag: str, number: int) -> Steps[None]:
        valve = by_tag[tag]
        if valve.worth_a_visit and not valve.reading:
            prompter.stage = f"Survey, valve {number} of {len(valves)}"
            yield from read_first(session, valve, is_as_found=valve not in earlier.turned)

    if session.network.diversity < 1:  # the sections are planned from every reading
        yield from prompter.visit_each(list(by_tag), visit)
        return
    for number, valve in enumerate(valves, 1):
        was_made = yield from prompter.try_now(visit(valve.tag, number))
        valve.awaits_survey = not was_made
    for number, valve in enumerate(valves[:-_STOPS_BEFORE_A_RETURN], 1):
        if valve.awaits_survey:
            was_made = yield from prompter.try_now(visit(valve.tag, number))
            valve.awaits_survey = not was_made
    _hold_those_cut_off(valves)


def _hold_those_cut_off(valves: list[Node]) -> None:
    """Leave a circuit with no flow unjudged until the branch valve that was put off, and may be shut, is seen."""
    for valve in valves:
        if valve.reading and any(may_be_shut(above) for above in valve.ancestors()):
            valve.reading = None
            valve.awaits_survey = True


def _speed_up_if_short(session: BalancingSession) -> Steps[None]:
    terminals = session.network.terminals()
    if any(terminal.adjustable and terminal.ratio < session.target.low for terminal in terminals):
        why = "At full speed the signals are strongest, and show whether design is in reach."
        yield from session.pump.speed_up_fully(why)


def _check_partners(session: BalancingSession, valves: list[Node], earlier: EarlierWork) -> Steps[None]:
    """Report each partner valve that disagrees with its terminals, unless it was not open or the pump has moved."""
    network = session.network
    partners = [valve for valve in reversed(valves) if valve.children]
    for partner in partners:
        yield from attempt(_look_at_if_mismatched(session, partner))
    if any(_mismatch(network, partner) for partner in partners):
        had_moved = yield from session.pump.check_after_surprise("A branch valve and its terminals disagree.")
        if had_moved:
            yield from _survey_afresh(session, valves, earlier)
    for partner in partners:
        mismatch = _mismatch(network, partner)
        if mismatch:
            report_mismatch(session.prompter, partner, mismatch)


def _survey_afresh(session: BalancingSession, valves: list[Node], earlier: EarlierWork) -> Steps[None]:
    """Read every valve again, since nobody knows which were read before the pump's speed changed."""
    session.prompter.warn("The speed changed during the survey, so every valve is read again.")
    for valve in valves:
        if valve.readable:
            valve.reading = None
            if valve.as_found_flow:
                valve.as_found_flow = None
            elif not valve.awaits_survey:  # it had to be turned before it could be read
                earlier.turned.add(valve)
    yield from _read_each(session, valves, earlier)


def _look_at_if_mismatched(session: BalancingSession, partner: Node) -> Steps[None]:
    mismatch = _mismatch(session.network, partner)
    if not mismatch:
        return
    was_not_open = yield from check_assumed_open(session, partner, mismatch)
    if was_not_open:
        yield from _read_branch_again(session, partner)


def _read_branch_again(session: BalancingSession, partner: Node) -> Steps[None]:
    for valve in WorkList([partner, *partner.walk()]):
        if valve.readable and not valve.awaits_survey and session.network.is_stale(valve):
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
