"""The questions put to the fit. Each runs inside a decision, so it changes nothing and gives plain numbers.

The thresholds are our own judgement, and were chosen on simulated buildings.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tabtool.hydraulics.evidence import KNOWN
from tabtool.hydraulics.plan import Demand, Plan, Valves, demand, plan, reach
from tabtool.hydraulics.valves import valve_kv

from ..shared.node import Node
from ..shared.pressure_independent import least_dp
from ..shared.pump_control import FULL_SPEED, SLOWEST
from ..shared.setting_estimates import open_loss
from .decisions import round_5sf
from .progress import Progress
from .system_model import flow_error, loss_at, pressure_error

_SURPRISE = 4.0  # standard deviations
_LEAST_DOUBT = 0.005  # of an expected reading
_MOST_MARGIN = 3.0  # around it, as a logarithm

# How far from the level a flow may be left, as a share of the way from the middle of its band to the edge.
_FIRST_ALLOWANCE = 0.15
_BRANCH_ALLOWANCE = 0.25
_SLACK_AFTER_READING = 1.25  # on that and on a terminal's, since another turn then costs another reading
_FINISHED_ALLOWANCE = 0.85  # where it would cost a trip
# Likewise, how far the level may follow a supply that is a little over.
_MOST_SHARED_EXCESS = 0.3
_MOST_EXCESS_WITH_INDEX = 0.5


class _Leeway(NamedTuple):
    """How much of the way from the middle of the band to its edge is used, to spare turns."""

    terminal: float  # how far from the level a terminal may be left without a turn
    index_short: float  # how far under it an open one may be
    shared_shortfall: float  # how far the level may follow a supply that is a little short


_KNOWN_PIPING = _Leeway(terminal=0.45, index_short=0.4, shared_shortfall=0.45)
# Here the index is often found late, and to bring all the others to it would cost a third round.
_UNKNOWN_PIPING = _Leeway(terminal=0.55, index_short=0.65, shared_shortfall=0.15)
_LARGE_MODULE = 12  # members

_UNREAD_MARGIN = 0.12  # of its loss: among several circuits not yet read, one is likely to need more than it seems
_REGULATOR_RESERVE = 0.1  # of a pressure-independent valve's least pressure
_REGULATOR_BLOCKED = 0.12  # likewise: with less than this as it is found, it is not the balance that starves it


class Advice(NamedTuple):
    """How to turn one valve."""

    setting: float | None  # None for a valve with no scale
    loss: float
    ratio_then: float  # its flow over its goal when all is done
    ratio_now: float | None  # what a valve with no scale is to show now, or None if it is to be fully open


class Expected(NamedTuple):
    """A reading about to be taken: its likeliest value, and the least and most that would be no surprise."""

    likeliest: float
    least: float
    most: float

    def holds(self, value: float) -> bool:
        return self.least <= value <= self.most


def expected(progress: Progress, valve: Node, is_flow: bool = True) -> Expected:
    fit = progress.model.fit
    value, doubt = fit.expect(progress.model.question(valve, is_flow))
    error = fit.assumptions.meter * (flow_error(valve, value) if is_flow else pressure_error(value))
    margin = math.exp(min(_SURPRISE * math.hypot(doubt, _LEAST_DOUBT, error / (value + error)), _MOST_MARGIN))
    return Expected(*map(round_5sf, (value, (value + error) / margin - error, (value + error) * margin - error)))


class Planner:
    """The plan as things stand. `at` is the valve where the technician is, which has just been read."""

    def __init__(self, progress: Progress, at: Node | None = None) -> None:
        self._progress = progress
        self._at = at
        self._model = progress.model
        self.fit = progress.model.fit
        self.circuits = self.fit.circuits()
        self._gauges = self.fit.gauges()
        # What each valve loses in the fit, over what its table says.
        self._valve_factors = self._gauges**2 * np.exp(self.fit.unknowns[self._model.evidence.now.whole_at])
        largest_module = np.bincount(self._model.evidence.parent[1:]).max()
        piping_is_unknown = not self.fit.assumptions.trust_order and largest_module >= _LARGE_MODULE
        self._leeway = _UNKNOWN_PIPING if piping_is_unknown else _KNOWN_PIPING
        self.valves = self._describe_valves()

    def _describe_valves(self) -> Valves:
        progress, nodes = self._progress, self._model.valves
        is_known = np.array([valve in progress.known for valve in nodes])
        turnable = np.array([progress.may_turn(valve) and valve.parent is not None for valve in nodes])
        margin = np.where(is_known, 0.0, _UNREAD_MARGIN * self.circuits.rest[0]) * self.circuits.layout.is_end
        served = self.circuits.layout.is_end & [valve.adjustable for valve in nodes]
        pressures = progress.session.network.piv_pressures
        for piv in progress.regulators:
            number = self._model.number[piv]
            is_blocked = (pressures.get(piv, math.inf) or 0.0) <= _REGULATOR_BLOCKED * least_dp(piv)
            served[number] = not is_blocked and not any(above.is_shut for above in piv.ancestors())
            margin[number] += _REGULATOR_RESERVE * least_dp(piv)
        is_set = is_known & turnable
        if self._at and self._is_first_visit(self._at):
            is_set[self._model.number[self._at]] = False
        return Valves(
            open_loss=np.array([open_loss(valve) for valve in nodes]) * self._valve_factors,
            turnable=turnable,
            served=served,
            is_set=is_set,
            is_open=np.array([valve.is_open for valve in nodes]),
            margin=margin,
            half_band=np.array([valve.half_band for valve in nodes]),
            allowance=np.array([self._allowance(valve) * valve.half_band for valve in nodes]),
            nearest=self._nearest_loss,
            index_short=self._leeway.index_short,
        )

    def _is_first_visit(self, valve: Node) -> bool:
        return self._progress.visits[valve] <= (valve is self._at) and not self._progress.touch_up

    def _allowance(self, valve: Node) -> float:
        progress = self._progress
        if self._is_first_visit(valve):
            return _FIRST_ALLOWANCE
        allowance = _BRANCH_ALLOWANCE if valve.children else self._leeway.terminal
        # Where the fit is rough, a turn on a third visit would set off a fourth round.
        is_third_visit = progress.pump_is_set and progress.visits[valve] > 1 + (valve is self._at)
        if is_third_visit and self._leeway is _UNKNOWN_PIPING and not progress.reads_out(valve):
            return _FINISHED_ALLOWANCE
        if valve is self._at and not progress.reads_out(valve):
            return _SLACK_AFTER_READING * allowance
        if valve in progress.due or not (progress.pump_is_set or progress.touch_up) or progress.reads_out(valve):
            return allowance
        return _FINISHED_ALLOWANCE

    # The level

    @cached_property
    def reach(self) -> float:
        """The share of the goals that the supply, as it is, gives once the system is balanced."""
        return reach(self.circuits, self.valves)

    @property
    def _head_will_suit(self) -> bool:
        """Whether the excess head is still to be taken out, by the pump's speed or at the main."""
        progress = self._progress
        main_can_take_it = progress.main is not None and progress.main.adjustable
        return not progress.pump_is_set and (progress.pump.variable_speed or main_can_take_it)

    @property
    def aim(self) -> float:
        """1, or less where the supply falls short and the water is shared."""
        session = self._progress.session
        pump = self._progress.pump
        most = self.reach * FULL_SPEED / pump.assumed_speed if self._progress.may_change_speed else self.reach
        return min(most if most < 1 - session.target.half_band / 4 else 1.0, session.target.aim)

    @property
    def level(self) -> float:
        """The ratio to bring the terminals to.

        A little too much or too little supply is shared. Correcting the others would only push the index further out.
        """
        if self._head_will_suit:
            return 1.0
        if not self.with_index:
            return self.aim
        half_band = self._progress.session.target.half_band
        lowest = self.aim - self._leeway.shared_shortfall * half_band
        return min(max(self.reach, lowest), self.aim + _MOST_SHARED_EXCESS * half_band)

    @property
    def with_index(self) -> bool:
        """Whether one way is to be left open. If not, the supply has head to spare that only valves can take."""
        session = self._progress.session
        if self._head_will_suit or (self._progress.may_change_speed and self._progress.pump.assumed_speed > SLOWEST):
            return True
        return self.reach <= 1 + _MOST_EXCESS_WITH_INDEX * session.target.half_band

    # The turns

    @cached_property
    def demand(self) -> Demand:
        return demand(self.circuits, self.valves)

    @cached_property
    def plan(self) -> Plan:
        level = self.level
        off_aim = 0.0 if self._head_will_suit else abs(level - self.aim)
        # A flow that is near enough to the level must be within its band too.
        room = np.maximum(_FINISHED_ALLOWANCE * self.valves.half_band - off_aim, 0.0)
        valves = replace(self.valves, allowance=np.minimum(self.valves.allowance, room))
        return plan(self.circuits, valves, level, self.with_index, self._head_will_suit)

    def advice(self, valve: Node, even_if_near: bool = False) -> Advice | None:
        """Say how to turn a valve, or give None if it is best left."""
        number = self._model.number[valve]
        if even_if_near:
            self.valves.allowance[number] = 0.0
        if not self.plan.turn[number] and not even_if_near:
            return None
        loss = float(self.plan.valve[number] / self._valve_factors[number])
        ratio_then = round_5sf(self.plan.ratios[number] * self._gauges[number])
        if valve.handwheel:
            return Advice(self._setting_for(number, float(self.plan.valve[number])), round_5sf(loss), ratio_then, None)
        if self.plan.valve[number] <= self.valves.open_loss[number]:
            return None if valve.is_open else Advice(None, round_5sf(loss), ratio_then, None)
        question = self._model.question(valve)
        question.stance.valve[number] = loss
        question.stance.valve_at[number] = KNOWN
        return Advice(None, round_5sf(loss), ratio_then, round_5sf(self.fit.expect(question).value / valve.goal))

    def _nearest_loss(self, number: int, loss: float) -> float:
        valve = self._model.valves[number]
        if not valve.handwheel:
            return loss
        setting = self._setting_for(number, loss)
        if setting == valve.setting:
            return float(self.circuits.valve[0, number])
        return loss_at(valve, setting) * float(self._valve_factors[number])

    def _setting_for(self, number: int, loss: float) -> float:
        valve = self._model.valves[number]
        handwheel = valve.handwheel
        assert handwheel
        loss = max(loss, self.valves.open_loss[number]) / float(self._valve_factors[number])
        kv = valve_kv(valve.goal, loss, valve.density)
        mark = handwheel.setting_for(kv)
        circuit_loss = self.circuits.rest[0, number] + self.demand.inner[number] + loss
        flow_miss = abs(loss_at(valve, mark) - loss) / circuit_loss / 2
        # Half a step is asked for only where a whole one would use up much of the band.
        if flow_miss < valve.half_band / 5:
            return mark
        if handwheel.takes_half_steps:
            return handwheel.half_step_setting_for(kv)
        # Round a branch valve open: the valves behind it can take out an excess, but cannot add flow.
        if valve.children and loss_at(valve, mark) > loss and flow_miss > valve.half_band / 3:
            return handwheel.next_wider(mark)
        return mark
