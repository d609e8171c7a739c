"""How a control valve behaves in its circuit, and what it must withstand. After Belimo's and Schneider's guides."""

import math

from ..errors import Refused
from .fluids import vapour_pressure

GOOD_AUTHORITY = 0.5  # what a modulating valve should have
POOR_AUTHORITY = 0.25  # under this, its characteristic is badly distorted
QUIET_VELOCITY = 2.0  # m/s at a valve's outlet, from Belimo's planning notes
USUAL_Z = 0.5  # Schneider's cavitation factor for any water valve
THREE_WAY_MARGIN = 1.5  # on close-off, since such a valve never stops the flow


def authority(open_dp: float, closed_dp: float) -> float:
    """The drop across the open valve over that across the shut one. By hand: 5 psi of 10 psi is 0.5."""
    if open_dp > closed_dp * (1 + 1e-9):  # but for rounding
        raise Refused("The drop across the open valve is more than that across the closed one.")
    return min(open_dp / closed_dp, 1.0)


def turndown(rangeability: float, authority: float) -> float:
    """Rangeability × √authority. By hand: 30 at an authority of 0.5 is 21.2."""
    return rangeability * math.sqrt(authority)


def equal_percentage(travel: float, rangeability: float) -> float:
    """Kv over full Kv = rangeability^(travel − 1), for travel above 0 and up to 1. 25 gives 0.2 at half travel."""
    return math.pow(rangeability, travel - 1)


def installed_flow(opening: float, authority: float) -> float:
    """Flow over full flow = φ / √(A + (1 − A) φ²), with φ = Kv over full Kv, at a steady drop across the circuit.

    By hand: at an authority of 0.25, half the Kv passes 76 % of the flow.
    """
    return opening / math.sqrt(authority + (1 - authority) * opening**2)


def cavitation_limit(inlet: float, celsius: float, z: float) -> float:
    """The most that a valve may drop: Z × (inlet − vapour pressure), both absolute, where Z = FL².

    Schneider's example: 10.6 psi for water at 200 °F and 18 psig, with Z = 0.5.
    """
    if inlet <= vapour_pressure(celsius):
        raise Refused("The inlet pressure is below the vapour pressure at this temperature, so the water would boil.")
    return z * (inlet - vapour_pressure(celsius))


def body_pressure(column: float, fill: float, pump: float) -> float:
    """What the body must hold: the column above it + the fill at the top + the pump's share, all in kPa.

    Belimo's example: 100 ft, 20 psi and 44 ft come to 83 psi.
    """
    return column + fill + pump


def close_off(force: float, packing: float, seat: float) -> float:
    """What an unbalanced globe valve can shut against: (stem force − packing friction) / seat area, from newtons.

    By hand: (150 − 15) lbf on a 1½ in seat is 76 psi.
    """
    if force <= packing:
        raise Refused("The stem force is no more than the packing's friction, so the valve cannot close.")
    return (force - packing) / (math.pi * seat**2 / 4) / 1000
