"""The coil as a flow meter: its flow goes with the square root of its pressure drop."""

import math
from dataclasses import replace

from tabtool.hydraulics.valves import WEAK_SIGNAL, valve_kv
from tabtool.site import Equipment
from tabtool.steps import Gauge, Result, Steps
from tabtool.units import Amount, Kind

from .checks import Method, Verifier
from .flows import judge_flow

_WHY = "The coil's drop, against its design drop, gives the flow."
_CEILING = "The schedule gives only a maximum, which the real coil may be far under. Use the submittal's figure."


def _check(verifier: Verifier, terminal: Equipment, result: Result) -> Steps[Result]:
    assert terminal.design_flow_l_s
    if terminal.dp_is_ceiling:
        verifier.warn(_CEILING)
    scheduled = None if terminal.dp_is_ceiling else terminal.design_dp_kpa or None
    rated = yield from verifier.figure(scheduled, terminal.tag, "coil drop at design flow", Kind.DP, (0.1, 1000))
    if not rated:
        return replace(result, remark="The coil's drop at design flow is not known.")
    design, density = terminal.design_flow_l_s, verifier.site.fluid(terminal.tag).density
    gauge = Gauge(
        design=design, tolerance=verifier.brief.band(terminal.tag), kv=valve_kv(design, rated, density), density=density
    )
    if not (dp := (yield from verifier.read(terminal, "coil_dp", _WHY, gauge))):
        return replace(result, remark=f"Not read: {verifier.last_skip}.")
    if dp.value < WEAK_SIGNAL:
        verifier.note(terminal.tag, "weak-signal", ("The coil shows only ", Amount(dp.value, Kind.DP), "."))
    flow = dp.root(design / math.sqrt(rated))
    formula = (Amount(design, Kind.FLOW), " × √(", Amount(dp.value, Kind.DP), " / ", Amount(rated, Kind.DP), ") = ")
    figures = (("Coil drop", (Amount(dp.value, Kind.DP), ", design ", Amount(rated, Kind.DP))),)
    return judge_flow(replace(result, figures=figures), flow, formula)


METHOD = Method(
    title="Coil pressure drop",
    summary="Gives each flow from the coil's drop and its submittal figure.",
    rank=42,
    check=_check,
)
coil_dp = METHOD.procedure
