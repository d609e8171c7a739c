"""The rules by which a reading at a valve is judged, the same in a procedure and on the worksheet."""

from dataclasses import replace

from ..hydraulics.valves import LEAST_SIGNAL, METER_NOISE, WEAK_SIGNAL, valve_dp
from ..site import Equipment, ValveModel
from ..units import Amount, Kind
from . import finding_kinds
from .outcome import Finding, Result, Verdict
from .steps import Gauge

# The likely causes of a pressure outside a pressure-independent valve's range, in the order worth checking.
BELOW_RANGE = (
    "The pump's speed or set point is too low",
    "A blocked strainer or a part-shut valve upstream",
    "More valves are open than the pump was chosen for",
)
ABOVE_RANGE = ("The valve is not commanded open", "The pump's speed or set point is too high")


def flow_verdict(gauge: Gauge, reading: float, model: ValveModel | None) -> Verdict:
    """Judge a reading by its band. It is a pressure where the gauge has a Kv, and otherwise the flow itself."""
    band = gauge.tolerance
    if gauge.kv and reading < LEAST_SIGNAL:
        # So faint a signal can fail a valve, if it is far enough out, but cannot pass one.
        lowest = valve_dp(gauge.kv, band.low * gauge.design, gauge.density) - METER_NOISE
        highest = valve_dp(gauge.kv, band.high * gauge.design, gauge.density) + METER_NOISE
        return "inconclusive" if lowest <= reading <= highest else "fail"
    flow = gauge.flow(reading)
    if not band.holds(flow / gauge.design):
        return "fail"
    return "inconclusive" if _is_off_scale(model, flow) else "pass"


def cautions(
    tag: str, model: ValveModel | None, *, flow: float, signal: float | None, setting: float | None
) -> list[Finding]:
    """Give what makes a reading less than sound. `signal` is the pressure that the flow was worked out from."""
    found = []
    if signal is not None and signal < WEAK_SIGNAL:
        least = Amount(WEAK_SIGNAL, Kind.DP)
        text = ("Weak signal, ", Amount(signal, Kind.DP), "; under ", least, " the flow is less sure.")
        found.append(Finding(tag, finding_kinds.WEAK_SIGNAL.id, text))
    scale = model.scale if model else None
    if scale and setting is not None and scale.is_near_shut(setting):
        place = f"{setting:g} of {scale.highest:g}" if scale.is_plain else scale.words(setting)
        warning = f"Nearly shut, at {place}, where it reads poorly and clogs easily."
        found.append(Finding(tag, finding_kinds.NEAR_SHUT.id, warning))
    if model and model.flow_range and _is_off_scale(model, flow):
        low, high = (Amount(end, Kind.FLOW) for end in model.flow_range)
        text = ("The flow is off its scale of ", low, " to ", high, ".")
        found.append(Finding(tag, finding_kinds.OFF_SCALE.id, text))
    return found


def _is_off_scale(model: ValveModel | None, flow: float) -> bool:
    if not model or not model.flow_range:
        return False
    low, high = model.flow_range
    return not low <= flow <= high


def out_of_range(item: Equipment, dp: float) -> tuple[Finding, tuple[str, ...]] | None:
    """Give the finding and its likely causes, if a pressure-independent valve is outside its working range."""
    least, most = item.working_range_kpa
    if least <= dp <= most:
        return None
    ends = (Amount(least, Kind.DP), " to ", Amount(most, Kind.DP))
    text = ("It is not regulating: ", Amount(dp, Kind.DP), " is outside its range of ", *ends, ".")
    if dp < least:
        return Finding(item.tag, finding_kinds.DP_BELOW_RANGE.id, text), BELOW_RANGE
    return Finding(item.tag, finding_kinds.DP_ABOVE_RANGE.id, text), ABOVE_RANGE


def at_tag_flow(terminal: Equipment, result: Result) -> Result:
    """Judge a cartridge by the flow stamped on it, which it passes while it is within its range."""
    assert terminal.tag_flow_l_s and terminal.design_flow_l_s and result.tolerance
    is_in_band = result.tolerance.holds(terminal.tag_flow_l_s / terminal.design_flow_l_s)
    result = replace(
        result,
        basis="inferred",
        flow_l_s=terminal.tag_flow_l_s,
        remark="Its tag flow, since its pressure is in range. The flow itself was not read.",
    )
    if is_in_band:
        return replace(result, verdict="pass", causes=())
    return replace(result, verdict="fail", causes=("The wrong cartridge is fitted",))
