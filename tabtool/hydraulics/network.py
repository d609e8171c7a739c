"""A network described by its parts, and its flows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .parts import Part, Valve
from .tree import BACK, OWN, SUPPLY, Floats, Tree

_FIRST_GUESS = 0.1  # l/s at each far end
_AT_REST = 1e-6  # l/s: so small a flow is no use as a guess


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
    """A network's flows in l/s and pressures in kPa, by tag."""

    flow: dict[str, float]
    held: dict[str, float]  # the pressure across each shut circuit, where the pump reaches it
    every_flow: Floats  # of each run, for the next solution to start from


class Network:
    """A loop, with the pump among its parts, whose two ends are joined. Parts of one kind are worked out together."""

    def __init__(self, loop: Circuit) -> None:
        circuits = [loop]  # in order of depth, as a Tree wants them
        parents = [-1]
        for place, circuit in enumerate(circuits):
            circuits += circuit.children
            parents += [place] * len(circuit.children)
        self._tags = [circuit.tag for circuit in circuits]
        self._tree = Tree(np.array(parents), np.array([circuit.reverse for circuit in circuits]))
        self._shut = np.array([any(map(_is_shut, circuit.parts)) for circuit in circuits])
        self._slots: dict[str, tuple[int, list[int]]] = {}  # a circuit's place, and its parts' among their kinds
        self._kinds = self._group_parts(circuits)
        self._guess = _first_guess(parents)
        self._driven = self._has_head()

    def _group_parts(self, circuits: list[Circuit]) -> dict[object, tuple[NDArray[np.intp], Part]]:
        """Stack the parts of each kind, and note in `_slots` where each circuit's own parts went."""
        kinds: dict[object, list[tuple[int, Part]]] = {}
        for place, circuit in enumerate(circuits):
            slots = []
            own = [(OWN, part) for part in circuit.parts]
            for run, part in (*own, (SUPPLY, circuit.supply), (BACK, circuit.back)):
                if part:
                    placed = kinds.setdefault(_kind(part), [])
                    slots.append(len(placed))
                    placed.append((run * len(circuits) + place, _lossless_if_shut(part)))
            self._slots[circuit.tag] = place, slots[: len(circuit.parts)]
        return {kind: _stacked(placed) for kind, placed in kinds.items()}

    def _has_head(self) -> bool:
        """Say whether anything drives the water."""
        return bool(self._losses(0 * self._guess).any())

    def change(self, tag: str, parts: Sequence[Part]) -> None:
        """Put parts of the same kinds in place of a circuit's own, which is far quicker than a new network."""
        place, slots = self._slots[tag]
        self._shut[place] = any(map(_is_shut, parts))
        for slot, part in zip(slots, parts, strict=True):
            stack = self._kinds[_kind(part)][1]
            for name, figure in _figures(_lossless_if_shut(part)).items():
                getattr(stack, name)[slot] = figure
        self._driven = self._has_head()

    def solve(self, near: Solution | None = None) -> Solution:
        """Find the flows. A solution of the same loop at other settings, given as `near`, saves passes."""
        guess = self._guess
        if near is not None:
            guess = np.where(np.abs(near.every_flow) > _AT_REST, near.every_flow, guess)
        flow, dp, _ = self._tree.solve(self._losses, self._shut, guess * self._driven)
        held = {self._tags[place]: float(dp[place]) for place in np.flatnonzero(self._shut)}
        return Solution(dict(zip(self._tags, flow[OWN].tolist(), strict=True)), held, flow)

    def _losses(self, flow: Floats) -> Floats:
        flat = flow.ravel()
        total = sum(np.bincount(runs, part.loss(flat[runs]), flat.size) for runs, part in self._kinds.values())
        return np.reshape(total, flow.shape)


def _first_guess(parents: list[int]) -> Floats:
    """Guess each run's flow, by adding up a small flow at every circuit from the far ends inwards."""
    guess = np.full((3, len(parents)), _FIRST_GUESS)
    for place in range(len(parents) - 1, 0, -1):
        guess[:, parents[place]] += guess[OWN, place]
        if place + 1 < len(parents) and parents[place + 1] == parents[place]:
            guess[1:, place] += guess[SUPPLY, place + 1]
    return guess


def _is_shut(part: Part) -> bool:
    return isinstance(part, Valve) and part.kv == 0


def _lossless_if_shut(part: Part) -> Part:
    """Take a shut valve's loss away. The tree stops its flow, and a Kv of zero would divide by zero."""
    return replace(part, kv=math.inf) if isinstance(part, Valve) and part.kv == 0 else part


def _kind(part: Part) -> object:
    return type(part), getattr(part, "fluid", None)


def _figures(part: Any) -> dict[str, float]:
    return {field.name: getattr(part, field.name) for field in fields(part) if field.name != "fluid"}


def _stacked(placed: list[tuple[int, Part]]) -> tuple[NDArray[np.intp], Part]:
    """Make one part whose figures are arrays, and give it with the runs that they belong to."""
    runs, parts = zip(*placed, strict=True)
    figures = {name: np.array([getattr(part, name) for part in parts], float) for name in _figures(parts[0])}
    return np.array(runs), replace(parts[0], **figures)
