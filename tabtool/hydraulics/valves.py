"""Flow coefficients: Kv is m³/h of water at 1 bar, and Cv is US gpm at 1 psi. For turbulent, unchoked liquid."""

import math

KV_PER_CV = 0.864978


def valve_flow(kv: float, dp: float, density: float) -> float:
    """l/s = Kv √(kPa / SG) / 36. By hand: Kv 3.6 at 25 kPa passes 0.5 l/s of water."""
    return kv * math.sqrt(dp * 1000 / density) / 36


def valve_dp(kv: float, flow: float, density: float) -> float:
    return density / 1000 * (36 * flow / kv) ** 2


def valve_kv(flow: float, dp: float, density: float) -> float:
    return flow / valve_flow(1.0, dp, density)
