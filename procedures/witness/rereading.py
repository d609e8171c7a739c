"""Reading again whatever a final rests on, and comparing the two."""

import math
from dataclasses import replace

from tabtool.site import Tolerance, ValveModel
from tabtool.steps import Ask, Gauge, Read, Result, Steps
from tabtool.steps.procedure import Final, same_setting
from tabtool.units import Amount, Kind, Words

from ..piv.checks import working_range
from .setup import WHY, Unread, Visit, check_setting

_DIFFERENCES = {"water": ("water_in", "water_out"), "air": ("air_in", "air_out")}


def can_read_again(final: Final) -> bool:
    read = final.readings.keys()
    return _by_flow(final) or "dp" in read or any(read >= set(pair) for pair in _DIFFERENCES.values())


def _by_flow(final: Final) -> bool:
    return final.result.flow_l_s is not None and bool(final.result.kv or final.readings.keys() & {"flow", "coil_dp"})


def recheck(visit: Visit, final: Final) -> Steps[Result]:
    then, site = final.result, visit.brief.site
    blank = Result(tag=then.tag, verdict="skipped", design_l_s=then.design_l_s)
    model = next((model for model in site.models_of(then.tag) if model.name == then.model), None)
    try:
        if not (is_pump := site[then.tag].kind.drives_water):
            yield from check_setting(visit, then, model)
        blank = replace(blank, setting=visit.settings.get(then.tag), remark=visit.remarks.get(then.tag, ""))
        if is_pump:
            return (yield from _recheck_pump(visit, final, blank))
        if _by_flow(final):
            return (yield from _recheck_flow(visit, final, blank, model))
        return (yield from _recheck_signal(visit, final, blank))
    except Unread as reason:
        return replace(blank, remark=f"{blank.remark} Not read: {reason}.".strip())


def _compared(blank: Result, agrees: bool, now: Amount, then: Amount, what: str) -> Result:
    change = f"{100 * (now.value / then.value - 1):+z.1f} %" if then.value else "none can be given"
    # A flow or a pressure has its own place in a result.
    witnessed: list[tuple[str, Words]] = (
        [(f"Witnessed {what}", (now,))] if now.kind is Kind.TEMPERATURE_DIFFERENCE else []
    )
    figures = ((f"Final {what}", (then,)), *witnessed, ("Difference", change))
    return replace(blank, verdict="pass" if agrees else "fail", figures=figures)


def _recheck_flow(visit: Visit, final: Final, blank: Result, model: ValveModel | None) -> Steps[Result]:
    then, tag, was = final.result, blank.tag, final.result.flow_l_s or 0.0
    band, design = then.tolerance or Tolerance(), then.design_l_s or was or 1.0
    gauge = Gauge(design=design, tolerance=band, density=then.density or 1000.0, setting=blank.setting)
    if then.kv:
        unmoved = blank.setting is None or then.setting is None or same_setting(blank.setting, then.setting)
        # A flow that was only calculated rests on the valve's loss, which is not always the signal at its ports.
        if unmoved and then.basis == "measured":
            kv: float | None = then.kv
        else:
            kv = model.measuring_kv(blank.setting) if model else None
        if not kv:
            said = "Only its setting could be compared." if unmoved else "No flow can be known at that setting."
            return replace(blank, verdict="pass" if unmoved else "fail", remark=f"{blank.remark} {said}".strip())
        gauge = replace(gauge, kv=kv)
        flow = gauge.flow(dp := (yield from visit.read(tag, "dp", "the pressure across", gauge)))
        blank = replace(blank, dp_kpa=dp, kv=kv, density=gauge.density, model=then.model)
    elif "flow" in final.readings:
        flow = yield from visit.read(tag, "flow", "the flow at", gauge)
    else:
        drop = yield from visit.read(tag, "coil_dp", "the pressure drop across the coil of")
        flow = was * math.sqrt(drop / final.readings["coil_dp"]) if final.readings["coil_dp"] > 0 else 0.0
        blank = replace(blank, basis=then.basis)
    of_design = visit.terms.by_design
    blank = replace(blank, flow_l_s=flow, tolerance=band if of_design else None)
    agrees = band.holds(flow / design) if of_design else visit.terms.agrees(flow, was)
    return _compared(blank, agrees, Amount(flow, Kind.FLOW), Amount(was, Kind.FLOW), "flow")


def _recheck_signal(visit: Visit, final: Final, blank: Result) -> Steps[Result]:
    """A final that rests on a temperature difference, or on the pressure across a self-acting valve."""
    for medium, (entering, leaving) in _DIFFERENCES.items():
        if final.readings.keys() >= {entering, leaving}:
            first = yield from visit.read(blank.tag, entering, f"the {medium} temperature entering")
            second = yield from visit.read(blank.tag, leaving, f"the {medium} temperature leaving")
            now, then = abs(first - second), abs(final.readings[entering] - final.readings[leaving])
            amounts = Amount(now, Kind.TEMPERATURE_DIFFERENCE), Amount(then, Kind.TEMPERATURE_DIFFERENCE)
            return _compared(blank, visit.terms.agrees(now, then), *amounts, f"{medium} ΔT")
    now = yield from visit.read(blank.tag, "dp", "the pressure across")
    blank, item, then = replace(blank, dp_kpa=now), visit.brief.site[blank.tag], final.readings["dp"]
    if not item.pressure_independent:
        return _compared(blank, visit.terms.agrees(now, then), Amount(now, Kind.DP), Amount(then, Kind.DP), "Δp")
    # Its pressure follows the pump, which may have been slowed since. The final only claims that it regulates, or not.
    least, most = working_range(item)
    regulated = final.result.verdict != "fail" or final.result.flow_l_s is not None
    line = ("It regulates from ", Amount(least, Kind.DP), " to ", Amount(most, Kind.DP), ".")
    return replace(blank, verdict="pass" if (least <= now <= most) == regulated else "fail", working=(line,))


def _recheck_pump(visit: Visit, final: Final, blank: Result) -> Steps[Result]:
    if head := final.result.dp_kpa:  # its last reading may be of the shut-off head, or from before it was slowed
        now = yield from visit.read(blank.tag, "dp", "the differential pressure across")
        blank = replace(blank, dp_kpa=now)
        return _compared(blank, visit.terms.agrees(now, head), Amount(now, Kind.DP), Amount(head, Kind.DP), "Δp")
    if "flow" in final.readings and final.result.flow_l_s is not None:
        return (yield from _recheck_flow(visit, final, blank, None))
    if blank.setting is None or final.result.setting is None:
        raise Unread("it has no head, flow or speed to compare")
    agrees = same_setting(blank.setting, final.result.setting)
    return replace(blank, verdict="pass" if agrees else "fail", working=("Only its speed could be compared.",))


def recheck_setpoint(visit: Visit, tag: str, kpa: float, earlier: Result | None) -> Steps[Result]:
    if visit.brief.site[tag].kind.drives_water:
        text = f"What differential pressure set point do the controls of {tag} hold?"
        answer = yield Ask(topic="set-point", at=tag, kind=Kind.DP, most=1600.0, text=text, why=WHY, stage=visit.stage)
    else:  # a manifold's station, whose pressure is set by hand
        text = f"Read the pressure between the supply and the return of {tag}."
        answer = yield Read(at=tag, quantity="coil_dp", text=text, why=WHY, stage=visit.stage)
    result = earlier or Result(tag=tag, verdict="pass")
    line: Words = ("Set point recorded as ", Amount(kpa, Kind.DP))
    if answer.value is None:
        result = replace(
            result,
            working=(
                *result.working,
                (*line, f", and not read: {answer.skip}."),
            ),
        )
        return replace(result, verdict="skipped") if result.verdict == "pass" else result
    verdict = result.verdict if visit.terms.agrees(answer.value, kpa) else "fail"
    found = (*line, ", and found at ", Amount(answer.value, Kind.DP), ".")
    return replace(result, verdict=verdict, working=(*result.working, found))
