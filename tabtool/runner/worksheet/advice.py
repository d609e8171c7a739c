"""What to do after an entry on the worksheet: the setting or the pressure that would give design flow."""

from ...hydraulics.valves import valve_dp, valve_kv
from ...site import ValveModel
from ...site.circuit import Duty, guessed_series_dp, learnt_series_dp
from ...site.coefficients import Points
from ...steps import Result
from ...units import Amount, Kind, UnitSystem, Words
from ...units.display import parts
from .visit import FULL_SPEED, Visit

# kPa. Few circuits have more than this across them, by our own judgement, so a very high flow means a free circuit.
_MOST_DP_IN_SERIES = 200.0


def advice(visit: Visit, result: Result | None, before: Result | None, points: Points) -> Words:
    """Say what to do next.

    `before` is the tag's last result, if it still held. `points` were typed earlier for a valve that has no table.
    """
    if not result:
        return _without_result(visit)
    if result.causes:
        cause = result.causes[0]
        return *parts(result.remark), f" Check first: {cause[0].lower()}{cause[1:]}."
    if not result.design_l_s or (result.flow_l_s is None and not result.kv):
        return " ".join(visit.what_is_missing())
    words = _without_turning(visit, result) or _Turn(visit, result, before, points).words()
    return *parts(words), _on_setting(visit), _on_coefficient(visit, result)


def _without_result(visit: Visit) -> str:
    if visit.given and not visit.gave_setting:
        return f"{visit.given} is remembered for {visit.tag} as a fixed orifice, at any setting."
    if visit.gave_setting and visit.setting is not None and not visit.readings:
        return f"{visit.tag} stands at {visit.setting_words(visit.setting)}. Read it there."
    return "Recorded."


def _on_setting(visit: Visit) -> str:
    """Name the setting if the technician did not give it, since a wrong one gives a flow that looks right."""
    if visit.setting_in_doubt:
        return " It seems to have been turned, so record its setting with the reading."
    if visit.setting is not None and not visit.gave_setting:
        return f" The setting on record, {visit.setting_words(visit.setting)}, was taken."
    return ""


def _on_coefficient(visit: Visit, result: Result) -> str:
    """Likewise name a coefficient that was not given, and say if one that was will be held at every setting."""
    coefficient = visit.coefficient
    if not coefficient or not result.kv:
        return ""
    if not visit.given:
        return f" It was read by {coefficient}, from what was typed earlier."
    if coefficient.setting is None and visit.models[0].measurement.ports_span_seat:
        return " With no setting given, it is remembered as a fixed orifice."
    return ""


def _without_turning(visit: Visit, result: Result) -> str:
    """Advise on a flow that no turn of a valve is to be worked out for. Give nothing if one is."""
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
    return ""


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


class _Turn:
    """The turn that would bring a manual valve to design flow, if the pressure across its circuit holds."""

    def __init__(self, visit: Visit, result: Result, before: Result | None, points: Points) -> None:
        assert result.design_l_s
        self._visit = visit
        self._result = result
        self._before = before
        self._points = points
        self._design = result.design_l_s
        self._is_high = _ratio(result) > 1
        self._verb = "Close" if self._is_high else "Open"
        # The valve's model, if its table is what the valve was read by.
        self._tabled = visit.model if visit.scale and not visit.coefficient else None

    def words(self) -> Words:
        spare_dp = self._spare_dp()
        if spare_dp is None:
            return self._until_it_reads()
        if self._tabled:
            return self._by_table(self._tabled, spare_dp)
        return self._by_chart(spare_dp)

    def _duty(self, result: Result) -> Duty | None:
        """Give the whole valve's loss at a result, if that is known."""
        model, setting = self._tabled, result.setting
        if setting is None or not result.flow_l_s:
            return None
        if model and model.scale and model.scale.covers(setting) and model.loss_kv(setting):
            return Duty(valve_dp(model.loss_kv(setting), result.flow_l_s, self._visit.density), _ratio(result))
        if result.kv and result.dp_kpa and self._visit.kv_follows_setting:
            return Duty(result.dp_kpa, _ratio(result))
        return None

    def _spare_dp(self) -> float | None:
        """Give the pressure that would be left for the valve to take at design flow."""
        now = self._duty(self._result)
        if not now:
            return None
        series_dp = min(guessed_series_dp(self._visit.item), _MOST_DP_IN_SERIES / now.ratio**2)
        before = self._before
        if before and before.setting != self._result.setting:
            then = self._duty(before)
            if then:
                series_dp = learnt_series_dp(series_dp, then, now)
        return now.driving_dp(series_dp) - series_dp

    def _design_dp(self, kv: float) -> Amount:
        return Amount(valve_dp(kv, self._design, self._visit.density), Kind.DP)

    def _until_it_reads(self) -> Words:
        if self._result.kv and not self._visit.kv_follows_setting:
            return f"{self._verb} it until the Δp is ", self._design_dp(self._result.kv), ", which is design flow."
        return f"{self._verb} it until the flow is ", Amount(self._design, Kind.FLOW), "."

    def _by_table(self, model: ValveModel, spare_dp: float) -> Words:
        setting = model.most
        if spare_dp > 0:
            setting = model.setting_for(valve_kv(self._design, spare_dp, self._visit.density))
        if setting == self._result.setting:
            return self._at_best_setting(model, setting)
        turn = f"{self._verb} it to about {self._visit.setting_words(setting)}"
        kv = model.measuring_kv(setting)
        if kv:
            return f"{turn}, where design flow reads ", self._design_dp(kv), "."
        return f"{turn}, until the flow is ", Amount(self._design, Kind.FLOW), "."

    def _at_best_setting(self, model: ValveModel, setting: float) -> str:
        if setting == model.most and not self._is_high:
            return "It is short though wide open. Check its control valve and strainer, or give it more pressure."
        if setting == model.least and self._is_high:
            return "It is high at the narrowest setting in its table. Lower the pressure that reaches it."
        return f"{self._verb} it by less than one mark, and record the setting with the reading."

    def _by_chart(self, spare_dp: float) -> Words:
        if spare_dp <= 0:
            return "Open it fully, and read it again."
        kv = valve_kv(self._design, spare_dp, self._visit.density)
        reading = (", where design flow reads ", self._design_dp(kv), ".")
        setting = self._points.setting_for(kv)
        if setting is None:
            return f"{self._verb} it to about {self._as_typed(kv)} on its chart", *reading
        mark = float(f"{setting:.2g}")  # no dial is read to more than two figures
        return f"{self._verb} it to about {mark:g}", *reading

    def _as_typed(self, kv: float) -> str:
        """Write a Kv as a Cv, if the valve was read by one."""
        typed = self._visit.coefficient
        if typed and typed.name == "Cv":
            return UnitSystem.IP.show(kv, Kind.COEFFICIENT)
        return UnitSystem.SI.show(kv, Kind.COEFFICIENT)
