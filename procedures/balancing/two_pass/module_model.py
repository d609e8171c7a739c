"""One module's evidence: what was read in it, and how its valves stood each time. Only `fit` costs anything."""

import math
from collections.abc import Callable, Iterator
from typing import Literal, TypeVar, cast

import numpy as np

from tabtool.hydraulics.fit import Evidence, Fit, Guess, Member, Observation, Position, Supply
from tabtool.hydraulics.plan import Circuits
from tabtool.hydraulics.valves import METER_NOISE, valve_dp
from tabtool.steps import Decide, Steps

from ..shared.node import TYPICAL_COIL_DP, Valve

T = TypeVar("T")

FEED_DP = 5.0  # kPa from a partner valve to its module's first tee and back, as a first guess
_LEVEL_DP = 20.0  # what each level of the tree adds, likewise
_METER_ERROR = 0.006, 0.04  # one standard deviation: a share of the reading, plus kPa
_TABLE_ERROR, _SCALE_ERROR = 0.004, 0.03  # of a flow: a Kv table from one setting to another, and a flow scale


def decide(work: Callable[[], T]) -> Steps[T]:
    """What comes back has been through JSON: tuples are lists."""
    return cast(T, (yield Decide(work=work)).decision)


def pressure_error(dp: float) -> float:
    return math.hypot(_METER_ERROR[0] * dp, _METER_ERROR[1] if dp else METER_NOISE / 2)


class Module:
    def __init__(self, partner: Valve, closed: frozenset[str]) -> None:
        self.partner = partner
        self.valves = [v for v in partner.children if any(t.design and t.tag not in closed for t in v.terminals())]
        self.inner = {j: Module(valve, closed) for j, valve in enumerate(self.valves) if valve.children}
        self.height: int = 1 + max((module.height for module in self.inner.values()), default=0)
        self.evidence = Evidence([self._member(j) for j in range(len(self.valves))], partner.item.reverse_return)
        head = 50 + _LEVEL_DP * self.height
        # Work on the branches between two visits takes a while, in which the supply may wander.
        self.evidence.supplies.append(Supply(Guess(head, 1.0), Guess(head / 2, 0.9), 0.006 if self.inner else 0.003))
        self.state, self.visit = [0] * len(self.valves), 0
        self.measured: set[int] = set()  # those whose need of pressure is known
        self.doubted: set[int] = set()  # those whose pressure does not fit their place
        self.final_rest: dict[int, float] = {}  # a branch's loss once its own valves are as planned
        self.index: int | None = None
        self.planned_flow = 0.0
        self.head_to_come = 1.0  # by this factor the supply will rise, once turns planned elsewhere are made
        self._fit: Fit | None = None
        self._fitted = False

    def _member(self, j: int) -> Member:
        valve = self.valves[j]
        rest = valve.likely_dp
        if j in self.inner:
            rest = TYPICAL_COIL_DP + _LEVEL_DP * self.inner[j].height
        return Member(valve.goal, 0.9, [position_of(valve, rest)], change_doubt=0.04)

    def walk(self) -> Iterator["Module"]:
        yield self
        for module in self.inner.values():
            yield from module.walk()

    @property
    def round(self) -> int:
        return len(self.evidence.supplies) - 1

    @property
    def turnable(self) -> list[int]:
        """Those that will be brought to their goal: by their own valve, or by the valves that they feed."""
        return [j for j, valve in enumerate(self.valves) if valve.adjustable or any(valve.members())]

    @property
    def contenders(self) -> list[int]:
        return [j for j in self.turnable if j in self.measured]

    def position(self, j: int) -> Position:
        return self.evidence.members[j].positions[self.state[j]]

    def stand(self, j: int, position: Position) -> None:
        positions = self.evidence.members[j].positions
        if position not in positions or position.valve_doubt:
            positions.append(position)
        self.state[j], self._fitted = len(positions) - 1 - positions[::-1].index(position), False

    def turned(self, j: int, expected: float | None = None) -> None:
        """Note where its valve now stands. Of one with no scale, only the loss that was `expected` is known."""
        valve, rest = self.valves[j], self.position(j).rest
        guessed = expected and not valve.scale and not valve.is_open
        self.stand(j, Position(expected, rest, 1.0) if guessed and expected else position_of(valve, rest))

    def found(self, j: int) -> None:
        """Its valve stood as it now does all along."""
        member = self.evidence.members[j]
        member.goal = self.valves[j].goal
        member.positions = [position_of(self.valves[j], position.rest) for position in member.positions]
        self._fitted = False

    def observation(
        self, quantity: Literal["flow", "pressure"], j: int | None, value: float, error: float
    ) -> Observation:
        return Observation(quantity, j, value, error, tuple(self.state), self.round, self.visit)

    def observe(self, quantity: Literal["flow", "pressure"], j: int | None, value: float, error: float) -> None:
        self.evidence.observations.append(self.observation(quantity, j, value, error))
        self._fitted = False

    def flow_error(self, j: int, flow: float) -> float:
        valve = self.valves[j]
        if not valve.kv:
            return _SCALE_ERROR * max(flow, valve.goal / 3)
        dp, per_root_kpa = valve.signal_at(flow), valve.goal / math.sqrt(valve.signal_at(valve.goal))
        return math.hypot(per_root_kpa * pressure_error(dp) / 2 / math.sqrt(max(dp, 0.05)), _TABLE_ERROR * flow)

    def observe_reading(self, j: int) -> None:
        reading = self.valves[j].reading
        assert reading
        self.observe("flow", j, reading.flow, self.flow_error(j, reading.flow))

    def forget(self, j: int) -> None:
        self.evidence.observations = [seen for seen in self.evidence.observations if seen.member != j]
        self._fitted = False

    def loosen(self, j: int) -> None:
        """Let its latest reading stand, whatever the first pass found."""
        self.evidence.members[j].change_doubt, self._fitted = 0.7, False

    def begin_round(self, head: Guess, loss: Guess) -> None:
        self.evidence.supplies.append(self.evidence.supplies[0]._replace(head=head, loss=loss, drift=0.003))
        self._fitted = False

    @property
    def fit(self) -> Fit:
        if not self._fit or not self._fitted:
            self._fit, self._fitted = Fit(self.evidence, self._fit), True
        return self._fit

    def circuits(self, state: list[int] | None = None, final: bool = False) -> Circuits:
        fit, members, places = self.fit, self.evidence.members, list(enumerate(state or self.state))
        rests = [(final and self.final_rest.get(j)) or members[j].positions[p].rest for j, p in places]
        return Circuits(
            goals=fit.goals,
            rest=np.array([rest * fit.scale(j, self.round) for j, rest in enumerate(rests)]),
            valve=np.array([min(fit.valve(j, p, self.round), 1e9) for j, p in places]),
            pipes=fit.pipes(),
            reverse=self.evidence.reverse,
        )


def loss_at(valve: Valve, setting: float) -> float:
    assert valve.scale
    return valve_dp(valve.scale.loss_kv(setting), valve.goal, valve.density)


def position_of(valve: Valve, rest: float) -> Position:
    if valve.is_shut:
        return Position(math.inf, rest)
    if valve.scale and valve.setting is not None and valve.setting >= valve.scale.least:
        return Position(loss_at(valve, valve.setting), rest, 0.0 if valve.scale.measurement.ports_span_seat else 0.1)
    if valve.is_open and not valve.item.pressure_independent:
        return Position(valve.open_loss, rest)
    return Position(2 * valve.open_loss + FEED_DP, rest, 1.2) if valve.item.valve else Position(0.0, rest)
