"""The parts of a circuit. Each gives its pressure loss at a flow, and the loss rises with the flow."""

import math
from dataclasses import dataclass
from typing import Protocol

from .fluids import Fluid
from .valves import valve_dp

STEEL_ROUGHNESS = 4.5e-5


class Part(Protocol):
    def loss(self, flow: float) -> float: ...


@dataclass(frozen=True)
class Pipe:
    """Darcy-Weisbach, with Churchill's (1977) friction factor, which spans laminar and turbulent flow."""

    length: float
    bore: float
    fluid: Fluid
    roughness: float = STEEL_ROUGHNESS

    def loss(self, flow: float) -> float:
        density, viscosity = self.fluid.density, self.fluid.viscosity
        speed = flow / 1000 / (math.pi * self.bore**2 / 4)
        reynolds = density * abs(speed) * self.bore / viscosity
        if reynolds < 500:  # the same figure, without the overflow near rest
            return 32 * viscosity * self.length * speed / self.bore**2 / 1000
        turbulent = (2.457 * math.log((7 / reynolds) ** 0.9 + 0.27 * self.roughness / self.bore)) ** 16
        friction: float = 8 * ((8 / reynolds) ** 12 + (turbulent + (37530 / reynolds) ** 16) ** -1.5) ** (1 / 12)
        return friction * self.length / self.bore * density * speed * abs(speed) / 2000


@dataclass(frozen=True)
class Coil:
    """Anything known by one rated point: a coil, or with exponent 2 a strainer or fitting."""

    flow: float
    dp: float
    exponent: float = 1.85

    def loss(self, flow: float) -> float:
        return math.copysign(self.dp * abs(flow / self.flow) ** self.exponent, flow)


@dataclass(frozen=True)
class Valve:
    """A Kv of zero is shut."""

    kv: float
    density: float

    def loss(self, flow: float) -> float:
        return math.copysign(valve_dp(self.kv, flow, self.density), flow)


@dataclass(frozen=True)
class Regulator:
    """A pressure-independent valve: nearly constant flow within its range, and a fixed orifice outside it."""

    flow: float
    min_dp: float
    max_dp: float
    droop: float = 0.02  # the rise in flow from one end of the range to the other

    def loss(self, flow: float) -> float:
        load = abs(flow) / self.flow
        if load <= 1:
            dp = self.min_dp * load**2
        elif load <= 1 + self.droop:
            dp = self.min_dp + (self.max_dp - self.min_dp) * (load - 1) / self.droop
        else:
            dp = self.max_dp * (load / (1 + self.droop)) ** 2
        return math.copysign(dp, flow)


@dataclass(frozen=True)
class Pump:
    """A parabola through shut-off and the duty point, moved by the affinity laws. Its loss is minus its head."""

    flow: float
    head: float
    shut_off_head: float
    speed: float = 1.0

    def loss(self, flow: float) -> float:
        load = flow / self.flow
        return (self.shut_off_head - self.head) * load * abs(load) - self.shut_off_head * self.speed**2
