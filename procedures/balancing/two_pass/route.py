"""Which stop to suggest next. It follows from the readings so far and from where the technician stands.

All here runs inside a decision. The thresholds are our own judgement, and were chosen on simulated buildings.
"""

import re
from collections.abc import Iterator
from enum import StrEnum
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from ..shared.node import Node
from .advice import Planner
from .progress import Progress, is_left_off_table
from .supply import speed_factor, suspected_change

# A terminal is suggested out of turn if it seems to need more pressure than these shares of what is needed by:
_NEAR_NEEDIEST = 0.9  # the neediest so far
_OVER_FARTHEST = 1.03  # the one whose turn it is

_SHIFT_TO_WAIT_FOR = 0.01  # of a flow: a valve that turns still to come will shift by more is read after them


class Task(StrEnum):
    """What a stop is for."""

    LOOK = "look"  # at a branch valve's setting
    VISIT = "visit"
    SET_PUMP = "set-pump"
    CHANGE_SPEED = "change-speed"
    CHECK_PLANT = "check-plant"
    READ_SPEED = "read-speed"
    FINISH = "finish"


class Stop(NamedTuple):
    """A place, by its number in the model, and what is to be done there."""

    task: str
    number: int = 0
    figure: float = 0.0  # the factor on the speed, or the visit from which the plant seems to have changed


def next_stop(progress: Progress) -> Stop:
    """Give the first stop that is due and has not been put off lately, or else the one that has waited longest."""
    model = progress.model
    put_off = []
    for stop in _stops(progress):
        place = model.valves[stop.number]
        if not progress.must_wait(place):
            return stop
        put_off.append((progress.waiting.index(place), stop))
    return min(put_off)[1] if put_off else Stop(Task.FINISH)


def _stops(progress: Progress) -> Iterator[Stop]:
    """Give all the stops that are due, the best first."""
    model = progress.model
    unknown = progress.unknown
    for valve in filter(is_left_off_table, unknown):
        yield Stop(Task.VISIT, model.number[valve])
    since_visit = suspected_change(progress)
    if since_visit:
        yield Stop(Task.CHECK_PLANT, figure=since_visit)
    for valve in [] if progress.touch_up else unknown:
        if valve is progress.main:  # first of all, to have the whole flow as it was found
            yield Stop(Task.VISIT, model.number[valve])
        elif model.is_partner(valve) and valve.handwheel and valve.setting is None:
            yield Stop(Task.LOOK, model.number[valve])
    for valve in _first_visits(progress, unknown):
        yield Stop(Task.VISIT, model.number[valve])
    if not progress.pump_is_set:
        yield Stop(Task.SET_PUMP)
        return
    planner = Planner(progress)
    factor = speed_factor(progress, planner)
    if factor:
        yield Stop(Task.CHANGE_SPEED, figure=factor)
    for valve in _later_visits(progress, planner):
        yield Stop(Task.VISIT, model.number[valve])


def _first_visits(progress: Progress, unknown: list[Node]) -> list[Node]:
    """Order the first visits: from the far end, each branch valve after all that it feeds."""
    numbers = progress.model.number
    if progress.touch_up:
        return sorted(unknown, key=numbers.__getitem__)
    holding_up = {above for valve in unknown if not progress.must_wait(valve) for above in valve.ancestors()}
    far_first = sorted(unknown, key=lambda valve: -numbers[valve])
    partners = [valve for valve in far_first if progress.model.is_partner(valve) and valve not in holding_up]
    ends = _nearest_first(progress.place, [valve for valve in far_first if not progress.model.is_partner(valve)])
    ends.sort(key=progress.must_wait)
    if ends and not partners:
        ends.insert(0, _may_be_index(progress, [end for end in ends if end.parent is ends[0].parent]))
    return [*partners, *ends]


def _may_be_index(progress: Progress, ends: list[Node]) -> Node:
    """Give the first of a module's terminals, unless another may be its index, which is best found early."""
    ends = [end for end in ends if not progress.must_wait(end)] or ends
    regulators = [end for end in ends if end in progress.regulators]
    numbers, parent = progress.model.number, ends[0].parent
    if regulators or len(ends) == 1 or not progress.model.fit.assumptions.trust_order:
        return (regulators or ends)[0]
    assert parent
    planner = Planner(progress)
    needs = planner.demand.mains + planner.circuits.rest[0] + planner.valves.open_loss
    neediest = max(ends, key=lambda end: needs[numbers[end]])
    known = [needs[numbers[end]] for end in progress.known if end.parent is parent and end.adjustable]
    if needs[numbers[neediest]] > max(
        _NEAR_NEEDIEST * max(known, default=0.0), _OVER_FARTHEST * needs[numbers[ends[0]]]
    ):
        return neediest
    return ends[0]


def _later_visits(progress: Progress, planner: Planner) -> list[Node]:
    """Order the second pass: turns first, the largest first, since each shifts the flows that were read before it."""
    model, plan = progress.model, planner.plan
    numbers = model.number
    moved = np.abs(plan.ratios - plan.ratios_if_left) * model.evidence.goal
    turns = [valve for valve in progress.valves if plan.turn[numbers[valve]] and valve in progress.known]
    turns.sort(key=lambda valve: -moved[numbers[valve]])
    due = [valve for valve in progress.valves if valve in progress.due and valve.readable and valve in progress.known]
    reads = _nearest_first(progress.place, due)
    if turns:
        now = planner.fit.flows([model.evidence.now])[0] / planner.fit.gauges() / model.evidence.goal
        to_come = np.abs(plan.ratios - now)
        reads.sort(key=lambda valve: max(to_come[numbers[valve]], _SHIFT_TO_WAIT_FOR))
    # The main shows at once whether the speed is right.
    mains = [valve for valve in due if valve is progress.main and progress.place is model.valves[0]]
    return [*mains, *_may_have_closed(progress, reads), *turns, *reads]


def _may_have_closed(progress: Progress, due: list[Node]) -> list[Node]:
    """Give the unread neighbours of the terminals that have surprised with too much, which one that closes causes."""
    too_high = [surprise for surprise in progress.surprises if surprise.is_high and surprise.factor_was is not None]
    branches = {surprise.valve.parent for surprise in too_high}
    branches -= {progress.main, progress.model.valves[0]}  # a large module is too much to search
    return [valve for valve in due if valve.parent in branches and not valve.children and progress.visits[valve] == 1]


def _nearest_first(place: Node, valves: list[Node]) -> list[Node]:
    """Put first those whose location begins most like this one's, and then those on the same branch."""
    here = _words(place)

    def nearness(valve: Node) -> tuple[int, bool]:
        in_common = list(takewhile(lambda pair: pair[0] == pair[1], zip(here, _words(valve), strict=False)))
        return len(in_common), place.parent is valve.parent and not place.children

    return sorted(valves, key=nearness, reverse=True)


def _words(place: Node) -> list[str]:
    """Split a location into words and single digits, so that room 214 is nearer to 215 than to 314."""
    return re.findall(r"\d|[^\W\d]+", (place.item.location or "").casefold())
