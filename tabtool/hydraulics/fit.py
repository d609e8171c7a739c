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

from .tree import BACK, OWN, SUPPLY, Floats, Tree

EXPONENT = 1.9  # of the flow, in all losses but a valve's
_PIPE = 1.5  # kPa each way between two tees at design flow, as a first guess
_PIPES_DOUBT, _PIPE_DOUBT = 0.9, 0.5  # standard deviations of logarithms: of all a module's pipes, and of each
_MOST_STEPS, _SETTLED, _LONGEST_STEP = 25, 0.003, 1.0
_OUTLIER = 3.5  # standard deviations, from which a reading counts for less
# Where some reading stays that far out: Huber's weights find the majority, and the last then drops what disagrees.
_WEIGHINGS: tuple[Callable[[Floats], Floats], ...] = (
    np.ones_like,
    lambda out: 1 / np.maximum(out, 1.0),
    lambda out: 1 / (1 + out**4),
)

Name = tuple[Any, ...]  # of an unknown: what it is, then whose


class Guess(NamedTuple):
    value: float
    doubt: float  # the standard deviation of its logarithm


class Position(NamedTuple):
    """How a member stands: each loss is in kPa at the member's goal flow. A shut valve's is infinite."""

    valve: float
    rest: float
    valve_doubt: float = 0.0


@dataclass
class Member:
    goal: float
    rest_doubt: float
    positions: list[Position]
    change_doubt: float = 0.03  # how far its loss may differ, on a later round, from what the first round found


class Supply(NamedTuple):
    """What feeds the module during one round: a head, less a loss that is in kPa at the members' goal flows."""

    head: Guess
    loss: Guess
    drift: float  # of the head, from one visit to the next


class Observation(NamedTuple):
    quantity: Literal["flow", "pressure"]  # the pressure is that across a shut valve
    member: int | None  # None: the whole module
    value: float
    error: float  # one standard deviation
    state: tuple[int, ...]  # which of its positions each member is in
    round: int
    visit: int


@dataclass
class Evidence:
    members: list[Member]
    reverse: bool
    supplies: list[Supply] = field(default_factory=list)
    observations: list[Observation] = field(default_factory=list)


class Fit:
    """A `near` fit of the same module, on fewer readings, only saves steps."""

    def __init__(self, evidence: Evidence, near: "Fit | None" = None) -> None:
        self.evidence, self.goals = evidence, np.array([member.goal for member in evidence.members])
        self._doubts = _unknowns(evidence)
        self._place = {name: place for place, name in enumerate(self._doubts)}
        self._theta = np.array([near._value(name) if near else 0.0 for name in self._doubts] + [0.0])
        prior = np.array(list(self._doubts.values())) ** -2.0
        self._information, self.surprises = np.diag(prior), np.zeros(0)
        if evidence.observations:
            self._settle(prior)

    def _settle(self, prior: Floats) -> None:
        evidence = self.evidence
        rows = _Rows(self, evidence.observations)
        seen = np.array([observation.value for observation in evidence.observations]) + rows.errors
        sureness = seen / rows.errors
        for weigh in _WEIGHINGS:
            for _ in range(_MOST_STEPS):
                predicted, gradient = rows.predict()
                self.surprises = np.log(seen / (predicted + rows.errors)) * sureness
                design = gradient * (sureness / (predicted + rows.errors))[:, None]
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
        return float(self._theta[self._place.get(name, -1)])

    def doubt(self, name: Name) -> float:
        """Of one unknown's logarithm, such as `("rest", 2)` or `("loss", 0)`."""
        unit = np.eye(1, len(self._doubts), self._place[name])[0]
        return math.sqrt(np.linalg.solve(self._information, unit) @ unit)

    def expect(self, observations: Sequence[Observation]) -> list[Guess]:
        """What each would read, and how unsure of that the fit is. Their own values are not used."""
        rows = _Rows(self, observations)
        predicted, gradient = rows.predict()
        variance = np.einsum("ij,ji->i", gradient, np.linalg.solve(self._information, gradient.T))
        doubts = np.sqrt(variance) / np.maximum(predicted, 1e-9)
        return [Guess(float(value), float(doubt)) for value, doubt in zip(predicted, doubts, strict=True)]

    def seen_from(self, now: Observation) -> tuple[float, float]:
        """The supply's head and loss as one member sees them, its neighbours included, at its goal flow."""
        assert now.member is not None
        rows = _Rows(self, [now])
        flow, slope = float(rows.predict()[0][0]), float(rows.upstream_slope()[0])
        ratio = max(flow / self.goals[now.member], 0.05)
        loss = slope * self.goals[now.member] / EXPONENT / ratio ** (EXPONENT - 1)
        j, position = now.member, now.state[now.member]
        rest = self.evidence.members[j].positions[position].rest * self.scale(j, now.round)
        return float((loss + rest) * ratio**EXPONENT + self.valve(j, position, now.round) * ratio**2), float(loss)

    def scale(self, member: int, round: int) -> float:
        """The member's real loss, but for its valve, over the loss that its positions state."""
        return math.exp(self._value(("rest", member)) + self._value(("change", member, round)))

    def valve(self, member: int, position: int, round: int) -> float:
        stated = self.evidence.members[member].positions[position].valve
        return stated * math.exp(self._value(("valve", member, position)) + self._value(("change", member, round)))

    def pipes(self) -> Floats:
        """Each member's supply and return main, in kPa at the members' goal flows."""
        pipes: Floats = (
            _PIPE * np.exp(self._theta[self._pipe_places()] + self._value(("pipes",))) * self._pipes_counted()
        )
        return pipes

    def supply(self, round: int) -> tuple[float, float]:
        """Its latest head, and its loss."""
        drift = sum(self._value(name) for name in self._doubts if name[:2] == ("drift", round))
        head, loss, _ = self.evidence.supplies[round]
        return head.value * math.exp(self._value(("head", round)) + drift), loss.value * math.exp(
            self._value(("loss", round))
        )

    def _pipe_places(self) -> "np.ndarray[tuple[int, ...], np.dtype[np.intp]]":
        back = "back" if self.evidence.reverse else "pipe"
        return np.array([[self._place.get((run, n), -1) for n in range(len(self.goals))] for run in ("pipe", back)])

    def _pipes_counted(self) -> Floats:
        """What carries the module's whole flow cannot be told from the supply, and is counted with it."""
        counted = np.ones((2, len(self.goals)))
        counted[0, 0] = counted[1, -1 if self.evidence.reverse else 0] = 0
        return counted


def _unknowns(evidence: Evidence) -> Mapping[Name, float]:
    doubts: dict[Name, float] = {("pipes",): _PIPES_DOUBT}
    for n, member in enumerate(evidence.members):
        doubts |= {("rest", n): member.rest_doubt, ("pipe", n): _PIPE_DOUBT}
        doubts |= {("back", n): _PIPE_DOUBT} if evidence.reverse else {}
        doubts |= {("change", n, round): member.change_doubt for round in range(1, len(evidence.supplies))}
        doubts |= {("valve", n, p): at.valve_doubt for p, at in enumerate(member.positions) if at.valve_doubt}
    for round, supply in enumerate(evidence.supplies):
        doubts |= {("head", round): supply.head.doubt, ("loss", round): supply.loss.doubt}
    for observation in evidence.observations:
        doubts["drift", observation.round, observation.visit] = evidence.supplies[observation.round].drift
    return doubts


def pipe_flows(flows: Floats, reverse: bool) -> Floats:
    """In each member's supply and return main."""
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
        load = flow / self.rated
        return self.power * load * np.abs(load) ** (EXPONENT - 1), self.square * load[OWN] * np.abs(load[OWN])

    def losses(self, flow: Floats) -> Floats:
        loss, valves = self.parts(flow)
        loss[OWN] += valves - self.head
        return loss


class _Rows:
    """One copy of the module for each observation, in the state that it was taken in."""

    def __init__(self, fit: Fit, observations: Sequence[Observation]) -> None:
        self._fit, evidence, place = fit, fit.evidence, fit._place
        rows, n = self._shape = len(observations), len(fit.goals)
        self.errors = np.array([observation.error for observation in observations])
        parents = np.concatenate((np.full(rows, -1), np.repeat(np.arange(rows), n)))
        self._tree = Tree(parents, np.full(len(parents), evidence.reverse))

        known = [(j, p) for j, member in enumerate(evidence.members) for p in range(len(member.positions))]
        starts = np.cumsum([0, *(len(member.positions) for member in evidence.members)])[:-1]
        at = np.array([observation.state for observation in observations]) + starts
        valve, self._rest, _ = np.array([evidence.members[j].positions[p] for j, p in known]).T[:, at]
        shut = np.isinf(valve)
        self._valve, self._shut = np.where(shut, 0.0, valve), np.concatenate((np.zeros(rows, bool), shut.ravel()))

        # Where each copy's unknowns stand in the vector. Its last place is always zero, and stands for none.
        rounds = np.array([observation.round for observation in observations])
        every_round = range(len(evidence.supplies))
        self._valve_at = np.array([place.get(("valve", j, p), -1) for j, p in known])[at]
        self._rest_at = np.array([place["rest", j] for j in range(n)])
        self._change_at = np.array([[place.get(("change", j, r), -1) for j in range(n)] for r in every_round])[rounds]
        self._head_at, self._loss_at = np.array([[place[name, r] for r in every_round] for name in ("head", "loss")])[
            :, rounds
        ]
        drifts = (
            np.array([(at, *name[1:]) for name, at in place.items() if name[0] == "drift"], np.intp).reshape(-1, 3).T
        )
        visits = np.array([observation.visit for observation in observations])
        self._drift_at, self._drifted = drifts[0], (drifts[1] == rounds[:, None]) & (drifts[2] <= visits[:, None])
        self._head, self._loss = np.array([(s.head.value, s.loss.value) for s in evidence.supplies]).T[:, rounds]
        self._pipe_at = fit._pipe_places()

        self._node = np.array([r if o.member is None else rows + r * n + o.member for r, o in enumerate(observations)])
        self._is_pressure = np.array([observation.quantity == "pressure" for observation in observations])
        rated = np.vstack((fit.goals, pipe_flows(fit.goals, evidence.reverse)))
        self._rated = np.hstack((np.full((3, rows), fit.goals.sum()), np.tile(rated, rows)))
        self._flow = self._rated

    def predict(self) -> tuple[Floats, Floats]:
        """Each observation's value, and its gradient in the unknowns."""
        fit, theta, (rows, n) = self._fit, self._fit._theta, self._shape
        power, square = np.zeros_like(self._rated), np.zeros_like(self._rated[OWN])
        head = np.zeros_like(square)
        head[:rows] = self._head * np.exp(theta[self._head_at] + self._drifted @ theta[self._drift_at])
        power[OWN, :rows] = self._loss * np.exp(theta[self._loss_at])
        power[OWN, rows:] = (self._rest * np.exp(theta[self._rest_at] + theta[self._change_at])).ravel()
        power[SUPPLY:, rows:] = np.tile(fit.pipes(), rows)
        square[rows:] = (self._valve * np.exp(theta[self._valve_at] + theta[self._change_at])).ravel()

        laws = Laws(self._rated, power, square, head)
        self._flow, dp, self._slope = self._tree.solve(laws.losses, self._shut, self._flow)
        # The network is reciprocal: a reading answers to a loss anywhere as the flow there answers to a push here.
        push, drawn = np.zeros_like(power), np.zeros_like(square)
        push[OWN, self._node], drawn[self._node] = -1.0 * ~self._is_pressure, self._is_pressure
        self._response = self._tree.linear(push, self._slope, self._shut, drawn)[0]
        loss, valves = laws.parts(self._flow)
        by_power, by_valve = -self._response * loss, (-self._response[OWN] * valves)[rows:].reshape(rows, n)
        by_rest, by_pipe = by_power[OWN, rows:].reshape(rows, n), by_power[SUPPLY:, rows:].reshape(2, rows, n)
        by_head = (self._response[OWN] * head)[:rows]

        gradient, each = np.zeros((rows, len(theta))), np.arange(rows)
        gradient[:, self._rest_at] = by_rest
        gradient[each[:, None], self._valve_at] = by_valve
        gradient[each[:, None], self._change_at] = by_rest + by_valve
        gradient[:, self._pipe_at[0]] = by_pipe[SUPPLY - 1]
        gradient[:, self._pipe_at[1]] += by_pipe[BACK - 1]
        gradient[:, fit._place["pipes",]] = by_pipe.sum(axis=(0, 2))
        gradient[each, self._head_at], gradient[each, self._loss_at] = by_head, by_power[OWN, :rows]
        gradient[:, self._drift_at] = self._drifted * by_head[:, None]
        predicted = np.where(self._is_pressure, dp[self._node], self._flow[OWN, self._node])
        return np.maximum(predicted, 0.0), gradient[:, :-1]

    def upstream_slope(self) -> Floats:
        """Of all that is in series with each observed member, in kPa per l/s."""
        slope: Floats = 1 / np.maximum(self._response[OWN, self._node], 1e-12) - self._slope[OWN, self._node]
        return np.maximum(slope, 0.0)
