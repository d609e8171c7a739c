"""Starting from the work on record, so that a run after a correction, an edit or a worksheet entry repeats none.

The balance's own work goes into the fit as if this run had done it. Other work gives only the flows as found.
"""

from dataclasses import replace
from itertools import groupby

from tabtool.steps import Answer, Brief, Observation

from ..shared.node import Node, Opening
from ..shared.preparation import ALL_OPEN
from ..shared.reading import record_reading
from ..shared.skipping import give_up, leave_out
from .progress import Progress, is_left_off_table


def set_by_other_work(brief: Brief) -> set[str]:
    """Give the tags that had been turned before this balance began."""
    first_turns = {seen.tag: seen for seen in reversed(brief.earlier) if seen.turned}
    return {tag for tag in brief.standing if tag not in first_turns or not first_turns[tag].is_own}


def take_in_earlier_work(progress: Progress) -> None:
    """Replay the work on record. With sections, nothing tells which control valves were open for it, so none holds."""
    session = progress.session
    if session.network.closed_controls:
        return
    valves = {valve.tag: valve for valve in progress.valves if valve.readable}
    own = [seen for seen in session.brief.earlier if seen.is_own]
    _take_flows_as_found(session.brief, valves)
    _stand_as_at_first(progress, valves, own)
    _replay(progress, valves, own)
    progress.visit_at_pump = progress.model.visit
    progress.carries_on = bool(progress.model.last_flow)
    turned = {seen.tag for seen in own if seen.turned}
    last_seen = {seen.tag: seen for seen in own}
    for tag, seen in last_seen.items():
        if tag in valves and not is_left_off_table(valves[tag]):  # one that is shut is to be opened in any case
            _settle(progress, valves[tag], seen, was_turned=tag in turned)


def _replay(progress: Progress, valves: dict[str, Node], own: list[Observation]) -> None:
    model = progress.model
    for tag, at_one_place in groupby(own, key=lambda seen: seen.tag):
        work = list(at_one_place)
        model.visit += 1
        if tag in valves:
            for seen in work:
                _take(progress, valves[tag], seen)
            progress.visits[valves[tag]] += any(seen.flow is not None for seen in work)
        elif progress.has_pump and tag == progress.pump.tag:
            _take_speed(progress, work)
        elif any(seen.turned for seen in work) and not model.supply_is_unread:
            model.note_supply_changed(model.visit)  # it is outside this fit, so there is no telling what it did


def _settle(progress: Progress, valve: Node, last_seen: Observation, was_turned: bool) -> None:
    """Note whether a valve's first visit is over, and whether it was skipped."""
    needs_no_probe = progress.touch_up or not valve.handwheel
    if valve in progress.model.last_flow and (was_turned or needs_no_probe or progress.visits[valve] > 1):
        progress.known.add(valve)
    if last_seen.skip is None:
        return
    if last_seen.quantity:
        give_up(progress.session, valve, last_seen.skip)
    else:
        leave_out(progress.session, valve, last_seen.skip)


def _take_flows_as_found(brief: Brief, valves: dict[str, Node]) -> None:
    """Give each valve its first flow on record, unless it had been turned before that."""
    settled = set()
    for seen in brief.earlier:
        if seen.tag in valves and seen.tag not in settled and (seen.turned or seen.flow is not None):
            settled.add(seen.tag)
            valves[seen.tag].as_found_flow = None if seen.turned else seen.flow


def _stand_as_at_first(progress: Progress, valves: dict[str, Node], own: list[Observation]) -> None:
    """Put each valve where it stood when the balance began, as far as that is known."""
    brief = progress.session.brief
    set_before = set_by_other_work(brief)
    # A reading of the pump's head says nothing of its speed.
    telling = [seen for seen in own if seen.skip is None and (seen.tag in valves or seen.setting is not None)]
    first_seen = {seen.tag: seen for seen in reversed(telling)}
    for tag, seen in first_seen.items():
        setting = seen.was if seen.turned else seen.setting
        if tag not in valves:
            if progress.has_pump and tag == progress.pump.tag and setting:
                progress.model.note_speed(setting)
            continue
        valve = valves[tag]
        if ALL_OPEN.id in brief.confirmed and tag not in set_before:
            valve.assume_open()
        if valve.handwheel and setting is not None:
            valve.stand_at(setting)
        progress.model.note_turned(valve)


def _take(progress: Progress, valve: Node, seen: Observation) -> None:
    model = progress.model
    if seen.skip is not None:
        return
    if valve.handwheel and seen.setting is not None:
        valve.stand_at(seen.setting)
        model.note_turned(valve)
    elif seen.turned:
        valve.setting = seen.setting
        valve.opening = Opening.NOT_OPEN
        model.note_turned(valve)
    if seen.flow is not None and (valve.setting is not None or not valve.handwheel):
        answer = Answer(value=seen.value, gauge=replace(valve.gauge(), kv=seen.kv))
        record_reading(progress.session, valve, answer, probing=True)
        model.observe_flow(valve)
    elif valve.is_shut and seen.value is not None:
        model.observe_pressure(valve, seen.value)


def _take_speed(progress: Progress, work: list[Observation]) -> None:
    for seen in work:
        if seen.setting:
            progress.model.note_speed(seen.setting)
