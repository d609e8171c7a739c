"""The evidence about the valves of a section: what was read, and how they stood each time. Only `fit` costs anything.

A doubt is one standard deviation of a figure's logarithm. The first guesses and doubts here are our own judgement.
"""

import math

import numpy as np

from tabtool.hydraulics.evidence import KNOWN, Change, Evidence, Member, Observation
from tabtool.hydraulics.fit import Fit
from tabtool.hydraulics.valves import METER_NOISE, valve_dp

from ..shared.network import Network
from ..shared.node import Node
from ..shared.pressure_independent import least_dp
from ..shared.setting_estimates import open_loss
from .zones import Scope

# First guesses, in kPa.
_FEED_DP = 3.0  # in series with a branch valve
_LEVEL_DP = 25.0  # what each level of the tree adds to the head
_BASE_HEAD = 60.0
_SUPPLY_LOSS_SHARE = 0.25  # of the head

# Doubts.
_FIXED_ORIFICE_DOUBT = 0.1  # of a valve's loss, where its ports do not show it
_UNKNOWN_LOSS_DOUBT = 1.2
_OFF_TABLE_DOUBT = 3.0
_ODD_CIRCUIT_DOUBT = 1.5  # of one that has proved unlike its schedule, or has changed
_ODD_PRESSURE_DOUBT = 0.6
_ODD_GAUGE_DOUBT = 0.3
_SUPPLY_STEP_DOUBT = 0.5

# Errors of a reading, as one standard deviation.
_METER_ERROR_SHARE = 0.006
_METER_ERROR_DP = 0.04  # kPa on top of that
_TABLE_ERROR = 0.003  # of a flow, in a Kv table from one setting to another
_FLOW_SCALE_ERROR = 0.015  # of a flow that is read directly
_LEAST_DP = 0.05  # kPa; keeps the error of a flow near zero finite


class SystemModel:
    """The valves that have flow, each known to the fit by its number. Number 0 is the supply."""

    def __init__(self, network: Network, scope: Scope, speed: float) -> None:
        closed = frozenset(network.closed_controls)
        self._scope = scope
        self._has_pump = network.has_pump
        self.valves = [network.root, *(valve for valve in scope.valves(network) if _flowing_terminals(valve, closed))]
        self.number = {valve: number for number, valve in enumerate(self.valves)}
        for valve in self.valves[1:]:
            valve.goal = sum(terminal.goal for terminal in _flowing_terminals(valve, closed))
        members = [self._member(valve) for valve in self.valves[1:]]
        head = _BASE_HEAD + _LEVEL_DP * _height(scope.inlet or network.root)
        whole_flow = sum(member.goal for member in members if not member.parent)
        self.evidence = Evidence([Member(-1, whole_flow, _SUPPLY_LOSS_SHARE * head), *members], head)
        self.evidence.now.speed = speed / 100
        self.visit = 0
        self.last_flow: dict[Node, Observation] = {}
        self._scheduled_gauges = self.evidence.gauge_at.copy()
        self._fit: Fit | None = None
        for valve in self.valves[1:]:
            self.note_turned(valve)

    def _member(self, valve: Node) -> Member:
        assert valve.parent
        # The tags of a run with no pump are not a module of the schedule's, so it says nothing of their piping.
        is_scheduled_module = valve is not self._scope.inlet and (self._has_pump or bool(valve.parent.parent))
        rest = _FEED_DP if self.is_partner(valve) else valve.likely_dp + _LEVEL_DP * _height(valve)
        return Member(
            parent=self.number.get(valve.parent, 0),
            goal=valve.goal,
            rest=rest,
            on_reverse_return=valve.parent.item.reverse_return and is_scheduled_module,
            regulates=valve.item.pressure_independent,
            in_order=is_scheduled_module and not valve.parent.item.order_unknown,
        )

    def is_partner(self, valve: Node) -> bool:
        """Say whether the valves that it feeds are in this model."""
        return bool(valve.children) and valve not in self._scope.zones

    @property
    def fit(self) -> Fit:
        if not self._fit:
            self._fit = Fit(self.evidence)
        self._fit.update()
        return self._fit

    # Where the valves stand

    def note_turned(self, valve: Node, expected_loss: float | None = None) -> None:
        """Note where a valve now stands. Of one with no scale, only the loss that was expected is known."""
        loss, doubt = _loss_and_doubt(valve)
        if expected_loss and not valve.handwheel and not valve.is_open:
            loss = expected_loss
        number, now = self.number[valve], self.evidence.now
        if loss != now.valve[number] or not valve.handwheel:
            now.valve[number] = loss
            now.valve_at[number] = self.evidence.unknown(1.0, doubt) if doubt else KNOWN

    def note_as_found(self, valve: Node, had_to_turn: bool = False) -> None:
        """Note where a valve has really stood all along. If it `had_to_turn`, that was shut or off its table."""
        number, now = self.number[valve], self.evidence.now
        supposed = now.valve[number]
        if _loss_and_doubt(valve)[0] == supposed and not had_to_turn:
            return
        was_in_doubt = now.valve_at[number] != KNOWN
        self.note_turned(valve)
        loss, factor = now.valve[number], now.valve_at[number]
        if had_to_turn and valve.as_found_flow == 0:
            loss, factor = math.inf, KNOWN
        elif had_to_turn:
            factor = self.evidence.unknown(1.0, _OFF_TABLE_DOUBT)
        for seen in self.evidence.observations:
            if seen.stance.valve[number] == supposed:
                seen.stance.valve[number] = loss
                seen.stance.valve_at[number] = factor
        if had_to_turn or not was_in_doubt:  # otherwise the fit was only vague, and can catch up in its own time
            self.evidence.revision += 1

    def note_speed(self, speed: float) -> None:
        self.evidence.now.speed = speed / 100

    def note_speed_had_changed(self, change: Change) -> None:
        """Note a change of speed that nobody saw, by giving each reading its expected share of it."""
        for seen in self.evidence.observations:
            seen.stance.speed *= math.exp(change.size / 2 * change.chance_by(np.array([seen.visit]))[0])
        self.evidence.changes.append(change)
        self.evidence.revision += 1

    def note_supply_changed(self, since_visit: int, doubt: float = _SUPPLY_STEP_DOUBT) -> None:
        """Note that the supply's head changed by an unknown amount."""
        factor = self.evidence.unknown(1.0, doubt)
        for stance in self.evidence.stances(since_visit):
            stance.head_at += (factor,)
        self.evidence.revision += 1

    @property
    def supply_is_unread(self) -> bool:
        """Whether nothing has been read since the supply changed by an unknown amount."""
        return not any(seen.stance.head_at == self.evidence.now.head_at for seen in self.evidence.observations[-1:])

    # Circuits that are not as they seemed

    def doubt_circuit(self, valve: Node, since_visit: int | None, guess: float | None = None) -> int:
        """Let the readings alone tell a circuit's loss, from a visit or from now. Give the unknown that it had."""
        number, evidence = self.number[valve], self.evidence
        old = int(evidence.now.rest_at[number])
        new = evidence.unknown(guess or math.exp(evidence.guesses[old]), _ODD_CIRCUIT_DOUBT)
        evidence.now.rest_at[number] = new
        if since_visit is not None:
            for stance in evidence.stances(since_visit):
                if stance.rest_at[number] == old:
                    stance.rest_at[number] = new
            evidence.revision += 1
        return old

    def restore_circuit(self, valve: Node, old: int) -> None:
        """Note that a circuit is once more as it was."""
        self.evidence.now.rest_at[self.number[valve]] = old

    def doubt_pressure(self, valve: Node) -> int:
        """Let a circuit's readings from now on be out of step with its earlier ones. Give the unknown that it had."""
        number, now = self.number[valve], self.evidence.now
        old = int(now.whole_at[number])
        now.whole_at[number] = self.evidence.unknown(1.0, _ODD_PRESSURE_DOUBT)
        return old

    def trust_pressure(self, valve: Node, old: int, since_visit: int) -> None:
        """Take back that doubt."""
        for stance in self.evidence.stances(since_visit):
            stance.whole_at[self.number[valve]] = old
        self.evidence.revision += 1

    def doubt_gauge(self, partner: Node) -> None:
        """Let a branch valve's readings be out of step with its terminals'."""
        self.evidence.gauge_at[self.number[partner]] = self.evidence.unknown(1.0, _ODD_GAUGE_DOUBT)
        self.evidence.revision += 1

    def moved(self, valve: Node, partner: Node) -> Evidence:
        """Give the evidence as it would be with a terminal on another branch."""
        number, owner = self.number[valve], self.number[partner]
        evidence = self.evidence.copy()
        both = [evidence.parent[number], owner]
        evidence.gauge_at[both] = self._scheduled_gauges[both]
        evidence.parent[number] = owner
        evidence.in_order[number] = False
        evidence.revision += 1
        return evidence

    def move(self, valve: Node, partner: Node) -> None:
        vars(self.evidence).update(vars(self.moved(valve, partner)))

    # What has been read

    def question(self, valve: Node, is_flow: bool = True, value: float = 0.0) -> Observation:
        """Give a reading as things stand now. With no value, it is one to ask the fit about."""
        error = flow_error(valve, value) if is_flow else pressure_error(value)
        return Observation(self.number[valve], is_flow, value, error, self.visit, self.evidence.now.copy())

    def observe_flow(self, valve: Node, least_error: float = 0.0) -> None:
        assert valve.reading
        seen = self.question(valve, True, valve.reading.flow)
        self.last_flow[valve] = seen._replace(error=max(seen.error, least_error))
        self.evidence.observations.append(self.last_flow[valve])

    def observe_pressure(self, valve: Node, dp: float) -> None:
        self.evidence.observations.append(self.question(valve, False, dp))

    def has_readings_since(self, visit: int) -> bool:
        return any(seen.visit > visit for seen in self.evidence.observations[-1:])

    def forget_readings(self, valve: Node) -> None:
        number = self.number[valve]
        self.evidence.observations = [seen for seen in self.evidence.observations if seen.node != number]
        self.evidence.revision += 1


def _height(node: Node) -> int:
    return max((1 + _height(child) for child in node.children), default=0)


def _flowing_terminals(node: Node, closed_controls: frozenset[str]) -> list[Node]:
    return [terminal for terminal in node.terminals() if terminal.design and terminal.tag not in closed_controls]


def loss_at(valve: Node, setting: float) -> float:
    """Give the valve's loss at this setting and its goal flow."""
    assert valve.handwheel
    return valve_dp(valve.handwheel.loss_kv(setting), valve.goal, valve.density)


def _loss_and_doubt(valve: Node) -> tuple[float, float]:
    handwheel = valve.handwheel
    if valve.is_shut:
        return math.inf, 0.0
    if valve.item.pressure_independent:
        return least_dp(valve), 0.0
    if handwheel and valve.setting is not None and not handwheel.is_off_table(valve.setting):
        doubt = 0.0 if handwheel.model.measurement.ports_span_seat else _FIXED_ORIFICE_DOUBT
        return loss_at(valve, valve.setting), doubt
    if valve.is_open:
        return open_loss(valve), 0.0
    if valve.item.valve or valve.model:
        return 2 * open_loss(valve) + _FEED_DP, _UNKNOWN_LOSS_DOUBT
    return 0.0, 0.0


def pressure_error(dp: float) -> float:
    fixed_error = _METER_ERROR_DP if dp else METER_NOISE / 2
    return math.hypot(_METER_ERROR_SHARE * dp, fixed_error)


def flow_error(valve: Node, flow: float) -> float:
    if not valve.kv or (valve.reading and valve.reading.dp is None):
        return _FLOW_SCALE_ERROR * max(flow, valve.goal / 3)
    dp = valve.signal_at(flow)
    flow_per_root_kpa = valve.goal / math.sqrt(valve.signal_at(valve.goal))
    from_meter = flow_per_root_kpa * pressure_error(dp) / 2 / math.sqrt(max(dp, _LEAST_DP))
    return math.hypot(from_meter, _TABLE_ERROR * flow)
