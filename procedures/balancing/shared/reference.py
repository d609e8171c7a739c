"""The reference valve of the classical methods, and matching the other members of a module to it.

Turning a valve changes all beyond it alike. So the work goes from the far end towards the pump, and the farthest valve
stands for all those already set. The thresholds are our own judgement.
"""

from collections.abc import Callable

from tabtool.steps import Steps

from ...common.guide import PutOff
from .module_round import find_index
from .node import Node
from .reading import read, refresh
from .session import BalancingSession
from .skipping import Skipped, attempt
from .turning import adjust_to_ratio, open_fully

_MOST_PASSES = 3  # along one module
_LOWEST_LEVEL = 0.2  # of its flow: the furthest that the reference is turned down at one go
# As multiples of what is close enough at one valve:
_DOUBT_WORTH_A_TRIP = 0.6  # with one meter, the reference is read again only when it is less sure than this
_STILL_MATCHED = 2  # a valve that was set before a pause is left alone if it seems no further out than this
_WRONG_LEVEL = 2.5  # an open valve further than this from the reference shows that the level was misjudged


class Reference:
    """The farthest member of a module, for one pass along it. A second meter, if there is one, hangs on it."""

    def __init__(self, session: BalancingSession, partner: Node) -> None:
        self._session = session
        self._partner = partner
        self._members = list(partner.members())
        self.valve = self._members[-1]
        self.has_own_meter = session.brief.meters > 1 and self.valve.quantity == "dp"

    @property
    def ratio(self) -> float:
        return self._session.network.estimate(self.valve)

    def valves_to_match(self) -> list[Node]:
        """Give the other members, from the far end towards the pump."""
        return list(reversed(self._members[:-1]))

    def bring_to_index_level(self) -> Steps[None]:
        """Open the index fully, and turn the reference down to the level that the index will have."""
        session, index = self._session, self._partner.index
        assert index
        yield from open_fully(session, index, "The least favoured valve stays fully open, so that no head is wasted.")
        if index is self.valve:
            return
        factor = self._factor_to_level_of(index)
        if abs(factor - 1) <= session.target.close_enough:
            return
        why = f"{index.tag} is the least favoured here, so the far valve comes down to its level to serve as reference."
        yield from refresh(session, self.valve, why)
        level = session.network.meeting_point(self.valve, index, self.valve.ratio * max(factor, _LOWEST_LEVEL))
        yield from adjust_to_ratio(session, self.valve, level, why)

    def _factor_to_level_of(self, index: Node) -> float:
        """Give the index's ratio over the reference's, allowing for what the valves between them will give up."""
        network = self._session.network
        factor = network.estimate(index) / self.ratio
        for between in self._members[self._members.index(index) + 1 : -1]:
            given_up = network.estimate(between) / network.estimate(index) - 1
            gain_over_index = network.drift.coupling(between, self.valve) - network.drift.coupling(between, index)
            factor *= 1 - given_up * gain_over_index
        return factor

    def read(self) -> Steps[None]:
        """Read the reference if it may have shifted. With its own meter that costs no trip, so any move is enough."""
        session = self._session
        why = "The reference stands for all the valves already set, and the next valve is matched to it."
        if not self.has_own_meter:
            yield from refresh(session, self.valve, why, session.target.close_enough * _DOUBT_WORTH_A_TRIP)
            return
        if session.second_meter_on is not self.valve:
            yield from read(session, self.valve, why, meter=2)
        yield from refresh(session, self.valve, why, meter=2)

    def match(self, valve: Node) -> Steps[bool]:
        """Bring a valve to the reference's per cent of design. Say whether it was done, or the valve was skipped.

        The pass cannot go on without its index, its reference or a branch, so a skip of those is passed on.
        """
        matched = yield from attempt(self._turn_to_match(valve))
        if not matched and (valve is self._partner.index or valve.children or not self.valve.adjustable):
            raise Skipped
        return matched

    def _turn_to_match(self, valve: Node) -> Steps[None]:
        session = self._session
        why = (
            f"At the same per cent of design as {self.valve.tag}, the reference, "
            "it will keep in step with it from now on."
        )
        if self._is_matched_already(valve):
            return
        yield from refresh(session, valve, why)
        if valve is self._partner.index:
            return  # it stays open
        for _ in range(2):
            level = session.network.meeting_point(valve, self.valve, self.ratio)
            turned = yield from adjust_to_ratio(session, valve, level, why, tries=2)
            if not turned:
                return
            if self.has_own_meter:
                yield from self.read()

    def _is_matched_already(self, valve: Node) -> bool:
        if not valve.is_set_already or valve.is_open:
            return False
        miss = abs(self._session.network.estimate(valve) / self.ratio - 1)
        return miss <= _STILL_MATCHED * self._session.target.close_enough

    def check_level(self, valve: Node, last_pass: bool) -> bool:
        """Say whether the pass may go on after matching this valve, and make it the index if it proves to be.

        A valve that is fully open and still far from the reference shows that all beyond it are at the wrong level.
        """
        session, partner = self._session, self._partner
        assert partner.index
        error = valve.ratio / self.ratio - 1
        if not valve.is_open or (error >= 0 and valve is not partner.index):
            return True
        if valve.ratio <= session.network.estimate(partner.index):
            partner.index = valve
        if last_pass or abs(error) <= _WRONG_LEVEL * session.target.close_enough:
            return True
        partner.index = valve
        side = "below" if error < 0 else "above"
        session.prompter.warn(
            f"{valve.tag} is {side} the reference though fully open, so the valves beyond it are set again."
        )
        return False


ReadyReference = Callable[[Reference], Steps[None]]


def match_module(session: BalancingSession, partner: Node, ready_reference: ReadyReference) -> Steps[None]:
    """Bring a module into proportion, going on from where it was put off. `ready_reference` comes before each valve."""
    if partner.unmatched is None:
        out_of_proportion = yield from find_index(session, partner)
        if not out_of_proportion:
            return
    for number in range(1, _MOST_PASSES + 1):
        finished = yield from _make_pass(session, partner, ready_reference, last_pass=number == _MOST_PASSES)
        if finished:
            return
        partner.unmatched = None


def _make_pass(
    session: BalancingSession, partner: Node, ready_reference: ReadyReference, last_pass: bool
) -> Steps[bool]:
    """Make one pass along a module. Say whether it came to its end, or has to start again at another level.

    A valve that is put off is passed by, and the module is put off when only such valves are left.
    """
    reference = Reference(session, partner)
    if partner.unmatched is None:
        yield from reference.bring_to_index_level()
        partner.unmatched = reference.valves_to_match()
    for valve in list(partner.unmatched):
        yield from ready_reference(reference)
        try:
            matched = yield from reference.match(valve)
        except PutOff:
            continue
        partner.unmatched.remove(valve)
        if matched and not reference.check_level(valve, last_pass):
            return False
    if partner.unmatched:
        raise PutOff
    return True
