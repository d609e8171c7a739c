"""Starting a balance from the work on record, as if the run had done that work itself.

Its own work stands: that of the run that it carries on from. Other work is only a guide. A guide spares a valve its
place in the survey, but its setting is confirmed at the first visit, and it is read again before it has a result.
The thresholds are our own judgement.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from tabtool.hydraulics.valves import valve_dp
from tabtool.steps import Answer, Observation
from tabtool.steps.procedure import same_setting

from .node import Node, Opening, Reading
from .preparation import ALL_OPEN
from .reading import FIRST_READING, record_reading
from .reading_staleness import FlowDrift
from .session import BalancingSession
from .setting_estimates import learn_series_loss
from .skipping import give_up, leave_out

_DOUBT_OF_A_GUIDE = 0.025  # just enough that it cannot be a final, nor be turned from
_MOST_DOUBT_OF_A_GUIDE = 0.1  # one that later turns have made less sure than this is not worth keeping
_SAME_FLOW = 0.005  # two flows from one pressure that differ by more rest on different tables


class _Turn(NamedTuple):
    """A valve that has been turned, and not read since."""

    valve: Node
    was: float | None


class EarlierWork:
    """Takes a brief's observations into the run's picture of the system: first `take_survey`, and then `take_rest`."""

    def __init__(self, session: BalancingSession) -> None:
        self._session = session
        self._network = session.network
        self._valves = {valve.tag: valve for valve in session.network.valves() if valve.readable}
        self._survey, self._rest = _split_after_survey(session.brief.earlier)
        self._turn: _Turn | None = None
        self._speed: float | None = None
        self._guides: set[Node] = set()  # whose last reading is only a guide
        self._known: set[Node] = set()  # whose setting need not be confirmed
        self._skips: dict[Node, Observation] = {}
        self.turned: set[Node] = set()  # by this balance, so that what is read there is no longer as found
        self._moved: set[Node] = set()  # by anyone

    @property
    def has_own_work(self) -> bool:
        return any(seen.is_own for seen in self._session.brief.earlier)

    @property
    def is_past_survey(self) -> bool:
        return bool(self._rest)

    def take_survey(self) -> None:
        """Take in the work up to the balance's first turn after its survey, or all of it if there has been none."""
        self._take_each(self._survey)

    def take_rest(self) -> None:
        self._take_each(self._rest)
        self._end_turn()
        for valve in self._valves.values():
            self._settle(valve)

    def forget_guides(self, but: Node) -> None:
        """Drop the readings that are only guides, but for that of one valve, which has been read again."""
        for valve in self._guides - {but}:
            self._forget_reading(valve)

    def _take_each(self, observations: Sequence[Observation]) -> None:
        for seen in observations:
            if seen.topic:
                continue
            valve = self._valves.get(seen.tag)
            if valve:
                self._take(valve, seen)
            elif self._network.has_pump and seen.tag == self._session.pump.tag:
                self._take_speed(seen)
            elif seen.turned:  # outside this run, so there is no telling by how much
                self._doubt_every_reading()

    def _take(self, valve: Node, seen: Observation) -> None:
        if seen.skip is not None:
            if seen.is_own:
                self._skips[valve] = seen
            return
        self._take_setting(valve, seen)
        if seen.flow is not None:
            self._take_reading(valve, seen)
        skip = self._skips.get(valve)
        if skip and (skip.quantity or seen.turned):  # what was skipped has been done after all
            del self._skips[valve]

    def _take_setting(self, valve: Node, seen: Observation) -> None:
        was = seen.was if seen.turned else self._setting_so_far(valve)
        is_elsewhere = was is not None and seen.setting is not None and not same_setting(was, seen.setting)
        if seen.turned or is_elsewhere:
            self._begin_turn(valve, was)
            self._moved.add(valve)
            self._known.discard(valve)
            valve.setting, valve.opening = None, Opening.NOT_OPEN
            if seen.is_own:
                self.turned.add(valve)
            for above in valve.ancestors():
                above.tie_on_record = None
        if seen.setting is None:
            return
        if seen.is_own:
            self._known.add(valve)
        if not valve.handwheel:
            valve.setting = seen.setting
        elif seen.setting != valve.setting:
            valve.stand_at(seen.setting)

    def _setting_so_far(self, valve: Node) -> float | None:
        if valve.setting is None and valve.handwheel and ALL_OPEN.id in self._session.brief.confirmed:
            return None if valve in self._moved else valve.handwheel.fully_open
        return valve.setting

    def _take_reading(self, valve: Node, seen: Observation) -> None:
        before = valve.reading
        if before and self._turn and self._turn.valve is valve:
            self._take_reading_after_turn(valve, seen, before)
        else:
            self._end_turn()
            repeats_first = before and before.flow == valve.as_found_flow and not self._network.is_stale(valve)
            if valve not in self.turned and (not before or repeats_first):
                valve.as_found_flow = seen.flow
            take_observed_reading(self._session, valve, seen)
        if seen.is_own and _is_by_its_table(valve, seen):
            self._guides.discard(valve)
        else:
            self._guides.add(valve)
        self._note_tie(valve)

    def _take_reading_after_turn(self, valve: Node, seen: Observation, before: Reading) -> None:
        """Take in a reading that measures the turn before it."""
        self._turn = None
        was_fresh = not self._network.is_stale(valve)
        old_ratio = self._network.estimate(valve)
        take_observed_reading(self._session, valve, seen)
        self._network.record_move(valve, old_ratio)
        if was_fresh and before.setting is not None and valve.setting is not None:
            learn_series_loss(valve, before)

    def _note_tie(self, partner: Node) -> None:
        """Keep how a partner valve compares with the open valve behind it, if the two were read side by side."""
        network = self._network
        open_members = [member for member in partner.members() if member.is_open and member.reading]
        index = min(open_members, key=network.estimate, default=None)
        if not index or not partner.has_flow or not self._guides.isdisjoint((partner, index)):
            return
        if network.drift.since_reading(index).doubt <= self._session.target.close_enough / 3:
            partner.tie_on_record = partner.ratio / network.estimate(index)

    def _take_speed(self, seen: Observation) -> None:
        speed = seen.setting
        if not speed:
            return
        was = seen.was or self._speed
        if was and was != speed:
            self._network.drift.record(self._network.root, speed / was)
        elif seen.turned:
            self._doubt_every_reading()
        self._speed = speed
        self._session.pump.speed = speed if seen.is_own else None

    def _begin_turn(self, valve: Node, was: float | None) -> None:
        """Several turns of one valve, such as shutting it for a reading and opening it again, count as one."""
        if self._turn and self._turn.valve is valve:
            return
        self._end_turn()
        self._turn = _Turn(valve, was)

    def _end_turn(self) -> None:
        """Allow for a turn that no reading has measured."""
        if not self._turn:
            return
        valve, was = self._turn
        self._turn = None
        if was is None or valve.setting is None or not valve.handwheel:
            self._doubt_every_reading()
        elif was != valve.setting:
            before, now = _ease_of_flow(valve, was), _ease_of_flow(valve, valve.setting)
            self._network.drift.record(valve, now / before if before else math.inf)

    def _doubt_every_reading(self) -> None:
        self._guides.update(valve for valve in self._valves.values() if valve.reading)

    def _settle(self, valve: Node) -> None:
        """Leave a valve as the rest of the run expects it: with a reading at its setting, or with none."""
        skip = self._skips.get(valve)
        if valve.reading and valve.reading.setting != valve.setting:
            self._forget_reading(valve)
        if valve.reading and valve in self._guides:
            self._weaken(valve)
        if valve.handwheel and valve not in self._known and valve.opening is not Opening.ASSUMED_OPEN:
            valve.setting_is_unconfirmed = valve.setting is not None
            if not valve.reading:
                self._forget_reading(valve)
        valve.is_set_already = valve in self.turned and valve not in self._guides and bool(valve.reading)
        if skip and not valve.is_shut:  # one that is shut is asked for again, so that it is not forgotten
            self._skip(valve, skip)

    def _skip(self, valve: Node, skip: Observation) -> None:
        if skip.quantity:
            give_up(self._session, valve, skip.skip)
        else:
            leave_out(self._session, valve, skip.skip)

    def _weaken(self, valve: Node) -> None:
        """Make a reading no more than a guide, or drop it if it is too unsure or too odd even for that."""
        drift = self._network.drift.since_reading(valve)
        is_unsure = drift.doubt > _MOST_DOUBT_OF_A_GUIDE or not FIRST_READING.holds(valve.ratio)
        self._network.drift.restamp(valve, FlowDrift(drift.factor, drift.doubt + _DOUBT_OF_A_GUIDE))
        if is_unsure and valve not in self._known:
            self._forget_reading(valve)

    def _forget_reading(self, valve: Node) -> None:
        valve.reading = None
        if valve.setting_is_unconfirmed:
            valve.setting, valve.opening = None, Opening.NOT_OPEN
            valve.setting_is_unconfirmed = False


def take_observed_reading(session: BalancingSession, valve: Node, seen: Observation) -> None:
    """Keep an earlier reading as the valve's flow, by the Kv that it was taken with."""
    gauge = replace(valve.gauge(), kv=seen.kv)
    record_reading(session, valve, Answer(value=seen.value, gauge=gauge), probing=True)


def _split_after_survey(earlier: Sequence[Observation]) -> tuple[Sequence[Observation], Sequence[Observation]]:
    """Split the work at the balance's first turn after the last valve that it read had its first reading."""
    first_readings: dict[str, int] = {}
    for place, seen in enumerate(earlier):
        if seen.flow is not None:
            first_readings.setdefault(seen.tag, place)
    for place in range(max(first_readings.values(), default=0), len(earlier)):
        if earlier[place].turned and earlier[place].is_own:
            return earlier[:place], earlier[place:]
    return earlier, ()


def _is_by_its_table(valve: Node, seen: Observation) -> bool:
    """Say whether a reading gives the flow that the run would have made of it."""
    kv = valve.standing_gauge().kv
    return not (kv and seen.kv) or math.isclose(kv, seen.kv, rel_tol=_SAME_FLOW)


def _ease_of_flow(valve: Node, setting: float) -> float:
    """Give a figure that the valve's flow goes with, so long as the pressure at its tee holds."""
    assert valve.handwheel
    if valve.handwheel.is_shut(setting):
        return 0.0
    loss = valve_dp(valve.handwheel.loss_kv(valve.handwheel.within_table(setting)), valve.goal, valve.density)
    return 1 / math.sqrt(loss + valve.series_dp)
