"""One module's evidence: what was read in it, and how its valves stood each time. Only `fit` costs anything.

A member is known by its `place` in the module, counted from the pump. A doubt is one standard deviation of a figure's
logarithm. The first guesses and doubts here are our own judgement.
"""

import math
from collections.abc import Callable, Iterator
from typing import Literal, TypeVar, cast

import numpy as np

from tabtool.hydraulics.fit import Evidence, Fit, Guess, Member, Observation, Position, Supply
from tabtool.hydraulics.plan import Circuits
from tabtool.hydraulics.valves import METER_NOISE, valve_dp
from tabtool.site.circuit import TYPICAL_COIL_DP
from tabtool.steps import Decide, Steps

from ..shared.node import Node
from ..shared.setting_estimates import open_loss

T = TypeVar("T")
Quantity = Literal["flow", "pressure"]

SHUT_LOSS = 1e9  # kPa: stands for the infinite loss of a shut valve

# First guesses, in kPa.
FEED_DP = 5.0  # from a partner valve to its module's first tee and back
_LEVEL_DP = 20.0  # what each level of the tree adds
_BASE_HEAD = 50  # of a module's supply, before its levels are added

# Doubts.
_HEAD_DOUBT = 1.0
_LOSS_DOUBT = 0.9  # of the supply's own loss, and of a circuit's
_CHANGE_DOUBT = 0.04  # of a circuit, from one pass to the next
_LOOSENED_CHANGE_DOUBT = 0.7
_SUPPLY_WANDER = 0.003  # from one visit to the next
_SUPPLY_WANDER_OVER_BRANCH = 0.006  # where a whole branch is worked on between two visits
_FIXED_ORIFICE_DOUBT = 0.1  # of a valve's loss, where its ports do not show it
_GUESSED_LOSS_DOUBT = 1.0  # where a valve with no scale was turned to give that loss
_UNKNOWN_LOSS_DOUBT = 1.2

# Errors of a reading, as one standard deviation.
_METER_ERROR_SHARE = 0.006
_METER_ERROR_DP = 0.04  # kPa on top of that
_TABLE_ERROR = 0.004  # of a flow, in a Kv table from one setting to another
_FLOW_SCALE_ERROR = 0.03  # of a flow that is read directly
_LEAST_DP = 0.05  # kPa; keeps the error of a flow near zero finite


def decide(work: Callable[[], T]) -> Steps[T]:
    """Have costly work done once and journalled. What comes back has been through JSON, so tuples are lists."""
    answer = yield Decide(work=work)
    return cast(T, answer.decision)


def pressure_error(dp: float) -> float:
    fixed_error = _METER_ERROR_DP if dp else METER_NOISE / 2
    return math.hypot(_METER_ERROR_SHARE * dp, fixed_error)


class ModuleModel:
    """The valves that one partner feeds, with the evidence about them and the fit of that evidence."""

    def __init__(self, partner: Node, closed_controls: frozenset[str]) -> None:
        self.partner = partner
        self.valves = [child for child in partner.children if flowing_terminals(child, closed_controls)]
        self.inner = {
            place: ModuleModel(valve, closed_controls) for place, valve in enumerate(self.valves) if valve.children
        }
        self.height: int = 1 + max((module.height for module in self.inner.values()), default=0)

        members = [self._first_guess(place) for place in range(len(self.valves))]
        self.evidence = Evidence(members, partner.item.reverse_return)
        head = _BASE_HEAD + _LEVEL_DP * self.height
        wander = _SUPPLY_WANDER_OVER_BRANCH if self.inner else _SUPPLY_WANDER
        self.evidence.supplies.append(Supply(Guess(head, _HEAD_DOUBT), Guess(head / 2, _LOSS_DOUBT), wander))

        self.state = [0] * len(self.valves)  # for each member, which of its positions it stands at
        self.visit = 0
        self.measured: set[int] = set()  # those whose need of pressure is known
        self.doubted: set[int] = set()  # those whose pressure does not fit their place
        self.final_rest: dict[int, float] = {}  # a branch's loss once its own valves are as planned
        self.index: int | None = None
        self.planned_flow = 0.0
        self.head_to_come = 1.0  # by this factor the supply will rise, once turns planned elsewhere are made
        self._fit: Fit | None = None
        self._fit_is_current = False

    def _first_guess(self, place: int) -> Member:
        valve = self.valves[place]
        rest = valve.likely_dp
        if place in self.inner:
            rest = TYPICAL_COIL_DP + _LEVEL_DP * self.inner[place].height
        return Member(valve.goal, _LOSS_DOUBT, [_position_of(valve, rest)], change_doubt=_CHANGE_DOUBT)

    def walk(self) -> Iterator["ModuleModel"]:
        """Give this module and all behind it."""
        yield self
        for module in self.inner.values():
            yield from module.walk()

    @property
    def round(self) -> int:
        """0 in the first pass, and one more each time that the supply has been changed since."""
        return len(self.evidence.supplies) - 1

    @property
    def turnable(self) -> list[int]:
        """Those that will be brought to their goal: by their own valve, or by the valves that they feed."""
        return [place for place, valve in enumerate(self.valves) if valve.adjustable or any(valve.members())]

    @property
    def contenders(self) -> list[int]:
        """Those that may be the index."""
        return [place for place in self.turnable if place in self.measured]

    # Where the valves stand

    def position(self, place: int) -> Position:
        return self.evidence.members[place].positions[self.state[place]]

    def stand(self, place: int, position: Position) -> None:
        """Put a member at a position. One whose loss is in doubt never counts as the same as an earlier one."""
        positions = self.evidence.members[place].positions
        if position not in positions or position.valve_doubt:
            positions.append(position)
        self.state[place] = max(number for number, known in enumerate(positions) if known == position)
        self._fit_is_current = False

    def note_turned(self, place: int, expected_loss: float | None = None) -> None:
        """Note where its valve now stands. Of one with no scale, only the loss that was expected is known."""
        valve = self.valves[place]
        rest = self.position(place).rest
        if expected_loss and not valve.handwheel and not valve.is_open:
            self.stand(place, Position(expected_loss, rest, _GUESSED_LOSS_DOUBT))
        else:
            self.stand(place, _position_of(valve, rest))

    def note_as_found(self, place: int) -> None:
        """Note that its valve has stood as it now does all along."""
        valve, member = self.valves[place], self.evidence.members[place]
        member.goal = valve.goal
        member.positions = [_position_of(valve, position.rest) for position in member.positions]
        self._fit_is_current = False

    # What has been read

    def observation(self, quantity: Quantity, place: int | None, value: float = 0.0, error: float = 1.0) -> Observation:
        """Give a reading as things stand now. With no value, it is one to ask the fit about."""
        return Observation(quantity, place, value, error, tuple(self.state), self.round, self.visit)

    def observe(self, quantity: Quantity, place: int | None, value: float, error: float) -> None:
        """Add a reading to the evidence. With no `place`, it is of the whole module."""
        self.evidence.observations.append(self.observation(quantity, place, value, error))
        self._fit_is_current = False

    def observe_reading(self, place: int) -> None:
        reading = self.valves[place].reading
        assert reading
        self.observe("flow", place, reading.flow, self.flow_error(place, reading.flow))

    def flow_error(self, place: int, flow: float) -> float:
        valve = self.valves[place]
        if not valve.kv:
            return _FLOW_SCALE_ERROR * max(flow, valve.goal / 3)
        dp = valve.signal_at(flow)
        flow_per_root_kpa = valve.goal / math.sqrt(valve.signal_at(valve.goal))
        from_meter = flow_per_root_kpa * pressure_error(dp) / 2 / math.sqrt(max(dp, _LEAST_DP))
        return math.hypot(from_meter, _TABLE_ERROR * flow)

    def note_repaired(self, place: int, blocked_loss: float) -> None:
        """Note that a circuit had this loss until now, and is again as unknown as before it was read."""
        member, now = self.evidence.members[place], self.position(place)
        self.evidence.observations = [seen for seen in self.evidence.observations if seen.member != place]
        self.doubted.discard(place)
        member.positions = [position._replace(rest=blocked_loss) for position in member.positions]
        self.stand(place, now)

    def loosen(self, place: int) -> None:
        """Let its latest reading stand, whatever the first pass found."""
        self.evidence.members[place].change_doubt = _LOOSENED_CHANGE_DOUBT
        self._fit_is_current = False

    def begin_round(self, head: Guess, loss: Guess) -> None:
        self.evidence.supplies.append(self.evidence.supplies[0]._replace(head=head, loss=loss, drift=_SUPPLY_WANDER))
        self._fit_is_current = False

    # What follows from it

    @property
    def fit(self) -> Fit:
        if not self._fit or not self._fit_is_current:
            self._fit = Fit(self.evidence, self._fit)
            self._fit_is_current = True
        return self._fit

    def valve_loss(self, place: int, position: int) -> float:
        return min(self.fit.valve(place, position, self.round), SHUT_LOSS)

    def circuits(self, state: list[int] | None = None, final: bool = False) -> Circuits:
        """Give the fitted circuits, as they stand or in another `state`. `final` takes each branch as planned."""
        fit = self.fit
        rests, valve_losses = [], []
        for place, position in enumerate(state or self.state):
            rest = self.evidence.members[place].positions[position].rest
            if final:
                rest = self.final_rest.get(place) or rest
            rests.append(rest * fit.scale(place, self.round))
            valve_losses.append(self.valve_loss(place, position))
        return Circuits(
            goals=fit.goals,
            rest=np.array(rests),
            valve=np.array(valve_losses),
            pipes=fit.pipes(),
            reverse=self.evidence.reverse,
        )


def flowing_terminals(node: Node, closed_controls: frozenset[str]) -> list[Node]:
    return [terminal for terminal in node.terminals() if terminal.design and terminal.tag not in closed_controls]


def loss_at(valve: Node, setting: float) -> float:
    """Give the valve's loss at this setting and its goal flow."""
    assert valve.handwheel
    return valve_dp(valve.handwheel.loss_kv(setting), valve.goal, valve.density)


def _position_of(valve: Node, rest: float) -> Position:
    handwheel = valve.handwheel
    if valve.is_shut:
        return Position(math.inf, rest)
    if handwheel and valve.setting is not None and not handwheel.is_off_table(valve.setting):
        doubt = 0.0 if handwheel.model.measurement.ports_span_seat else _FIXED_ORIFICE_DOUBT
        return Position(loss_at(valve, valve.setting), rest, doubt)
    if valve.is_open and not valve.item.pressure_independent:
        return Position(open_loss(valve), rest)
    if valve.item.valve:
        return Position(2 * open_loss(valve) + FEED_DP, rest, _UNKNOWN_LOSS_DOUBT)
    return Position(0.0, rest)
