"""The coil as a flow meter: its flow goes with the square root of its pressure drop."""

import math
from dataclasses import replace

from tabtool.hydraulics.valves import WEAK_SIGNAL, valve_kv
from tabtool.site import Equipment
from tabtool.steps import Gauge, Label, Result, Steps, finding_kinds
from tabtool.units import Amount, Kind

from .checks import Verifier
from .flows import judge_flow
from .method import Method

_COIL_DROP = Label("coil-drop", "Coil drop")
_WHY = "The coil's drop, against its design drop, gives the flow."
_CEILING = "The schedule gives only a maximum, which the real coil may be far under. Use the submittal's figure."


def _check(verifier: Verifier, terminal: Equipment, result: Result) -> Steps[Result]:
    design = terminal.design_flow_l_s
    assert design
    rated_dp = yield from _ask_rated_dp(verifier, terminal)
    if not rated_dp:
        return replace(result, remark="The coil's drop at design flow is not known.")
    density = verifier.site.fluid(terminal.tag).density
    kv = valve_kv(design, rated_dp, density)
    gauge = Gauge(design=design, tolerance=verifier.brief.band(terminal.tag), kv=kv, density=density)
    dp = yield from verifier.read(terminal, "coil_dp", _WHY, gauge)
    if dp is None:
        return replace(result, remark=f"Not read: {verifier.skip_reason}.")
    as_read = Amount(dp.value, Kind.DP)
    as_rated = Amount(rated_dp, Kind.DP)
    if dp.value < WEAK_SIGNAL:
        verifier.add_finding(terminal.tag, finding_kinds.WEAK_SIGNAL, ("The coil shows only ", as_read, "."))
    flow = dp.scaled_root(design / math.sqrt(rated_dp))
    formula = (Amount(design, Kind.FLOW), " × √(", as_read, " / ", as_rated, ") = ")
    figures = ((_COIL_DROP, (as_read, ", design ", as_rated)),)
    return judge_flow(replace(result, figures=figures), flow, formula)


def _ask_rated_dp(verifier: Verifier, terminal: Equipment) -> Steps[float | None]:
    """Give the coil's drop at design flow. It is asked for if the schedule has none, or only a maximum."""
    scheduled = terminal.design_dp_kpa or None
    if terminal.dp_is_ceiling:
        verifier.warn(_CEILING)
        scheduled = None
    return verifier.ask_number(
        topic="coil drop at design flow",
        at=terminal.tag,
        what="coil drop at design flow",
        kind=Kind.DP,
        within=(0.1, 1000),
        known=scheduled,
    )


METHOD = Method(
    title=Label("by-coil-drop", "Coil pressure drop"),
    summary="Gives each flow from the coil's drop and its submittal figure.",
    rank=42,
    revision=2,
    check=_check,
)
coil_dp = METHOD.procedure
