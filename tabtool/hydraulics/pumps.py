"""The affinity laws: flow goes with speed or impeller diameter, head with its square, and power with its cube."""

import math


def flow_on_curve(head: float, shut_off_head: float, rated_flow: float, rated_head: float) -> float:
    """On the parabola through shut-off and the rated point. At or above shut-off it is zero."""
    return rated_flow * math.sqrt(max(shut_off_head - head, 0.0) / (shut_off_head - rated_head))


def ratio_for_head(head: float, wanted_head: float) -> float:
    """The speed or diameter, over the present one, that gives `wanted_head`."""
    return math.sqrt(wanted_head / head)


def hydraulic_power(flow: float, head: float) -> float:
    return flow * head / 1000
