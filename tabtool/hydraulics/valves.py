"""Flow coefficients: Kv is m³/h of water at 1 bar, and Cv is US gpm at 1 psi. For turbulent, unchoked liquid."""

import math
from collections.abc import Iterable

from ..errors import Refused
from .sizes import INCH, nominal_inches

KV_PER_CV = 0.864978  # 1 gpm / √psi, in m³/h / √bar
METER_NOISE = 0.2  # kPa: the offset of a good balancing meter
WEAK_SIGNAL = 3.0  # kPa: under this, that offset is over 3 % of the flow
LEAST_SIGNAL = 1.0  # kPa: under this, it is a tenth
REGULATOR_DP = 20.0  # kPa: what a Belimo pressure-independent globe valve holds across its control element
REDUCER_CONSTANT = 890 * KV_PER_CV**2 / INCH**4  # ISA's 890 for Cv and inches, in Kv and metres


def valve_flow(kv: float, dp: float, density: float) -> float:
    """l/s = Kv √(kPa / SG) / 36. By hand: Kv 3.6 at 25 kPa passes 0.5 l/s of water."""
    return kv * math.sqrt(dp * 1000 / density) / 36


def valve_dp(kv: float, flow: float, density: float) -> float:
    """kPa = SG (36 l/s / Kv)². By hand: 0.5 l/s of water through Kv 3.6 drops 25 kPa."""
    return density / 1000 * (36 * flow / kv) ** 2


def valve_kv(flow: float, dp: float, density: float) -> float:
    """Kv = 36 l/s / √(kPa / SG). By hand: 23 gpm at 5 psi needs Cv 10.3."""
    return flow / valve_flow(1.0, dp, density)


def series_kv(kvs: Iterable[float]) -> float:
    """1 / Kv² = Σ 1 / Kvᵢ². By hand: 40.8 and 27.7 give 22.9."""
    return 1 / math.hypot(*(1 / kv for kv in kvs))


def parallel_kv(kvs: Iterable[float]) -> float:
    """Kv = Σ Kvᵢ. By hand: 40.8 and 27.7 give 68.5."""
    return math.fsum(kvs)


def reducer_factor(kv: float, valve: float, pipe: float) -> float:
    """Fp = 1 / √(1 + 1.5 (1 − d²/D²)² (Cv / d²)² / 890), in inches, for short concentric reducers on both sides.

    Belimo's chart: a 2 in valve of Cv 210 keeps 166, 134 and 111 in pipes of 2½, 3 and 4 in.
    """
    if nominal_inches(valve) > nominal_inches(pipe):
        raise Refused("The valve is larger than its pipe.")
    if nominal_inches(valve) == nominal_inches(pipe):
        return 1.0
    return 1 / math.sqrt(1 + 1.5 * (1 - (valve / pipe) ** 2) ** 2 * (kv / valve**2) ** 2 / REDUCER_CONSTANT)


def leakage(kv: float, rate: float, dp: float, density: float) -> float:
    """The flow through a shut valve that keeps `rate` of its Kv. By hand: 0.5 % of Cv 400 at 25 psi is 10 gpm."""
    return valve_flow(kv * rate, dp, density)


def largest_measuring_kv(flow: float, density: float) -> float:
    """The Kv that still shows 3 kPa at `flow`. In water, Cv = 1.52 × gpm."""
    return valve_kv(flow, WEAK_SIGNAL, density)


def piv_min_dp(kvs: float, flow: float, density: float) -> float:
    """The least drop of Belimo's pressure-independent globe valves: 0.2 bar + (m³/h / Kvs)².

    By hand: 8 m³/h at Kvs 20 needs 36 kPa.
    """
    return REGULATOR_DP + valve_dp(kvs, flow, density)
