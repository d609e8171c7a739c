"""Fitting one module's resistances to the readings taken in it.

While a module is worked on nothing outside it moves, so the rest of the building is a head behind a resistance, and a
finished branch within it is one more resistance. The unknowns are the logarithms of those and of the pipes between the
tees. Gauss-Newton fits the logarithm of each reading, solved in the valve state that it was taken in; all states are
solved together, and one more linear pass, the adjoint, gives every reading's gradient.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .tree import BACK, OWN, SUPPLY, Floats, Tree

EXPONENT = 1.9  # of the flow, in all losses but a valve's
# The first guesses and the limits below are our own, and were chosen on simulated buildings.
_PIPE = 1.5  # kPa each way between two tees at design flow
_PIPES_DOUBT = 0.9  # the standard deviation of the logarithm of all a module's pipes together
_PIPE_DOUBT = 0.5  # and of each by itself
_MOST_STEPS = 25
_SETTLED = 0.003  # a step that moves no logarithm by this much is the last
_LONGEST_STEP = 1.0  # in any logarithm
_LEAST_RATIO = 0.05  # of the goal flow: nearer to rest, a slope says little of a loss
_OUTLIER = 3.5  # standard deviations, from which a reading counts for less
# Where some reading stays that far out: Huber's weights find the majority, and the last then drops what disagrees.
_WEIGHINGS: tuple[Callable[[Floats], Floats], ...] = (
    np.ones_like,
    lambda out: 1 / np.maximum(out, 1.0),
    lambda out: 1 / (1 + out**4),
)

# The name of an unknown: what it is, then whose. Each is the logarithm of a factor on a first guess.
#   ("rest", member)              a member's loss, but for its valve
#   ("valve", member, position)   its valve's loss in one position
#   ("change", member, round)     how its whole loss has changed since the first round
#   ("pipes",)                    all the module's pipes
#   ("pipe", member), ("back", member)   one length of main; "back" only on reverse return
#   ("head", round), ("loss", round)     the supply
#   ("drift", round, visit)       the supply's head, from the visit before
Name = tuple[Any, ...]
_NOWHERE = -1  # the last place in the vector of unknowns is always zero, and stands for any that is not fitted


class Guess(NamedTuple):
    """A value, and how unsure it is."""

    value: float
    doubt: float  # the standard deviation of its logarithm


class Position(NamedTuple):
    """How a member stands: each loss is in kPa at the member's goal flow. A shut valve's is infinite."""

    valve: float
    rest: float
    valve_doubt: float = 0.0


@dataclass
class Member:
    """One circuit of a module, with every position that its valve has been in."""

    goal: float  # its flow, in l/s
    rest_doubt: float
    positions: list[Position]
    change_doubt: float = 0.03  # how far its loss may differ, on a later round, from what the first round found


class Supply(NamedTuple):
    """What feeds the module during one round: a head, less a loss that is in kPa at the members' goal flows."""

    head: Guess
    loss: Guess
    drift: float  # of the head, from one visit to the next


class Observation(NamedTuple):
    """One reading, and the state of the module when it was taken."""

    quantity: Literal["flow", "pressure"]  # the pressure is that across a shut valve
    member: int | None  # None: the whole module
    value: float
    error: float  # one standard deviation
    state: tuple[int, ...]  # which of its positions each member is in
    round: int
    visit: int


@dataclass
class Evidence:
    """All that is known of a module. It has one supply for each round of visits."""

    members: list[Member]
    reverse: bool
    supplies: list[Supply] = field(default_factory=list)
    observations: list[Observation] = field(default_factory=list)


class Fit:
    """The losses that best explain a module's readings.

    A `near` fit of the same module, on fewer readings, only saves steps.
    """

    def __init__(self, evidence: Evidence, near: "Fit | None" = None) -> None:
        self.evidence = evidence
        self.goals = np.array([member.goal for member in evidence.members])
        self._doubts = _unknowns(evidence)
        self._place = {name: place for place, name in enumerate(self._doubts)}
        self._theta = np.array([near._value(name) if near else 0.0 for name in self._doubts] + [0.0])
        prior = np.array(list(self._doubts.values())) ** -2.0
        self._information = np.diag(prior)
        self.surprises = np.zeros(0)  # how far each reading lies from the fit, in standard deviations
        if evidence.observations:
            self._settle(prior)

    def _settle(self, prior: Floats) -> None:
        """Take Gauss-Newton steps until they are small, and again with other weights while a reading stays far out."""
        evidence = self.evidence
        copies = _Copies(self, evidence.observations)
        # Each reading's error is added before its logarithm is taken, so that a reading of zero has one.
        seen = np.array([observation.value for observation in evidence.observations]) + copies.errors
        sureness = seen / copies.errors
        for weigh in _WEIGHINGS:
            for _ in range(_MOST_STEPS):
                predicted, gradient = copies.predict()
                self.surprises = np.log(seen / (predicted + copies.errors)) * sureness
                design = gradient * (sureness / (predicted + copies.errors))[:, None]
                weighted = design.T * weigh(np.abs(self.surprises) / _OUTLIER)
                self._information = weighted @ design + np.diag(prior)
                step = np.linalg.solve(self._information, weighted @ self.surprises - prior * self._theta[:-1])
                longest = np.abs(step).max()
                self._theta[:-1] += step / max(longest / _LONGEST_STEP, 1.0)
                if longest < _SETTLED:
                    break
            if np.abs(self.surprises).max() < _OUTLIER:
                return

    def _value(self, name: Name) -> float:
        return float(self._theta[self._place.get(name, _NOWHERE)])

    def doubt(self, name: Name) -> float:
        """Give the standard deviation of one unknown, such as `("rest", 2)` or `("loss", 0)`."""
        unit = np.eye(1, len(self._doubts), self._place[name])[0]
        return math.sqrt(np.linalg.solve(self._information, unit) @ unit)

    def expect(self, observations: Sequence[Observation]) -> list[Guess]:
        """Predict what each would read, and how unsure of that the fit is. Their own values are not used."""
        copies = _Copies(self, observations)
        predicted, gradient = copies.predict()
        variance = np.einsum("ij,ji->i", gradient, np.linalg.solve(self._information, gradient.T))
        doubts = np.sqrt(variance) / np.maximum(predicted, 1e-9)
        return [Guess(float(value), float(doubt)) for value, doubt in zip(predicted, doubts, strict=True)]

    def seen_from(self, now: Observation) -> tuple[float, float]:
        """Give the supply's head and loss as one member sees them, its neighbours included, at its goal flow."""
        assert now.member is not None
        copies = _Copies(self, [now])
        flow = float(copies.predict()[0][0])
        slope = float(copies.upstream_slope()[0])
        ratio = max(flow / self.goals[now.member], _LEAST_RATIO)
        loss = slope * self.goals[now.member] / EXPONENT / ratio ** (EXPONENT - 1)
        position = now.state[now.member]
        rest = self.evidence.members[now.member].positions[position].rest * self.scale(now.member, now.round)
        head = (loss + rest) * ratio**EXPONENT + self.valve(now.member, position, now.round) * ratio**2
        return float(head), float(loss)

    def scale(self, member: int, round: int) -> float:
        """Give a member's real loss, but for its valve, over the loss that its positions state."""
        return math.exp(self._value(("rest", member)) + self._value(("change", member, round)))

    def valve(self, member: int, position: int, round: int) -> float:
        """Give the real loss of a member's valve in one position, in kPa at its goal flow."""
        stated = self.evidence.members[member].positions[position].valve
        return stated * math.exp(self._value(("valve", member, position)) + self._value(("change", member, round)))

    def pipes(self) -> Floats:
        """Give the loss in each member's supply and return main, in kPa at the members' goal flows."""
        factors = np.exp(self._theta[self._pipe_places()] + self._value(("pipes",)))
        pipes: Floats = _PIPE * factors * self._pipes_counted()
        return pipes

    def supply(self, round: int) -> tuple[float, float]:
        """Give a round's latest head, and its loss."""
        drift = sum(self._value(name) for name in self._doubts if name[:2] == ("drift", round))
        head, loss, _ = self.evidence.supplies[round]
        head_factor = math.exp(self._value(("head", round)) + drift)
        loss_factor = math.exp(self._value(("loss", round)))
        return head.value * head_factor, loss.value * loss_factor

    def _pipe_places(self) -> NDArray[np.intp]:
        back = "back" if self.evidence.reverse else "pipe"
        return np.array(
            [[self._place.get((run, n), _NOWHERE) for n in range(len(self.goals))] for run in ("pipe", back)]
        )

    def _pipes_counted(self) -> Floats:
        """Mark with 0 the pipes that carry the module's whole flow. They cannot be told from the supply."""
        counted = np.ones((2, len(self.goals)))
        last_return = -1 if self.evidence.reverse else 0
        counted[0, 0] = 0
        counted[1, last_return] = 0
        return counted


def _unknowns(evidence: Evidence) -> Mapping[Name, float]:
    """Name every unknown, with the standard deviation that it has before any reading."""
    doubts: dict[Name, float] = {("pipes",): _PIPES_DOUBT}
    for n, member in enumerate(evidence.members):
        doubts |= {("rest", n): member.rest_doubt, ("pipe", n): _PIPE_DOUBT}
        if evidence.reverse:
            doubts["back", n] = _PIPE_DOUBT
        doubts |= {("change", n, round): member.change_doubt for round in range(1, len(evidence.supplies))}
        doubts |= {("valve", n, p): at.valve_doubt for p, at in enumerate(member.positions) if at.valve_doubt}
    for round, supply in enumerate(evidence.supplies):
        doubts |= {("head", round): supply.head.doubt, ("loss", round): supply.loss.doubt}
    for observation in evidence.observations:
        doubts["drift", observation.round, observation.visit] = evidence.supplies[observation.round].drift
    return doubts


def pipe_flows(flows: Floats, reverse: bool) -> Floats:
    """Give the flow in each member's supply and return main."""
    passed = np.cumsum(flows)
    onward = passed[-1] - passed + flows
    return np.stack((onward, passed if reverse else onward))


class Laws(NamedTuple):
    """A tree's losses at its `rated` flows: each run's by the `power` law, each valve's by the `square`, less heads."""

    rated: Floats
    power: Floats
    square: Floats
    head: Floats

    def parts(self, flow: Floats) -> tuple[Floats, Floats]:
        """Give each run's loss, and apart from it each valve's."""
        load = flow / self.rated
        return self.power * load * np.abs(load) ** (EXPONENT - 1), self.square * load[OWN] * np.abs(load[OWN])

    def losses(self, flow: Floats) -> Floats:
        loss, valves = self.parts(flow)
        loss[OWN] += valves - self.head
        return loss


class _Copies:
    """One copy of the module for each observation, in the state that it was taken in."""

    def __init__(self, fit: Fit, observations: Sequence[Observation]) -> None:
        self._fit = fit
        self.errors = np.array([observation.error for observation in observations])
        self._is_pressure = np.array([observation.quantity == "pressure" for observation in observations])
        self._lay_out_tree(observations)
        self._gather_members(observations)
        self._gather_supplies(observations)
        self._flow = self._rated

    def _lay_out_tree(self, observations: Sequence[Observation]) -> None:
        """Make one tree of all the copies: first each copy's supply, and then the members of each in turn."""
        goals = self._fit.goals
        reverse = self._fit.evidence.reverse
        rows, members = self._shape = len(observations), len(goals)
        parents = np.concatenate((np.full(rows, -1), np.repeat(np.arange(rows), members)))
        self._tree = Tree(parents, np.full(len(parents), reverse))
        self._node = np.array(
            [
                row if seen.member is None else rows + row * members + seen.member
                for row, seen in enumerate(observations)
            ]
        )
        rated = np.vstack((goals, pipe_flows(goals, reverse)))
        self._rated = np.hstack((np.full((3, rows), goals.sum()), np.tile(rated, rows)))

    def _gather_members(self, observations: Sequence[Observation]) -> None:
        """Find each copy's stated losses. Each `_at` holds the places of their unknowns in the fit's vector."""
        evidence = self._fit.evidence
        place = self._fit._place
        rows, members = self._shape
        # All members' positions in one list, and which of them each member of each copy is in.
        positions = [(j, p) for j, member in enumerate(evidence.members) for p in range(len(member.positions))]
        starts = np.cumsum([0, *(len(member.positions) for member in evidence.members)])[:-1]
        chosen = np.array([observation.state for observation in observations]) + starts
        valve, self._rest, _ = np.array([evidence.members[j].positions[p] for j, p in positions]).T[:, chosen]
        shut = np.isinf(valve)
        self._valve = np.where(shut, 0.0, valve)
        self._shut = np.concatenate((np.zeros(rows, bool), shut.ravel()))

        self._valve_at = np.array([place.get(("valve", j, p), _NOWHERE) for j, p in positions])[chosen]
        self._rest_at = np.array([place["rest", j] for j in range(members)])
        changes = [
            [place.get(("change", j, round), _NOWHERE) for j in range(members)]
            for round in range(len(evidence.supplies))
        ]
        self._change_at = np.array(changes)[[observation.round for observation in observations]]
        self._pipe_at = self._fit._pipe_places()

    def _gather_supplies(self, observations: Sequence[Observation]) -> None:
        """Find each copy's supply, and the drifts of its head up to the visit that it was read on."""
        supplies = self._fit.evidence.supplies
        place = self._fit._place
        rounds = np.array([observation.round for observation in observations])
        visits = np.array([observation.visit for observation in observations])
        self._head, self._loss = np.array([(supply.head.value, supply.loss.value) for supply in supplies]).T[:, rounds]
        self._head_at = np.array([place["head", round] for round in range(len(supplies))])[rounds]
        self._loss_at = np.array([place["loss", round] for round in range(len(supplies))])[rounds]
        drifts = [(at, *name[1:]) for name, at in place.items() if name[0] == "drift"]
        self._drift_at, drift_round, drift_visit = np.array(drifts, np.intp).reshape(-1, 3).T
        self._drifted = (drift_round == rounds[:, None]) & (drift_visit <= visits[:, None])

    def predict(self) -> tuple[Floats, Floats]:
        """Give each observation's value, and its gradient in the unknowns."""
        laws = self._laws()
        self._flow, dp, self._slope = self._tree.solve(laws.losses, self._shut, self._flow)
        # The network is reciprocal: a reading answers to a loss anywhere as the flow there answers to a push here.
        push = np.zeros_like(laws.power)
        push[OWN, self._node] = -1.0 * ~self._is_pressure
        drawn = np.zeros_like(laws.square)
        drawn[self._node] = self._is_pressure
        self._response = self._tree.linear(push, self._slope, self._shut, drawn)[0]
        predicted = np.where(self._is_pressure, dp[self._node], self._flow[OWN, self._node])
        return np.maximum(predicted, 0.0), self._gradient(laws)

    def _laws(self) -> Laws:
        """Give every copy's losses and head, at the present values of the unknowns."""
        theta = self._fit._theta
        rows, _ = self._shape
        power = np.zeros_like(self._rated)
        square = np.zeros_like(self._rated[OWN])
        head = np.zeros_like(square)
        head[:rows] = self._head * np.exp(theta[self._head_at] + self._drifted @ theta[self._drift_at])
        power[OWN, :rows] = self._loss * np.exp(theta[self._loss_at])
        power[OWN, rows:] = (self._rest * np.exp(theta[self._rest_at] + theta[self._change_at])).ravel()
        power[SUPPLY:, rows:] = np.tile(self._fit.pipes(), rows)
        square[rows:] = (self._valve * np.exp(theta[self._valve_at] + theta[self._change_at])).ravel()
        return Laws(self._rated, power, square, head)

    def _gradient(self, laws: Laws) -> Floats:
        """Give each reading's gradient. An unknown is a logarithm, so a loss's derivative in it is that loss."""
        rows, members = self._shape
        loss, valves = laws.parts(self._flow)
        by_power = -self._response * loss
        by_valve = (-self._response[OWN] * valves)[rows:].reshape(rows, members)
        by_rest = by_power[OWN, rows:].reshape(rows, members)
        by_pipe = by_power[SUPPLY:, rows:].reshape(2, rows, members)
        by_head = (self._response[OWN] * laws.head)[:rows]

        gradient = np.zeros((rows, len(self._fit._theta)))
        each = np.arange(rows)
        gradient[:, self._rest_at] = by_rest
        gradient[each[:, None], self._valve_at] = by_valve
        gradient[each[:, None], self._change_at] = by_rest + by_valve
        gradient[:, self._pipe_at[0]] = by_pipe[SUPPLY - 1]
        gradient[:, self._pipe_at[1]] += by_pipe[BACK - 1]
        gradient[:, self._fit._place["pipes",]] = by_pipe.sum(axis=(0, 2))
        gradient[each, self._head_at] = by_head
        gradient[each, self._loss_at] = by_power[OWN, :rows]
        gradient[:, self._drift_at] = self._drifted * by_head[:, None]
        return gradient[:, :_NOWHERE]

    def upstream_slope(self) -> Floats:
        """Give the slope of all that is in series with each observed member, in kPa per l/s."""
        slope: Floats = 1 / np.maximum(self._response[OWN, self._node], 1e-12) - self._slope[OWN, self._node]
        return np.maximum(slope, 0.0)
