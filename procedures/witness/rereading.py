"""Reading again whatever a final rests on, and comparing the two."""

import math
from dataclasses import replace
from typing import NamedTuple

from tabtool.site import Tolerance, ValveModel
from tabtool.steps import Ask, Final, Gauge, Label, Read, Result, Step, Steps
from tabtool.steps.known_ids import SET_POINT_TOPIC
from tabtool.steps.procedure import same_setting
from tabtool.units import Amount, Kind, Words

from .setup import WHY, Unread, Visit


class _Compared(NamedTuple):
    """A thing that is compared with its final, and the labels of the two figures."""

    kind: Kind
    final: Label
    witnessed: Label | None = None  # a flow or a pressure has its own place in a result


class _Medium(NamedTuple):
    """Water or air, with the two quantities whose difference is its temperature change."""

    name: str
    entering: str
    leaving: str
    compared: _Compared


_DIFFERENCE = Label("difference", "Difference")
_FLOW = _Compared(Kind.FLOW, Label("final-flow", "Final flow"))
_DP = _Compared(Kind.DP, Label("final-dp", "Final Δp"))
_WATER_DT = _Compared(
    Kind.TEMPERATURE_DIFFERENCE,
    Label("final-water-dt", "Final water ΔT"),
    Label("witnessed-water-dt", "Witnessed water ΔT"),
)
_AIR_DT = _Compared(
    Kind.TEMPERATURE_DIFFERENCE, Label("final-air-dt", "Final air ΔT"), Label("witnessed-air-dt", "Witnessed air ΔT")
)
_MEDIA = (_Medium("water", "water_in", "water_out", _WATER_DT), _Medium("air", "air_in", "air_out", _AIR_DT))


def can_read_again(final: Final) -> bool:
    return _rests_on_flow(final) or "dp" in final.readings or _medium_read(final) is not None


def _rests_on_flow(final: Final) -> bool:
    if final.result.flow_l_s is None:
        return False
    return bool(final.result.kv) or "flow" in final.readings or "coil_dp" in final.readings


def _medium_read(final: Final) -> _Medium | None:
    """Give the first medium whose temperature change was read for a final."""
    for medium in _MEDIA:
        if medium.entering in final.readings and medium.leaving in final.readings:
            return medium
    return None


def recheck(visit: Visit, final: Final) -> Steps[Result]:
    """Read again what a final rests on. The result passes if the two agree, even where the final had failed."""
    tag = final.result.tag
    site = visit.brief.site
    is_pump = site[tag].kind.drives_water
    model = next((model for model in site.models_of(tag) if model.name == final.result.model), None)
    medium = _medium_read(final)
    blank = Result(tag=tag, verdict="skipped", design_l_s=final.result.design_l_s)
    try:
        if not is_pump:  # a pump's speed was checked at the start
            yield from visit.check_setting(final.result, model)
        blank = replace(blank, setting=visit.settings.get(tag), remark=visit.remarks.get(tag, ""))
        if is_pump:
            return (yield from _recheck_pump(visit, final, blank))
        if _rests_on_flow(final):
            return (yield from _recheck_flow(visit, final, blank, model))
        if medium:
            return (yield from _recheck_temperatures(visit, final, blank, medium))
        return (yield from _recheck_dp(visit, final, blank))
    except Unread as reason:
        return _with_remark(blank, f"Not read: {reason}.")


def _with_remark(result: Result, sentence: str) -> Result:
    return replace(result, remark=f"{result.remark} {sentence}".strip())


def _with_verdict(result: Result, agrees: bool) -> Result:
    return replace(result, verdict="pass" if agrees else "fail")


def _with_comparison(blank: Result, agrees: bool, what: _Compared, witnessed: float, recorded: float) -> Result:
    figures: list[tuple[str, Words]] = [(what.final, (Amount(recorded, what.kind),))]
    if what.witnessed:
        figures.append((what.witnessed, (Amount(witnessed, what.kind),)))
    if recorded:
        figures.append((_DIFFERENCE, f"{100 * (witnessed / recorded - 1):+z.1f} %"))
    else:
        figures.append((_DIFFERENCE, "none can be given"))
    return _with_verdict(replace(blank, figures=tuple(figures)), agrees)


def _recheck_flow(visit: Visit, final: Final, blank: Result, model: ValveModel | None) -> Steps[Result]:
    """Read a flow again in the way that it was first read: at a valve's ports, on a meter or across the coil."""
    recorded = final.result
    final_flow = recorded.flow_l_s or 0.0
    gauge = _gauge_for(recorded, blank.setting)
    if recorded.kv:
        is_unmoved = _is_unmoved(recorded, blank.setting)
        kv = _kv_at_ports(recorded, blank.setting, model)
        if not kv and is_unmoved:
            return _with_remark(replace(blank, verdict="pass"), "Only its setting could be compared.")
        if not kv:
            return _with_remark(replace(blank, verdict="fail"), "No flow can be known at that setting.")
        blank, flow = yield from _read_valve(visit, blank, recorded, replace(gauge, kv=kv), model)
    elif "flow" in final.readings and not visit.brief.site[blank.tag].pressure_independent:
        blank, flow = yield from _read_valve(visit, blank, recorded, gauge, model)
    elif "flow" in final.readings:
        flow = yield from visit.read_regulated_flow(blank.tag, gauge)
    else:
        drop = yield from visit.read(blank.tag, "coil_dp", "the pressure drop across the coil of")
        final_drop = final.readings["coil_dp"]
        flow = final_flow * math.sqrt(drop / final_drop) if final_drop > 0 else 0.0
        blank = replace(blank, basis=recorded.basis)
    if visit.terms.by_design:
        blank = replace(blank, tolerance=gauge.tolerance)
        agrees = gauge.tolerance.holds(flow / gauge.design)
    else:
        agrees = visit.terms.agrees(flow, final_flow)
    return _with_comparison(replace(blank, flow_l_s=flow), agrees, _FLOW, flow, final_flow)


def _read_valve(
    visit: Visit, blank: Result, recorded: Result, gauge: Gauge, model: ValveModel | None
) -> Steps[tuple[Result, float]]:
    """Read a manual valve. Give its flow, and the result with the pressure and Kv that the flow rests on, if any."""
    follows_setting = model.measurement.ports_span_seat if model else gauge.setting is not None
    gauge = replace(gauge, kv_follows_setting=follows_setting)
    answer = yield from visit.read_valve(blank.tag, gauge, model.scale if model else None)
    used, value = answer.gauge, answer.value
    assert used and value is not None
    if used.kv:
        blank = replace(blank, dp_kpa=value, kv=used.kv, density=used.density, model=recorded.model)
    return blank, used.flow(value)


def _gauge_for(recorded: Result, setting: float | None) -> Gauge:
    return Gauge(
        design=recorded.design_l_s or recorded.flow_l_s or 1.0,
        tolerance=recorded.tolerance or Tolerance(),
        density=recorded.density or 1000.0,
        setting=setting,
    )


def _is_unmoved(recorded: Result, setting: float | None) -> bool:
    return setting is None or recorded.setting is None or same_setting(setting, recorded.setting)


def _kv_at_ports(recorded: Result, setting: float | None, model: ValveModel | None) -> float | None:
    """Give the Kv by which the valve's ports are read as it now stands."""
    # A flow that was only calculated rests on the valve's loss, which is not always the signal at its ports.
    if _is_unmoved(recorded, setting) and recorded.basis == "measured":
        return recorded.kv
    return model.measuring_kv(setting) if model else None


def _recheck_temperatures(visit: Visit, final: Final, blank: Result, medium: _Medium) -> Steps[Result]:
    entering = yield from visit.read(blank.tag, medium.entering, f"the {medium.name} temperature entering")
    leaving = yield from visit.read(blank.tag, medium.leaving, f"the {medium.name} temperature leaving")
    change = abs(entering - leaving)
    final_change = abs(final.readings[medium.entering] - final.readings[medium.leaving])
    return _with_comparison(blank, visit.terms.agrees(change, final_change), medium.compared, change, final_change)


def _recheck_dp(visit: Visit, final: Final, blank: Result) -> Steps[Result]:
    """Read again a final that rests only on the pressure across its valve."""
    dp = yield from visit.read(blank.tag, "dp", "the pressure across")
    blank = replace(blank, dp_kpa=dp)
    item = visit.brief.site[blank.tag]
    if not item.pressure_independent:
        final_dp = final.readings["dp"]
        return _with_comparison(blank, visit.terms.agrees(dp, final_dp), _DP, dp, final_dp)
    # Its pressure follows the pump, which may have been slowed since. The final only claims that it regulates, or not.
    yield from visit.ranges.settle(item, dp)
    if visit.ranges.is_unknown(item):
        raise Unread("its working range is not known")
    least, most = visit.ranges.applied(item).working_range_kpa
    was_regulating = final.result.verdict != "fail" or final.result.flow_l_s is not None
    is_regulating = least <= dp <= most
    line = ("It regulates from ", Amount(least, Kind.DP), " to ", Amount(most, Kind.DP), ".")
    return _with_verdict(replace(blank, working=(line,)), is_regulating == was_regulating)


def _recheck_pump(visit: Visit, final: Final, blank: Result) -> Steps[Result]:
    """Compare a pump's head, or failing that its flow, or failing that its speed."""
    # The head is the result's, since the last reading may be of the shut-off head, or from before it was slowed.
    final_head = final.result.dp_kpa
    if final_head:
        head = yield from visit.read(blank.tag, "dp", "the differential pressure across")
        agrees = visit.terms.agrees(head, final_head)
        return _with_comparison(replace(blank, dp_kpa=head), agrees, _DP, head, final_head)
    if "flow" in final.readings and final.result.flow_l_s is not None:
        return (yield from _recheck_flow(visit, final, blank, None))
    if blank.setting is None or final.result.setting is None:
        raise Unread("it has no head, flow or speed to compare")
    agrees = same_setting(blank.setting, final.result.setting)
    return _with_verdict(replace(blank, working=("Only its speed could be compared.",)), agrees)


def recheck_setpoint(visit: Visit, tag: str, kpa: float, earlier: Result | None) -> Steps[Result]:
    """Compare a set point with its record, and add that to the tag's `earlier` result. It can only worsen a verdict."""
    step: Step
    if visit.brief.site[tag].kind.drives_water:
        text = f"What differential pressure set point do the controls of {tag} hold?"
        step = Ask(topic=SET_POINT_TOPIC, at=tag, kind=Kind.DP, most=1600.0, text=text, why=WHY)
    else:  # a manifold's station, whose pressure is set by hand
        text = f"Read the pressure between the supply and the return of {tag}."
        step = Read(at=tag, quantity="coil_dp", text=text, why=WHY)
    answer = yield from visit.ask(step)
    result = earlier or Result(tag=tag, verdict="pass")
    line: tuple[str | Amount, ...] = ("Set point recorded as ", Amount(kpa, Kind.DP))
    if answer.value is None:
        line += (f", and not read: {answer.skip}.",)
        if result.verdict == "pass":
            result = replace(result, verdict="skipped")
    else:
        line += (", and found at ", Amount(answer.value, Kind.DP), ".")
        if not visit.terms.agrees(answer.value, kpa):
            result = replace(result, verdict="fail")
    return replace(result, working=(*result.working, line))
