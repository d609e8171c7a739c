"""Valve settings from design data alone, after Caleffi idronics 8, section 4."""

from collections.abc import Sequence
from typing import NamedTuple

from .valves import valve_dp

MAINS_GRADIENT = 0.04  # head lost per length of main, as mains are commonly sized: 4 ft in 100 ft
_GRAVITY = 9.80665


def head_to_dp(head: float, density: float) -> float:
    """The pressure of `head` metres of the fluid itself."""
    return head * density * _GRAVITY / 1000


def mains_loss(distance: float, density: float, gradient: float = MAINS_GRADIENT) -> float:
    """Out to a circuit and back."""
    return head_to_dp(2 * distance * gradient, density)


class ManifoldCircuit(NamedTuple):
    flow: float
    dp: float  # of its tube
    open_kv: float  # of its balancing valve
    isolating_kv: float | None = None


def manifold_drops(circuits: Sequence[ManifoldCircuit], density: float) -> tuple[float, list[float]]:
    """The pressure needed across the station, and what each balancing valve must take of it.

    The hardest circuit's valve is fully open. Each circuit is charged with its own isolating valve's drop.
    """
    fixed = [c.dp + (valve_dp(c.isolating_kv, c.flow, density) if c.isolating_kv else 0.0) for c in circuits]
    station = max(dp + valve_dp(c.open_kv, c.flow, density) for c, dp in zip(circuits, fixed, strict=True))
    return station, [station - dp for dp in fixed]
