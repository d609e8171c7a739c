"""The last round: read every valve as it will be left, trim the few that are out, and read again what that shifts.

The thresholds are our own judgement.
"""

import math
from itertools import pairwise

from tabtool.steps import Steps

from .node import Node
from .reading import read, refresh, take_reading
from .session import BalancingSession
from .setting_estimates import setting_for_ratio
from .skipping import attempt
from .turning import adjust_to_ratio, turn_and_read

_TRIMMING_ROUNDS = 4

# How far a flow may be from its aim without a trim, as a share of the way from the middle of the band to its limit.
_BRANCH_AT_FIRST = 0.35
_TERMINAL_AT_FIRST = 0.6
_TERMINAL_LATER = 0.85
_TERMINAL_ALREADY_TRIMMED = 0.97
# Likewise, for an open terminal that is short: when it is given more, and how near to its aim it is then brought.
_SHORT_THOUGH_OPEN = 0.95
_RAISED_TO = 0.7
_MOST_RAISE = 1.25  # the factor by which a flow is raised at one go

# A terminal casts doubt on the pump when it is this far from its aim, and this far from what was expected of it.
_FAR_OUT = 0.15
_JUMP = 0.08

_WHY_READ = "Only a reading taken as the system is left goes in the results. Later moves may have shifted the last one."
_WHY_TRIM = "It is too near the edge of the tolerance to be left."


def read_as_left(session: BalancingSession, already_trimmed: bool = False) -> Steps[None]:
    """Take the final readings. Of valves `already_trimmed`, only those at the very edge of the band are turned."""
    yield from _AsLeftRounds(session, already_trimmed).run()
    session.prompter.stage = "Finishing"
    pump_had_moved = yield from session.pump.restore_if_moved()  # the speed in the results is a reading too
    if pump_had_moved:
        yield from _AsLeftRounds(session, already_trimmed=False).run()


class _AsLeftRounds:
    """Goes round the valves until a whole round turns none. The last round allowed only reads."""

    def __init__(self, session: BalancingSession, already_trimmed: bool) -> None:
        self._session = session
        self._already_trimmed = already_trimmed
        self._given_more: set[Node] = set()

    def run(self) -> Steps[None]:
        network = self._session.network
        valves = [valve for valve in network.valves() if valve.in_section]
        valves.sort(key=lambda valve: not valve.children)  # branches first: a trim there shifts every terminal behind
        for rounds_done in range(_TRIMMING_ROUNDS + 1):
            moves_before = network.drift.moves
            yield from self._go_round({valve.tag: valve for valve in valves}, rounds_done)
            if network.drift.moves == moves_before:
                return

    def _go_round(self, valves: dict[str, Node], rounds_done: int) -> Steps[None]:
        prompter = self._session.prompter

        def visit(tag: str, number: int) -> Steps[None]:
            prompter.stage = f"Reading again, {tag}" if rounds_done else f"As left, valve {number} of {len(valves)}"
            if valves[tag].readable:
                yield from attempt(self._visit(valves[tag], rounds_done))

        yield from prompter.visit_each(list(valves), visit)

    def _visit(self, valve: Node, rounds_done: int) -> Steps[None]:
        if self._session.network.is_stale(valve):
            yield from self._read(valve)
        if rounds_done == _TRIMMING_ROUNDS or not valve.adjustable:
            return
        aim = self._session.target.aim
        error = (valve.ratio - aim) / (valve.half_band * min(aim, 1.0))
        if abs(error) > self._allowed_error(valve, rounds_done):
            yield from self._trim(valve)
            yield from self._give_more_if_short(valve)

    def _read(self, valve: Node) -> Steps[None]:
        """Read a valve. Before a terminal that is suddenly far out is trimmed, see that the pump is not the cause."""
        session = self._session
        expected = session.network.estimate(valve) if valve.reading else None
        yield from read(session, valve, _WHY_READ)
        if not expected or valve.children or not valve.adjustable:
            return
        if abs(valve.ratio - session.target.aim) > _FAR_OUT and abs(valve.ratio - expected) > _JUMP:
            pump_had_moved = yield from session.pump.check_after_surprise()
            if pump_had_moved:
                yield from take_reading(session, valve, _WHY_READ)

    def _allowed_error(self, valve: Node, rounds_done: int) -> float:
        """Give how far out a valve may be left. The first round is stricter, but not on the index path."""
        strict = not rounds_done and not self._already_trimmed and not _is_open_on_index_path(valve)
        if valve.children:
            return _BRANCH_AT_FIRST if strict else math.inf
        if strict:
            return _TERMINAL_AT_FIRST
        return _TERMINAL_ALREADY_TRIMMED if self._already_trimmed else _TERMINAL_LATER

    def _trim(self, valve: Node) -> Steps[None]:
        aim = self._session.target.aim
        if valve.is_open and valve.ratio < aim:
            return
        if valve.handwheel and setting_for_ratio(valve, aim) == valve.setting:
            return  # it is at the nearest mark already
        yield from refresh(self._session, valve, _WHY_TRIM)
        yield from adjust_to_ratio(self._session, valve, aim, _WHY_TRIM)

    def _give_more_if_short(self, valve: Node) -> Steps[None]:
        if valve.children or not valve.is_open or valve in self._given_more:
            return
        aim = self._session.target.aim
        if valve.ratio < aim - _SHORT_THOUGH_OPEN * valve.half_band:
            self._given_more.add(valve)
            factor = (aim - _RAISED_TO * valve.half_band) / valve.ratio
            yield from give_more(self._session, valve, factor, f"{valve.tag} is short of flow though fully open.")


def _is_open_on_index_path(valve: Node) -> bool:
    """Say whether it is open, and is the index of its module, as is each partner on the way to the pump."""
    partners = [above for above in valve.ancestors() if above.adjustable or not above.parent]
    return valve.is_open and all(partner.index is member for member, partner in pairwise([valve, *partners]))


def give_more(session: BalancingSession, terminal: Node, factor: float, why: str) -> Steps[None]:
    """Raise a terminal's flow: open the nearest valve that holds it back, or failing that speed up the pump."""
    factor = min(factor, _MOST_RAISE)
    worthwhile = 1 + session.target.close_enough
    for above in terminal.ancestors():
        if not above.adjustable or above.is_open:
            continue
        yield from refresh(session, above, why)
        old_ratio = above.ratio
        yield from adjust_to_ratio(session, above, old_ratio * factor, why)
        if above.handwheel and not above.is_open and old_ratio * factor / above.ratio >= worthwhile:
            # One mark too far shifts one module. Going on towards the pump would shift many.
            assert above.setting is not None
            yield from turn_and_read(session, above, above.handwheel.next_wider(above.setting), why)
        factor *= old_ratio / above.ratio
        if factor < worthwhile or not above.is_open:
            return
    yield from session.pump.scale_speed(factor, why)
