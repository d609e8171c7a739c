"""The parts of a circuit. Each gives its pressure loss at a flow, and the loss rises with the flow.

The arithmetic holds for arrays as it does for floats, so that the solver can take all parts of a kind at once.
"""

import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from .fluids import Fluid
from .valves import valve_dp

STEEL_ROUGHNESS = 4.5e-5  # m: the usual figure for commercial steel


class Part(Protocol):
    """Anything that loses pressure: `loss` gives kPa at a flow in l/s."""

    def loss(self, flow: Any) -> Any: ...


@dataclass(frozen=True)
class Pipe:
    """A pipe, by Darcy-Weisbach with Churchill's (1977) friction factor, which spans laminar and turbulent flow.

    f = 8 ((8 / Re)¹² + (A + B)^−1.5)^(1/12), where A = (2.457 ln((7 / Re)^0.9 + 0.27 ε / D))¹⁶ and B = (37530 / Re)¹⁶.
    """

    length: float
    bore: float
    fluid: Fluid
    roughness: float = STEEL_ROUGHNESS

    def loss(self, flow: Any) -> Any:
        density = self.fluid.density
        viscosity = self.fluid.viscosity
        speed = flow / 1000 / (math.pi * self.bore**2 / 4)
        reynolds = density * abs(speed) * self.bore / viscosity
        # Churchill's factor over the laminar 64 / Re, which is 1 near rest, where its terms would overflow.
        reynolds = np.maximum(reynolds, 100.0)
        turbulent = _sixteenth_power(2.457 * np.log((7 / reynolds) ** 0.9 + 0.27 * self.roughness / self.bore))
        rough = (turbulent + _sixteenth_power(37530 / reynolds)) ** -0.125 * reynolds / 8
        over_laminar = (1 + np.square(np.square(rough * rough * rough))) ** (1 / 12)
        return over_laminar * 32 * viscosity * self.length * speed / self.bore**2 / 1000


def _sixteenth_power(x: Any) -> Any:
    return np.square(np.square(np.square(np.square(x))))  # a power of a negative base is slow


@dataclass(frozen=True)
class Coil:
    """Anything known by one rated point: a coil, or with exponent 2 a strainer or fitting."""

    flow: float
    dp: float
    exponent: float = 1.85

    def loss(self, flow: Any) -> Any:
        return np.copysign(self.dp * abs(flow / self.flow) ** self.exponent, flow)


@dataclass(frozen=True)
class Valve:
    """A valve at one setting. A Kv of zero is shut."""

    kv: float
    density: float

    def loss(self, flow: Any) -> Any:
        return np.copysign(valve_dp(self.kv, flow, self.density), flow)


@dataclass(frozen=True)
class Regulator:
    """A pressure-independent valve: nearly constant flow within its range, and a fixed orifice outside it."""

    flow: float
    min_dp: float
    max_dp: float
    droop: float = 0.02  # the rise in flow from one end of the range to the other

    def loss(self, flow: Any) -> Any:
        load = abs(flow) / self.flow
        within = self.min_dp + (self.max_dp - self.min_dp) * (load - 1) / self.droop
        above = self.max_dp * (load / (1 + self.droop)) ** 2
        dp = np.where(load <= 1, self.min_dp * load**2, np.minimum(within, np.maximum(above, self.max_dp)))
        return np.copysign(dp, flow)


@dataclass(frozen=True)
class Pump:
    """A parabola through shut-off and the duty point, moved by the affinity laws. Its loss is minus its head."""

    flow: float
    head: float
    shut_off_head: float
    speed: float = 1.0

    def loss(self, flow: Any) -> Any:
        load = flow / self.flow
        return (self.shut_off_head - self.head) * load * abs(load) - self.shut_off_head * self.speed**2
