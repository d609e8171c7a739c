"""Flows in a closed loop of nested direct-return and reverse-return modules.

Newton's method. Each pass replaces every part by its tangent and folds the tree from the far end, so it takes time
in proportion to the tree. Folding in conductances makes a shut valve an exact zero rather than a huge resistance.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..errors import Refused
from .parts import Part, Valve

_MOST_PASSES = 500
_SETTLED = 1e-6  # of the total flow
_LEAST_SLOPE = 1e-6  # kPa per l/s: a square law has no slope at rest


@dataclass(eq=False)
class Circuit:
    """Parts in series with a module of children, nearest first.

    `supply` is the pipe from the previous tee to this circuit. `back` is its length of return main: towards the
    previous tee on direct return, and onwards to the next where the parent is `reverse`.
    """

    tag: str
    parts: Sequence[Part] = ()
    children: Sequence["Circuit"] = ()
    supply: Part | None = None
    back: Part | None = None
    reverse: bool = False


class Solution(NamedTuple):
    flow: dict[str, float]
    held: dict[str, float]  # the pressure across each shut circuit, where the pump reaches it
    every_flow: list[float]  # the pipes' too


def solve(loop: Circuit, near: Solution | None = None) -> Solution:
    """The flows when the ends of `loop`, which has the pump among its parts, are joined.

    A solution of the same loop at other settings, given as `near`, saves most of the passes.
    """
    root = _Node(loop)
    nodes = list(root.walk())
    runs = [run for node in nodes for run in (node.own, node.supply, node.back)]
    for run, flow in zip(runs, near.every_flow if near else (), strict=False):
        run.flow = flow
    for passes in range(_MOST_PASSES):
        for run in runs:
            run.take_tangent(first=not passes)
        root.fold()
        root.spread(0.0)
        if passes and max(abs(run.aim - run.flow) for run in runs) <= _SETTLED * abs(root.own.aim) + 1e-12:
            held = {node.tag: node.dp for node in nodes if node.shut}
            return Solution({node.tag: node.own.aim for node in nodes}, held, [run.aim for run in runs])
        # The flows from `near` may not add up now that a valve is shut, so their first stride is a whole one.
        stride = 1.0 if near and not passes else _stride([run for run in runs if run.parts])
        for run in runs:
            run.flow += stride * (run.aim - run.flow)
    raise Refused("The network's flows do not settle. Check for a part whose loss falls as its flow rises.")


def _stride(runs: list["_Run"]) -> float:
    """How far to go towards Newton's aim. The flows minimise a convex energy, so seek where its slope is zero."""

    def slope(stride: float) -> float:
        return sum(run.loss(run.flow + stride * (run.aim - run.flow)) * (run.aim - run.flow) for run in runs)

    enough = 0.05 * sum(run.slope * (run.aim - run.flow) ** 2 for run in runs)
    if slope(1.0) <= enough:
        return 1.0
    low, high = 0.0, 1.0
    for _ in range(50):
        middle = (low + high) / 2
        found = slope(middle)
        if 0 <= found <= enough:  # a little past the least, so that a regulator's knee is crossed
            break
        low, high = (low, middle) if found > 0 else (middle, high)
    return middle


@dataclass
class _Run:
    """Parts that carry one flow, and their tangent: loss = offset + slope × flow."""

    parts: Sequence[Part]
    flow: float = 0.0
    aim: float = 0.0
    offset: float = 0.0
    slope: float = 0.0

    def loss(self, flow: float) -> float:
        total = 0.0
        for part in self.parts:
            total += part.loss(flow)
        return total

    def take_tangent(self, first: bool) -> None:
        loss, nudge = self.loss(self.flow), 0.1 if first and not self.flow else 1e-7 * abs(self.flow) + 1e-10
        self.slope = max((self.loss(self.flow + nudge) - loss) / nudge, _LEAST_SLOPE)
        self.offset = loss - self.slope * self.flow

    def tangent(self, flow: float) -> float:
        return self.offset + self.slope * flow


class _Draw(NamedTuple):
    """What a tee and all beyond it draw: base + conductance × pressure + share × the module's whole flow."""

    base: float = 0.0
    conductance: float = 0.0
    share: float = 0.0

    def behind(self, offset: float, slope: float, per_whole: float = 0.0) -> "_Draw":
        """The same, seen through a loss of offset + slope × its flow + per_whole × the module's flow."""
        damping = 1 + self.conductance * slope
        return _Draw(
            (self.base - self.conductance * offset) / damping,
            self.conductance / damping,
            (self.share - self.conductance * per_whole) / damping,
        )


@dataclass
class _Node:
    circuit: Circuit
    draw: _Draw = field(default_factory=_Draw)
    dp: float = 0.0

    def __post_init__(self) -> None:
        circuit = self.circuit
        self.tag = circuit.tag
        self.shut = any(isinstance(part, Valve) and part.kv == 0 for part in circuit.parts)
        self.own = _Run(() if self.shut else circuit.parts)
        self.supply = _Run([circuit.supply] if circuit.supply else [])
        self.back = _Run([circuit.back] if circuit.back else [])
        self.children = [_Node(child) for child in circuit.children]
        self.tees: list[_Draw] = []

    def walk(self) -> Iterator["_Node"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def fold(self) -> None:
        if self.shut:
            return
        offset, slope = self.own.offset, self.own.slope
        if self.children:
            self._fold_tees()
            if not self.tees[0].conductance:  # every child is shut
                return
            at_rest = self._module_loss(0.0)
            offset, slope = offset + at_rest, slope + self._module_loss(1.0) - at_rest
        self.draw = _Draw(-offset / slope, 1 / slope)

    def _fold_tees(self) -> None:
        self.tees, beyond, following = [], _Draw(), None
        for child in reversed(self.children):
            child.fold()
            if following:
                out, back = following.supply, child.back if self.circuit.reverse else following.back
                if self.circuit.reverse:  # this return carries what the supply beyond does not
                    beyond = beyond.behind(out.offset - back.offset, out.slope + back.slope, -back.slope)
                else:
                    beyond = beyond.behind(out.offset + back.offset, out.slope + back.slope)
            beyond = _Draw(beyond.base + child.draw.base, beyond.conductance + child.draw.conductance, beyond.share)
            self.tees.append(beyond)
            following = child
        self.tees.reverse()

    def _share_out(self, whole: float, idle_dp: float = 0.0) -> None:
        """Set each child's pressure, and the flow aimed for in its pipes, when the module carries `whole`."""
        first, remaining, previous = self.tees[0], whole, None
        dp = (whole * (1 - first.share) - first.base) / first.conductance if first.conductance else idle_dp
        for child, tee in zip(self.children, self.tees, strict=True):
            child.supply.aim = child.back.aim = remaining = remaining if tee.conductance else 0.0
            if previous:
                dp -= child.supply.tangent(remaining)
                dp += (
                    previous.back.tangent(previous.back.aim) if self.circuit.reverse else -child.back.tangent(remaining)
                )
            child.dp = dp
            remaining -= child.draw.base + child.draw.conductance * dp
            if self.circuit.reverse:
                child.back.aim = whole - remaining
            previous = child

    def _module_loss(self, whole: float) -> float:
        self._share_out(whole)
        first = self.children[0]
        returns = self.children if self.circuit.reverse else [first]
        return first.supply.tangent(whole) + first.dp + sum(child.back.tangent(child.back.aim) for child in returns)

    def spread(self, dp: float) -> None:
        self.own.aim = self.draw.base + self.draw.conductance * dp
        if self.children and not self.shut:
            self._share_out(self.own.aim, idle_dp=dp - self.own.tangent(0.0))
            for child in self.children:
                child.spread(child.dp)
