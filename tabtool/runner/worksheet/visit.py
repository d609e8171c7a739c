"""What one entry on the worksheet knows of its tag, and the result that follows from it."""

from dataclasses import replace
from typing import NamedTuple

from ...site import Scale, ValveModel
from ...site.coefficients import Coefficient
from ...site.generic_valves import without_table
from ...site.scale import setting_words
from ...steps import Brief, Finding, Gauge, Outcome, Result
from ...steps.judging import at_tag_flow, cautions, flow_verdict, out_of_range
from ...steps.procedure import same_setting
from .values import COEFFICIENTS, SETTING

FULL_SPEED = 100.0  # per cent


class Lack(NamedTuple):
    """What keeps a reading from giving a flow or a verdict, and what to do about it."""

    cause: str
    remedy: str


_NO_DESIGN_FLOW = Lack("It has no design flow to be judged by.", "Give one in the editor, and read it again.")
_GIVE_SETTING = "Record the setting and the Δp together."


class Visit:
    """The values of one entry. The setting and the generation are those on record, until the entry gives its own."""

    def __init__(self, brief: Brief) -> None:
        self.brief = brief
        self.tag = brief.tags[0]
        self.item = brief.site[self.tag]
        # All that the valve may be.
        self.models = list(brief.site.models_of(self.tag)) or [without_table(self.item.valve)]
        self.setting = brief.standing.get(self.tag)
        self.setting_in_doubt = self.tag in brief.standing and self.setting is None
        self.density = brief.site.fluid(self.tag).density
        self.given: Coefficient | None = None  # typed in this entry
        self.readings: dict[str, float] = {}
        self.take_generation(brief.variants.get(self.tag))

    def take_generation(self, variant: str | None) -> None:
        named = [model for model in self.brief.site.models_of(self.tag) if model.variant == variant]
        self.models = named or self.models

    @property
    def model(self) -> ValveModel | None:
        return self.models[0] if len(self.models) == 1 else None

    @property
    def _model_name(self) -> str | None:
        if self.model and self.model.name:
            return self.model.name
        return self.item.valve

    @property
    def gave_setting(self) -> bool:
        return SETTING in self.brief.given

    def is_turn(self, setting: float) -> bool:
        """Say whether a setting that is given now is a move. A valve's first, given with a reading, is as found."""
        on_record = self.brief.standing.get(self.tag)
        if on_record is not None:
            return not same_setting(on_record, setting)
        return {"dp", "flow", *COEFFICIENTS}.isdisjoint(self.brief.given)

    @property
    def scale(self) -> Scale | None:
        """Its scale. Of several generations' it is the one that goes highest, so that no true setting is refused."""
        scales = [model.scale for model in self.models if model.scale]
        return max(scales, key=lambda scale: scale.highest, default=None)

    @property
    def is_shut(self) -> bool:
        return self.scale is not None and self.scale.is_shut(self.setting)

    def setting_words(self, setting: float) -> str:
        if self.item.kind.drives_water:
            return f"{setting:g} %"
        return setting_words(self.scale, setting)

    @property
    def coefficient(self) -> Coefficient | None:
        """The one that was typed for the valve as it stands, in this entry or earlier."""
        if self.given and self.gave_setting:
            return self.given.at(self.setting)
        if self.given:
            return self.given
        remembered = self.brief.coefficients.get(self.tag, ())
        return next((found for found in remembered if found.setting in (None, self.setting)), None)

    @property
    def kv_follows_setting(self) -> bool:
        if self.coefficient and self.coefficient.setting is None:
            return False
        return any(model.measurement.ports_span_seat for model in self.models)

    @property
    def kv(self) -> float | None:
        """The Kv that turns the pressure into a flow. Where the generation is not known, all must agree on it."""
        if self.coefficient:
            return self.coefficient.kv
        possible = {model.measuring_kv(self.setting) for model in self.models}
        return possible.pop() if len(possible) == 1 else None

    def gauge(self, quantity: str) -> Gauge | None:
        """Give how a reading becomes the entry's flow, if it is the one that does. A flow itself comes first."""
        gives_flow = quantity == "flow" or (quantity == "dp" and self.kv and "flow" not in self.brief.given)
        if not gives_flow or not self.item.design_flow_l_s:
            return None
        return self._gauge(quantity)

    def _gauge(self, quantity: str) -> Gauge:
        return Gauge(
            design=self.item.design_flow_l_s or 0.0,
            tolerance=self.brief.band(self.tag),
            kv=self.kv if quantity == "dp" else None,
            density=self.density,
            setting=self.setting,
        )

    def outcome(self) -> Outcome:
        """Judge the entry. It has a result only if a flow or the pressure across a valve was read."""
        dp = self.readings.get("dp")
        blank = Result(
            tag=self.tag,
            verdict="inconclusive",
            design_l_s=self.item.design_flow_l_s,
            setting=self.setting,
            dp_kpa=dp,
            model=self._model_name,
            tolerance=self.brief.band(self.tag),
        )
        findings: list[Finding] = []
        if "flow" in self.readings:
            result, findings = self._with_flow(blank, "flow")
        elif dp is None or self.item.kind.drives_water:
            return Outcome([])
        elif self.is_shut and self.item.design_flow_l_s:  # its ports show the whole pressure, and no flow
            result = replace(blank, verdict="fail", flow_l_s=0.0, remark="It is shut.")
        elif self.kv:
            result, findings = self._with_flow(blank, "dp")
        elif self.item.pressure_independent:
            result = blank
        else:
            result = replace(blank, remark=f"The Δp gives no flow. {self.what_is_missing().cause}")
        if dp is not None and self.item.pressure_independent:
            result, findings = self._with_range(result, dp)
        return Outcome([replace(result, found_l_s=result.flow_l_s)], findings)

    def _with_flow(self, blank: Result, quantity: str) -> tuple[Result, list[Finding]]:
        gauge, reading = self._gauge(quantity), self.readings[quantity]
        flow = gauge.flow(reading)
        result = replace(blank, flow_l_s=flow, kv=gauge.kv, density=gauge.density)
        signal = reading if gauge.kv else None
        findings = cautions(self.tag, self.model, flow=flow, signal=signal, setting=self.setting)
        if not gauge.design:
            return replace(result, remark=_NO_DESIGN_FLOW.cause), findings
        result = replace(result, verdict=flow_verdict(gauge, reading, self.model))
        if not flow:
            result = replace(result, remark="No measurable flow.")
        if not flow and result.verdict != "fail":  # design flow would hardly show either
            result = replace(result, flow_l_s=None)
        return result, findings

    def _with_range(self, result: Result, dp: float) -> tuple[Result, list[Finding]]:
        """Judge a valve that holds its own flow, which it does only within its range of pressure."""
        item = self.item
        has_range = item.min_dp_kpa is not None  # a usual range is no ground for a verdict
        fault = out_of_range(item, dp)
        if has_range and fault:
            finding, causes = fault
            if result.verdict == "pass":
                result = replace(result, verdict="inconclusive")
            return replace(result, causes=causes, remark="It is not regulating."), [finding]
        if "flow" in self.readings:
            return result, []
        if has_range and item.tag_flow_l_s and item.design_flow_l_s:
            return at_tag_flow(item, result), []
        return replace(result, remark=self.what_is_missing().cause), []

    def what_is_missing(self) -> Lack:
        """Say why the entry's reading gives no flow, or no verdict."""
        item = self.item
        if item.pressure_independent and "flow" not in self.readings:
            return self._lack_at_regulator()
        if "flow" in self.readings or self.kv:
            return _NO_DESIGN_FLOW
        if self.setting_in_doubt and self.kv_follows_setting:
            return Lack("It seems to have been turned since its setting was recorded.", _GIVE_SETTING)
        if self.setting is None and self.scale and self.kv_follows_setting:
            return Lack("Its setting is not known.", _GIVE_SETTING)
        if not self.model:
            choices = " or ".join(model.variant for model in self.models)
            cause = f"It is not known which {self.models[0].family} is fitted."
            return Lack(cause, f"Record its generation, {choices}, with the Δp, or name it in the editor.")
        if not self.kv_follows_setting:
            return Lack("Its Cv or Kv is not known.", "Record that with the Δp, or record the flow itself.")
        if self.setting is None:
            remedy = "Record them with the Δp, or the flow itself. A fixed orifice needs no setting."
            return Lack("Its setting and its Cv or Kv there are not known.", remedy)
        cause = f"Its Cv or Kv at {self.setting_words(self.setting)} is not known."
        return Lack(cause, "Record that with the setting and the Δp, or record the flow itself.")

    def _lack_at_regulator(self) -> Lack:
        remedy = "Give it in the editor and record the Δp again, or record the flow itself."
        if self.item.min_dp_kpa is None:
            return Lack("Its working range is not on record.", remedy)
        if not self.item.tag_flow_l_s:
            remedy = "Give its Tag flow in the editor and record the Δp again, or record a measured flow."
            return Lack("Its pressure is in range, but the flow on its tag is not on record.", remedy)
        return _NO_DESIGN_FLOW
