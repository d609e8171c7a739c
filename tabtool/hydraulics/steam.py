"""Steam through a control valve, after Schneider's and Belimo's guides. Pressures are absolute, and flow is kg/s."""

import math

from ..errors import Refused
from .valves import KV_PER_CV

CRITICAL_SHARE = 0.42  # of the absolute inlet pressure: a greater drop passes no more
LATENT_HEAT = 2256.4  # kJ/kg at atmospheric pressure, the trade's 970 Btu/lb
SUPERHEAT_PER_KELVIN = 0.0007 * 1.8  # the guides' 0.0007 per °F
_PSI = 6.894757  # kPa
CAPACITY = 3 * 0.45359237 / 3600 / KV_PER_CV / _PSI  # the 3 of lb/h, Cv and psi
_LOW_PRESSURE = 15.001 * _PSI  # gauge: 15 psig, and a little for rounding
# The guides' drops to size on, as shares of the gauge pressure.
_TWO_POSITION_SHARE = 0.1
_LOW_PRESSURE_SHARE = 0.8


def sizing_share(gauge: float, modulating: bool) -> float:
    """The drop to size on: 10 % of gauge for two positions, and to modulate, 80 % of gauge up to 15 psig.

    Above that it is the critical share, which is of the absolute pressure.
    """
    if gauge <= 0:
        raise Refused("The inlet is not above atmospheric pressure, so no rule gives a drop. Give dp or outlet.")
    if not modulating:
        return _TWO_POSITION_SHARE
    if gauge <= _LOW_PRESSURE:
        return _LOW_PRESSURE_SHARE
    return CRITICAL_SHARE


def sizing_dp(inlet: float, atmosphere: float, modulating: bool) -> float:
    """Give the drop to size a valve on, in kPa.

    By hand: 4 psi to modulate at 5 psig, 23 psi at 40 psig, and 1 psi for two positions at 10 psig.
    """
    share = sizing_share(inlet - atmosphere, modulating)
    if share == CRITICAL_SHARE:
        return share * inlet
    return share * (inlet - atmosphere)


def effective_dp(inlet: float, dp: float) -> float:
    """Give as much of `dp` as moves steam. Where that is less than `dp`, the valve is choked."""
    if dp <= 0:
        raise Refused("The outlet pressure is not below the inlet pressure, so no steam would flow.")
    if dp >= inlet:
        raise Refused("The drop is more than the whole absolute inlet pressure.")
    return min(dp, CRITICAL_SHARE * inlet)


def steam_flow(kv: float, inlet: float, dp: float, superheat: float = 0.0) -> float:
    """lb/h = 3 Cv √(psi × outlet psia) / (1 + 0.0007 × °F of superheat), up to the critical drop.

    Belimo's table: Cv 28 passes 666 lb/h from 5 psig across 4 psi.
    """
    dp = effective_dp(inlet, dp)
    return CAPACITY * kv * math.sqrt(dp * (inlet - dp)) / (1 + SUPERHEAT_PER_KELVIN * superheat)


def steam_kv(flow: float, inlet: float, dp: float, superheat: float = 0.0) -> float:
    """Give the Kv that passes `flow`. Schneider's example: 214 lb/h from 5 psig across 4 psi needs Cv 9."""
    return flow / steam_flow(1.0, inlet, dp, superheat)


def steam_for_load(load: float) -> float:
    """Load / latent heat, for low-pressure steam. By hand: 97 MBH condenses 100 lb/h."""
    return load / LATENT_HEAT
