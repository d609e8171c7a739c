"""What one entry on the worksheet knows of its tag, and the result that follows from it."""

from dataclasses import replace

from ...site import ValveModel
from ...steps import Brief, Finding, Gauge, Outcome, Result, Verdict
from ...steps.judging import at_tag_flow, cautions, flow_verdict, out_of_range
from ...units import Words
from .values import SETTING


class Visit:
    """The values of one entry. The setting and the generation are those on record, until the entry gives its own."""

    def __init__(self, brief: Brief) -> None:
        self.brief = brief
        self.tag = brief.tags[0]
        self.item = brief.site[self.tag]
        self.models = list(brief.site.models_of(self.tag))  # all that the valve may be
        self.setting = brief.standing.get(self.tag)
        self.given_kv: float | None = None
        self.readings: dict[str, float] = {}
        self.take_generation(brief.variants.get(self.tag))

    def take_generation(self, variant: str | None) -> None:
        named = [model for model in self.brief.site.models_of(self.tag) if model.variant == variant]
        self.models = named or self.models

    @property
    def model(self) -> ValveModel | None:
        return self.models[0] if len(self.models) == 1 else None

    @property
    def kv(self) -> float | None:
        """The Kv that turns the pressure into a flow. Where the generation is not known, all must agree on it."""
        if self.given_kv:
            return self.given_kv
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
            density=self.brief.site.fluid(self.tag).density,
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
            model=self.model.name if self.model else self.item.valve,
            tolerance=self.brief.band(self.tag),
        )
        findings: list[Finding] = []
        if "flow" in self.readings:
            result, findings = self._with_flow(blank, "flow")
        elif dp is None or self.item.kind.drives_water:
            return Outcome([])
        elif self.kv:
            result, findings = self._with_flow(blank, "dp")
        else:
            result = replace(blank, remark=self._what_is_missing())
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
            return replace(result, remark="It has no design flow to be judged by."), findings
        result = replace(result, verdict=flow_verdict(gauge, reading, self.model))
        if not flow:
            result = replace(result, flow_l_s=0.0 if result.verdict == "fail" else None, remark="No measurable flow.")
        return result, findings

    def _with_range(self, result: Result, dp: float) -> tuple[Result, list[Finding]]:
        """Judge a valve that holds its own flow, which it does only within its range of pressure."""
        item = self.item
        was_read = "flow" in self.readings
        if item.min_dp_kpa is None:
            return result if was_read else replace(result, remark="Its working range is not on record."), []
        fault = out_of_range(item, dp)
        if fault:
            finding, causes = fault
            verdict: Verdict = "fail" if result.verdict == "fail" else "inconclusive"
            return replace(result, verdict=verdict, causes=causes, remark="It is not regulating."), [finding]
        if was_read:
            return result, []
        if item.tag_flow_l_s and item.design_flow_l_s:
            return at_tag_flow(item, result), []
        return replace(result, remark="Its pressure is in range, but its tag flow or design flow is not on record."), []

    def _what_is_missing(self) -> Words:
        """Say why a pressure gives no flow."""
        if not any(model.table or model.signal_kv for model in self.models):
            return "No flow, since the valve's Cv or Kv is not known."
        if self.setting is None and any(model.measurement.ports_span_seat for model in self.models):
            return f"No flow, since its {SETTING} is not known for sure."
        if not self.model:
            return f"No flow, since it is not known which {self.models[0].family} is fitted."
        return f"No flow, since the table of {self.model.name} has no figure at {self.setting:g}."
