"""The affinity laws: flow goes with speed or impeller diameter, head with its square, and power with its cube."""

import math
from typing import NamedTuple

from ..errors import Refused
from .parts import Pump

_COLD_WATER = 1000.0  # kg/m³
_NEGLIGIBLE = 0.005  # of specific gravity; our own judgement, and finer than a pump's curve can be read


def curve_factor(density: float) -> float:
    """Give the factor on a maker's heads, which are kept as pressures of cold water.

    A pump lifts any fluid to the same height, so the factor is the specific gravity.
    """
    gravity = density / _COLD_WATER
    return gravity if abs(gravity - 1) >= _NEGLIGIBLE else 1.0


def flow_on_curve(head: float, shut_off_head: float, rated_flow: float, rated_head: float) -> float:
    """Q = Qr √((H₀ − H) / (H₀ − Hr)), on the parabola through shut-off and the rated point. Above H₀ it is zero."""
    return rated_flow * math.sqrt(max(shut_off_head - head, 0.0) / (shut_off_head - rated_head))


def ratio_for_head(head: float, wanted_head: float) -> float:
    """The speed or diameter, over the present one, that gives `wanted_head`."""
    return math.sqrt(wanted_head / head)


def hydraulic_power(flow: float, head: float) -> float:
    """kW = l/s × kPa / 1000: what the water gets, before the pump's own losses."""
    return flow * head / 1000


class Affinity(NamedTuple):
    """The factors on a pump's figures at another speed or diameter."""

    flow: float
    head: float
    power: float


def affinity(ratio: float) -> Affinity:
    """The factors on flow, head and power. By hand: 80 % speed gives 80, 64 and 51.2 %.

    They hold in a closed circuit with no valve moved, and only roughly for a trimmed impeller.
    """
    return Affinity(ratio, ratio**2, ratio**3)


def operating_point(pump: Pump, system_flow: float, system_head: float) -> tuple[float, float]:
    """The flow and head where the pump's parabola meets that of a closed circuit through the given point.

    flow = speed √(H₀ / ((H₀ − H) / Q² + Hs / Qs²)). By hand: 100 kPa at shut-off and 80 kPa at 10 l/s,
    on a circuit that takes 20 kPa at 10 l/s, runs at 15.8 l/s and 50 kPa.
    """
    _require_falling(pump.shut_off_head, pump.head)
    steepness = (pump.shut_off_head - pump.head) / pump.flow**2 + system_head / system_flow**2
    flow = pump.speed * math.sqrt(pump.shut_off_head / steepness)
    return flow, -pump.loss(flow)


def ratio_at_same_flow(head: float, wanted_head: float, shut_off_head: float) -> float:
    """The speed or diameter that sheds the spare head and keeps the flow: √(1 − spare / shut-off), on a parabola.

    By hand: 70 ft for 54 ft, on a pump that shuts off at 84 ft, is 90 %.
    """
    _require_falling(shut_off_head, head)
    return ratio_for_head(shut_off_head, shut_off_head - (head - wanted_head))


def head_for_pivs(mains_dp: float, coil_dp: float, valve_min_dp: float) -> float:
    """The hardest path, with its pressure-independent valve at the foot of its range.

    Caleffi's example: 13 ft of mains, a 6 ft coil and a 2 psi valve need 23.7 ft of water at 140 °F.
    """
    return mains_dp + coil_dp + valve_min_dp


def _require_falling(shut_off_head: float, head: float) -> None:
    if shut_off_head < head:
        raise Refused("The shut-off head is below the running head. A pump's head falls as its flow rises.")
