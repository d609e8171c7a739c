"""What to do after an entry on the worksheet: the setting or the pressure that would give design flow."""

from ...hydraulics.valves import valve_dp, valve_kv
from ...site import ValveModel
from ...site.circuit import Duty, guessed_series_dp, learnt_series_dp
from ...steps import Result
from ...units import Amount, Kind, Words
from ...units.display import parts
from .visit import FULL_SPEED, Visit

_LOOK_UPSTREAM = "Check its control valve and strainer, or raise the pressure that reaches it."


def advice(visit: Visit, result: Result | None, before: Result | None) -> Words:
    """Say what to do next. `before` is the tag's last result, if nothing but this entry can have changed its flow."""
    if not result:
        return _without_result(visit)
    if result.causes:
        return *parts(result.remark), f" Check first: {result.causes[0][0].lower()}{result.causes[0][1:]}."
    if not result.design_l_s or (result.flow_l_s is None and not result.kv):
        return " ".join(visit.what_is_missing())
    return *parts(_on_flow(visit, result, before)), _on_setting(visit)


def _without_result(visit: Visit) -> str:
    if visit.gave_setting and visit.setting is not None and not visit.readings:
        return f"{visit.tag} stands at {visit.setting_words(visit.setting)}. Read it there."
    return "Recorded."


def _on_setting(visit: Visit) -> str:
    """Say what the flow rests on that the technician did not give, or what they should have given."""
    if visit.setting_in_doubt:
        return " It seems to have been turned, so record its setting with the reading."
    if visit.setting is not None and not visit.gave_setting:
        return f" The setting on record, {visit.setting_words(visit.setting)}, was taken."
    return ""


def _on_flow(visit: Visit, result: Result, before: Result | None) -> Words:
    if result.verdict == "pass":
        return "It is within its band."
    if result.verdict == "inconclusive":
        return "That reading is too unsure to pass it. Read the flow another way, and record that."
    if visit.is_shut and not result.flow_l_s:
        return "It is shut. Open it, and read it again."
    if not result.flow_l_s:
        return "There is no flow. Check that the pump runs, that its valves are open, and that the hoses are on."
    if visit.item.kind.drives_water:
        return _on_speed(result)
    if visit.item.pressure_independent:
        return "It holds its own flow. Check that it is commanded open, and its maximum or its cartridge."
    model = visit.model
    if model and not visit.coefficient and _duty(model, result, visit.density):
        return _by_table(visit, model, result, before)
    return _by_reading(visit, result)


def _ratio(result: Result) -> float:
    return (result.percent or 0.0) / 100


def _on_speed(result: Result) -> str:
    """In a closed loop where no valve moves, the flow follows the speed."""
    if not result.setting:
        return "Record its speed with the flow, to be told the speed that would give design flow."
    speed = result.setting / _ratio(result)
    if speed > FULL_SPEED:
        return f"Even full speed would give only {100 * FULL_SPEED / speed:.0f} % of design flow."
    return f"With the valves as they are, about {speed:.0f} % speed would give design flow."


def _duty(model: ValveModel, result: Result, density: float) -> Duty | None:
    """Give the whole valve's loss at a result, if its table covers that setting."""
    if result.setting is None or not result.flow_l_s or not model.scale or not model.scale.covers(result.setting):
        return None
    kv = model.loss_kv(result.setting)
    return Duty(valve_dp(kv, result.flow_l_s, density), _ratio(result)) if kv else None


def _by_table(visit: Visit, model: ValveModel, result: Result, before: Result | None) -> Words:
    now = _duty(model, result, visit.density)
    assert now and result.design_l_s
    series_dp = guessed_series_dp(visit.item)
    then = _duty(model, before, visit.density) if before and before.setting != result.setting else None
    if then:
        series_dp = learnt_series_dp(series_dp, then, now)
    spare_dp = now.driving_dp(series_dp) - series_dp
    setting = model.most
    if spare_dp > 0:
        setting = model.setting_for(valve_kv(result.design_l_s, spare_dp, visit.density))
    if setting == result.setting:
        return _at_best_setting(model, setting, is_high=now.ratio > 1)
    turn = f"{_verb(result)} it to about {visit.setting_words(setting)}"
    kv = model.measuring_kv(setting)
    if not kv:
        return f"{turn}, until the flow is ", Amount(result.design_l_s, Kind.FLOW), "."
    wanted = Amount(valve_dp(kv, result.design_l_s, visit.density), Kind.DP)
    return f"{turn}, where design flow reads ", wanted, "."


def _at_best_setting(model: ValveModel, setting: float, is_high: bool) -> str:
    if setting == model.most and not is_high:
        return f"It is short though open to the end of its table. {_LOOK_UPSTREAM}"
    if setting == model.least and is_high:
        return "It is high at the narrowest setting in its table. Lower the pressure that reaches it."
    verb = "Close" if is_high else "Open"
    return f"{verb} it by less than one mark, and record the setting with the reading."


def _by_reading(visit: Visit, result: Result) -> Words:
    """Advise where no table says how far to turn."""
    assert result.design_l_s
    verb = _verb(result)
    if not result.kv:
        return f"{verb} it until the flow is ", Amount(result.design_l_s, Kind.FLOW), "."
    if not visit.kv_follows_setting:
        wanted = Amount(valve_dp(result.kv, result.design_l_s, visit.density), Kind.DP)
        return f"{verb} it until the Δp is ", wanted, ", which is design flow."
    series_dp = guessed_series_dp(visit.item)
    spare_dp = Duty(result.dp_kpa or 0.0, _ratio(result)).driving_dp(series_dp) - series_dp
    if spare_dp <= 0:
        return "Open it fully, and record the setting and its Cv or Kv with the reading."
    needed = Amount(valve_kv(result.design_l_s, spare_dp, visit.density), Kind.COEFFICIENT)
    wanted = Amount(spare_dp, Kind.DP)
    return f"{verb} it to about ", needed, " on its chart, where design flow reads ", wanted, "."


def _verb(result: Result) -> str:
    return "Close" if _ratio(result) > 1 else "Open"
