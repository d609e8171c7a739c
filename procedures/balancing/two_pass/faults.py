"""Telling what is wrong with one circuit: a blockage, a shut valve upstream, a lapsed override, or the wrong branch.

The thresholds are our own judgement.
"""

import math
from statistics import median

import numpy as np

from tabtool.steps import Command, Steps, finding_kinds
from tabtool.units import Amount, Kind, Words

from ..shared.first_visit import check_assumed_open, find_setting, look_at_handwheel
from ..shared.low_flow_diagnosis import sound_circuit_dp
from ..shared.node import Node
from ..shared.reading import AFTER_UPSET, take_reading
from ..shared.repair import MOST_REPAIRS, WHY_STARVED, offer_repair, report_repair
from ..shared.skipping import Skipped, attempt
from ..shared.turning import set_handwheel
from .advice import Expected, Planner
from .decisions import round_5sf
from .piping import look_for_other_branch
from .progress import Progress, Surprise

# A circuit is blocked if its loss is over all of these multiples, and design flow is out of reach because of it.
_OVER_SOUND = 2.2  # of a sound circuit's
_OVER_PEERS = 1.8  # of the other terminals'
_SURELY_OVER_SOUND = 1.5  # of a sound circuit's, even two standard deviations lower
_SUSPECT = 1.3  # of a sound circuit's loss: from here on, the schedule's figure is no guide to it

_FLOW_LOST = 0.55  # of the least that was likely
_DEAD_LOSS = 1e4  # kPa at design flow: the first guess for a circuit with no flow


def look_upstream(progress: Progress, valve: Node) -> Steps[None]:
    """See that the valves that feed a circuit with no flow are open, before the circuit is blamed."""
    session = progress.session
    for partner in valve.ancestors():
        if any(other.has_flow for other in partner.walk()) or partner.has_flow:
            return
        try:
            was_not_open = yield from _check_open(progress, partner, valve)
        except Skipped:
            progress.model.note_as_found(partner)
            if valve.is_unreadable:  # the partner has been left shut
                raise
            continue
        if was_not_open:
            progress.model.note_as_found(partner, had_to_turn=partner.as_found_flow == 0)
            valve.as_found_flow = 0.0
            was_read = yield from attempt(take_reading(session, valve, WHY_STARVED, likely=AFTER_UPSET))
            if was_read:
                return
            raise Skipped


def _check_open(progress: Progress, partner: Node, starved: Node) -> Steps[bool]:
    """Look at a partner valve that was assumed open, or has not been visited yet. Say whether it was not open."""
    session, warning = progress.session, f"{starved.tag} has no flow."
    if not (partner.handwheel and partner.readable and partner.setting is None):
        return (yield from check_assumed_open(session, partner, warning))
    session.prompter.warn(warning)
    had_to_turn = yield from find_setting(session, partner)
    if not had_to_turn:
        progress.model.note_as_found(partner)
    return had_to_turn


def offer_repair_if_blocked(progress: Progress, valve: Node, tries: int) -> Steps[bool]:
    """Judge a circuit that has been probed. Say whether it was blocked and is now mended, and has been read again."""
    session, model = progress.session, progress.model
    loss = yield from progress.decide(lambda: _circuit_loss(progress, valve))
    if valve.has_flow and loss < _SUSPECT * sound_circuit_dp(valve):
        return False
    model.doubt_circuit(valve, since_visit=0, guess=loss if valve.has_flow else _DEAD_LOSS)
    excess_loss = yield from progress.decide(lambda: _excess_loss(progress, valve))
    if not excess_loss:
        return False

    percent_before = valve.percent_text
    if valve.handwheel and valve.setting != valve.handwheel.widest:
        try:
            yield from set_handwheel(session, valve, valve.handwheel.widest, WHY_STARVED)
        finally:  # a skip may come after the valve has moved
            model.note_turned(valve)
    progress.probing = None
    evidence: Words = "passes no measurable flow."
    if valve.has_flow:
        evidence = ("at design flow would lose about ", Amount(excess_loss, Kind.DP), " too much.")
    progress.known.discard(valve)  # if it is put off now, it is judged afresh
    repaired = yield from offer_repair(session.prompter, valve, evidence, tries >= MOST_REPAIRS)
    if repaired:
        yield from _read_after_repair(progress, valve, percent_before)
    return repaired


def _read_after_repair(progress: Progress, valve: Node, percent_before: str) -> Steps[None]:
    report_repair(progress.session.prompter, valve, percent_before)
    progress.model.doubt_circuit(valve, since_visit=None, guess=valve.likely_dp)
    yield from take_reading(progress.session, valve, WHY_STARVED, likely=AFTER_UPSET)
    progress.model.observe_flow(valve)


def _circuit_loss(progress: Progress, valve: Node) -> float:
    return round_5sf(progress.model.fit.circuits().rest[0, progress.model.number[valve]])


def _excess_loss(progress: Progress, valve: Node) -> float:
    """Give by how much a circuit's loss at design flow is too high, or 0 unless it is blocked."""
    model = progress.model
    planner = Planner(progress, at=valve)
    losses = planner.circuits.rest[0]
    number = model.number[valve]
    sound_loss = sound_circuit_dp(valve)
    excess_loss = round_5sf(max(losses[number] - sound_loss, 1.0))
    if not valve.has_flow:
        return excess_loss
    peers = [losses[model.number[peer]] for peer in progress.known - {valve} if peer.adjustable and not peer.children]
    if losses[number] <= max(_OVER_SOUND * sound_loss, _OVER_PEERS * median(peers or [0.0])):
        return 0.0
    doubt = planner.fit.doubt(np.eye(1, len(planner.fit.unknowns), model.evidence.now.rest_at[number])[0])
    if losses[number] * math.exp(-2 * doubt) <= _SURELY_OVER_SOUND * sound_loss:
        return 0.0
    return excess_loss if planner.reach < progress.session.target.low else 0.0


def explain_change(progress: Progress, valve: Node, likely: Expected) -> Steps[bool]:
    """Take in a later reading that does not fit. Say whether the cause seems to lie at the valve itself."""
    model = progress.model
    was_moved = yield from _check_setting(progress, valve)
    if was_moved:
        return True
    assert valve.reading
    if progress.may_turn(valve) and not valve.children and valve.reading.flow < _FLOW_LOST * likely.least:
        yield from _look_into_lost_flow(progress, valve, likely)
        return True
    is_high = valve.reading.flow > likely.most
    earlier = progress.surprises
    is_like_the_last = any(surprise.visit == model.visit - 1 and surprise.is_high == is_high for surprise in earlier)
    is_new_at_partner = model.is_partner(valve) and all(surprise.valve is not valve for surprise in earlier)
    # Anything before or behind a branch valve may be the cause, and the terminals will tell.
    if (is_new_at_partner and (valve.handwheel or valve.is_open)) or not progress.may_turn(valve):
        progress.surprises.append(Surprise(valve, model.visit, is_high))
        model.observe_flow(valve, least_error=abs(valve.reading.flow - likely.likeliest) / 2)
        return False
    if model.is_partner(valve) and not is_new_at_partner:
        model.doubt_gauge(valve)
    progress.surprises.append(Surprise(valve, model.visit, is_high, model.doubt_pressure(valve)))
    model.observe_flow(valve)
    if is_like_the_last:
        return False
    if not valve.children:
        yield from look_for_other_branch(progress, progress.surprises[-1])
    return True


def _check_setting(progress: Progress, valve: Node) -> Steps[bool]:
    """See that a handwheel stands where it was left. If not, read the valve where it does stand, and say so."""
    session, left_at = progress.session, valve.setting
    if not valve.handwheel or progress.turned_on.get(valve) == progress.model.visit:
        return False
    progress.due.add(valve)  # if it is put off now, it is looked into afresh
    yield from look_at_handwheel(session, valve)
    if valve.setting != left_at:
        progress.model.note_turned(valve)
        yield from take_reading(session, valve, WHY_STARVED, likely=AFTER_UPSET)
        progress.distrust_readings_since(valve)
        progress.model.observe_flow(valve)
    progress.due.discard(valve)
    return valve.setting != left_at


def _look_into_lost_flow(progress: Progress, valve: Node, likely: Expected) -> Steps[None]:
    """Have the control valve commanded open again, and failing that offer a repair."""
    session, model = progress.session, progress.model
    percent_before = valve.percent_text
    last_seen = model.last_flow[valve].visit if valve in model.last_flow else 0
    progress.distrust_readings_since(valve)
    # It was lost by the time of the first surprise since it was last read, and it explains those that followed.
    lost_on = min(
        (surprise.visit for surprise in progress.surprises if surprise.visit > last_seen), default=model.visit
    )
    progress.trust_circuits_again(lost_on)
    progress.speed_changes = 0  # those made meanwhile were chasing this
    sound = model.doubt_circuit(valve, lost_on, guess=None if valve.has_flow else _DEAD_LOSS)
    model.observe_flow(valve)

    progress.due.add(valve)  # if it is put off now, it is read afresh
    yield from session.prompter.ask(
        Command(
            tags=(valve.tag,),
            position="open",
            warning=f"{valve.tag} has lost its flow, and now gets {percent_before} of design.",
            text="Its override may have lapsed. From the building controls, command it open again.",
            why="Many building controls drop an override after some hours, and the control valve then closes.",
        )
    )
    yield from take_reading(session, valve, WHY_STARVED, likely=AFTER_UPSET)
    assert valve.reading
    if valve.reading.flow >= _FLOW_LOST * likely.least:
        text = f"Got {percent_before} of design until its control valve was commanded open again."
        session.prompter.add_finding(valve.tag, finding_kinds.REPAIRED, text)
        model.restore_circuit(valve, sound)
        model.observe_flow(valve)
    else:
        evidence = f"has lost its flow, and now gets {valve.percent_text} of design."
        repaired = yield from offer_repair(session.prompter, valve, evidence)
        if repaired:
            yield from _read_after_repair(progress, valve, percent_before)
    progress.due.discard(valve)
