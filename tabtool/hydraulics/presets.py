"""Valve settings from design data alone, after Caleffi idronics 8, section 4."""

from collections.abc import Sequence
from typing import NamedTuple

from .valves import valve_dp

MAINS_GRADIENT = 0.04  # head lost per length of main, as mains are commonly sized: 4 ft in 100 ft
_GRAVITY = 9.80665  # m/s², standard


def head_to_dp(head: float, density: float) -> float:
    """The pressure of `head` metres of the fluid itself: head × density × g. 2.31 ft of cold water is 1 psi."""
    return head * density * _GRAVITY / 1000


def dp_to_head(dp: float, density: float) -> float:
    return dp / head_to_dp(1.0, density)


def mains_loss(distance: float, density: float, gradient: float = MAINS_GRADIENT) -> float:
    """The loss out to a circuit and back: 2 × distance × gradient. By hand: 50 ft out loses 4 ft of head."""
    return head_to_dp(2 * distance * gradient, density)


def preset_dp(
    pump_dp: float, distance: float, circuit_dp: float, density: float, gradient: float = MAINS_GRADIENT
) -> float:
    """What is left for a circuit's balancing valve on a direct return: pump − mains − circuit. It may be negative.

    By hand: a 12 ft pump leaves 3 ft to a circuit of 5 ft that is 50 ft out.
    """
    return pump_dp - mains_loss(distance, density, gradient) - circuit_dp


class ManifoldCircuit(NamedTuple):
    """One loop of a manifold, at its design flow."""

    flow: float
    dp: float  # of its tube
    open_kv: float  # of its balancing valve
    isolating_kv: float | None = None

    def fixed_dp(self, density: float) -> float:
        """Give the drop in all but its balancing valve."""
        if not self.isolating_kv:
            return self.dp
        return self.dp + valve_dp(self.isolating_kv, self.flow, density)


def manifold_drops(circuits: Sequence[ManifoldCircuit], density: float) -> tuple[float, list[float]]:
    """Give the pressure needed across the station, and what each balancing valve must take of it.

    The hardest circuit's valve is fully open. Each circuit is charged with its own isolating valve's drop.
    """
    fixed = [circuit.fixed_dp(density) for circuit in circuits]
    station = max(
        dp + valve_dp(circuit.open_kv, circuit.flow, density) for circuit, dp in zip(circuits, fixed, strict=True)
    )
    return station, [station - dp for dp in fixed]
