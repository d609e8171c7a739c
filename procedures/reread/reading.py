"""Reading one tag again in the way that its final was read, and judging it as the worksheet would."""

from dataclasses import replace

from tabtool.site import ValveModel
from tabtool.site.coefficients import Points
from tabtool.steps import Brief, Final, Gauge, Prompter, Read, Result, Steps
from tabtool.steps.judging import at_tag_flow, cautions, flow_verdict, out_of_range

from ..common.flow_reading import ask_flow

_FULL_SPEED = 100.0
_WHY = "Valves have been turned, or the schedule has changed, since this was read. The new reading is its final."


class _Unread(Exception):
    """A step was skipped. The message is the reason."""


def is_sum(brief: Brief, tag: str) -> bool:
    """Say whether a tag's result is only the sum of the flows that it feeds."""
    result = brief.outdated[tag].result
    return result.basis == "inferred" and not result.working and bool(brief.site.children(tag))


def is_readable(brief: Brief, tag: str) -> bool:
    """Say whether a tag's result rests on a flow, or on a pressure at its own valve or pump."""
    final = brief.outdated[tag]
    result = final.result
    if _was_flow_read(final):
        return True
    if is_sum(brief, tag):
        return result.dp_kpa is not None or result.setting is not None
    rests_on_its_coil = not {"coil_dp", "water_out", "air_out"}.isdisjoint(final.readings) and not result.kv
    return result.dp_kpa is not None and not rests_on_its_coil and not brief.site[tag].kind.drives_water


def _was_flow_read(final: Final) -> bool:
    """Say whether a final's flow was read as such, and not worked out from a pressure."""
    result = final.result
    is_measured = result.basis == "measured" and result.flow_l_s is not None
    return is_measured and not result.kv and "coil_dp" not in final.readings


def design_flow(brief: Brief, tag: str) -> float | None:
    """Give the flow to judge a tag by: as scheduled now, unless it was read with only a section open."""
    final = brief.outdated[tag]
    if final.closed and brief.site.children(tag):
        return final.result.design_l_s
    return brief.site.design_flow(tag) or brief.site.connected_flow(tag) or None


def read_again(prompter: Prompter, brief: Brief, tag: str) -> Steps[Result]:
    """Give a tag's new result. That of a sum has its speed and head, and its flow is still to be filled in."""
    visit = _Visit(prompter, brief, tag)
    try:
        yield from visit.read_setting()
        if visit.item.pressure_independent:
            yield from visit.read_regulator()
        elif visit.item.kind.drives_water:
            yield from visit.read_pump()
        else:
            yield from visit.read_flow()
    except _Unread as reason:
        return Result(tag=tag, verdict="skipped", remark=f"Not read again: {reason}.")
    return visit.result


class _Visit:
    """One stop of the round, which fills in `result`."""

    def __init__(self, prompter: Prompter, brief: Brief, tag: str) -> None:
        self._prompter = prompter
        self._brief = brief
        self._tag = tag
        self._final = brief.outdated[tag]
        self._model = _fitted_model(brief, tag)
        self._scale = self._model.scale if self._model else None
        self.item = brief.site[tag]
        self.result = Result(
            tag=tag,
            verdict="inconclusive",
            design_l_s=design_flow(brief, tag),
            model=self._model.name if self._model else self.item.valve,
            tolerance=brief.band(tag),
        )

    def read_setting(self) -> Steps[None]:
        """Have the setting confirmed, where there is one, since a flow read by the wrong Kv would look right."""
        scale = self._scale
        on_record = self._brief.standing.get(self._tag, self._final.result.setting)
        if on_record is None and not scale:
            return
        step = Read(at=self._tag, quantity="setting", was=on_record, why=_WHY, text="")
        if self.item.kind.drives_water:
            step = replace(step, most=_FULL_SPEED, text=f"Read the speed of {self._tag}, in per cent.")
        else:
            text = f"Read the setting of {self._tag}, and do not turn it."
            step = replace(step, most=scale.highest if scale else None, scale=scale, text=text)
        answer = yield from self._prompter.ask(step)
        if answer.setting is None:
            raise _Unread(answer.skip)
        self.result = replace(self.result, setting=answer.setting)

    def read_flow(self) -> Steps[None]:
        """Read the flow, at the valve's ports if their Kv is known. The technician may give it in other terms."""
        model = self._model
        scale = self._scale
        if scale and scale.is_shut(self.result.setting):
            self.result = replace(self.result, verdict="fail", flow_l_s=0.0, remark="It is shut.")
            return
        follows_setting = model.measurement.ports_span_seat if model else self.result.setting is not None
        gauge = replace(self._gauge(), kv=self._kv(), kv_follows_setting=follows_setting)
        quantity, what = ("dp", "the pressure across") if gauge.kv else ("flow", "the flow at")
        step = Read(
            at=self._tag, quantity=quantity, gauge=gauge, scale=scale, text=f"Read {what} {self._tag}.", why=_WHY
        )
        answer = yield from ask_flow(self._prompter, step)
        if answer.value is None or not answer.gauge:
            raise _Unread(answer.skip)
        self._judge(answer.gauge, answer.value)

    def read_pump(self) -> Steps[None]:
        if _was_flow_read(self._final):
            flow = yield from self._read("flow", "the flow at", self._gauge())
            self._judge(self._gauge(), flow)
        if self._final.result.dp_kpa is not None:
            head = yield from self._read("dp", "the differential pressure across")
            self.result = replace(self.result, dp_kpa=head)

    def read_regulator(self) -> Steps[None]:
        """Read a pressure-independent valve's flow, its pressure, or both, as its final did."""
        before = self._final.result
        was_flow_read = _was_flow_read(self._final)
        if was_flow_read:
            flow = yield from self._read("flow", "the flow at", self._gauge())
            self._judge(self._gauge(), flow)
        if before.dp_kpa is None:
            return
        dp = yield from self._read("dp", "the pressure across the valve of")
        result = replace(self.result, dp_kpa=dp)
        fault = out_of_range(self.item, dp)
        if fault:
            finding, causes = fault
            self._prompter.findings.append(finding)
            result = replace(result, causes=causes, remark="It is not regulating.")
            if result.verdict == "pass":
                result = replace(result, verdict="inconclusive")
        elif not was_flow_read and self.item.tag_flow_l_s and self.item.design_flow_l_s:
            result = at_tag_flow(self.item, result)
        elif not was_flow_read:
            result = replace(result, remark="Its pressure is in range. Its flow was not read.")
            if before.verdict in ("pass", "skipped") and before.flow_l_s is None:  # it claimed no more than that
                result = replace(result, verdict=before.verdict)
        self.result = result

    def _read(self, quantity: str, what: str, gauge: Gauge | None = None) -> Steps[float]:
        step = Read(at=self._tag, quantity=quantity, gauge=gauge, text=f"Read {what} {self._tag}.", why=_WHY)
        answer = yield from self._prompter.ask(step)
        if answer.value is None:
            raise _Unread(answer.skip)
        return answer.value

    def _gauge(self) -> Gauge:
        if not self.result.design_l_s:
            raise _Unread("it has no design flow")
        return Gauge(
            design=self.result.design_l_s,
            tolerance=self._brief.band(self._tag),
            density=self._brief.site.fluid(self._tag).density,
            setting=self.result.setting,
        )

    def _kv(self) -> float | None:
        """Give the Kv at its ports: as typed for it, or else from its model. None has the flow itself read."""
        if _was_flow_read(self._final):
            return None
        setting = self.result.setting
        typed = self._brief.coefficients.get(self._tag, ())
        for coefficient in reversed(typed):
            if coefficient.setting in (None, setting):
                return coefficient.kv
        if setting is not None:
            between = Points(typed).at(setting)
            if between:
                return between.kv
        return self._model.measuring_kv(setting) if self._model else None

    def _judge(self, gauge: Gauge, reading: float) -> None:
        flow = gauge.flow(reading)
        signal = reading if gauge.kv else None
        verdict = flow_verdict(gauge, reading, self._model)
        result = replace(self.result, verdict=verdict, flow_l_s=flow, dp_kpa=signal, kv=gauge.kv, density=gauge.density)
        if not flow:
            result = replace(result, flow_l_s=0.0 if verdict == "fail" else None, remark="No measurable flow.")
        self.result = result
        self._prompter.findings += cautions(self._tag, self._model, flow=flow, signal=signal, setting=result.setting)


def _fitted_model(brief: Brief, tag: str) -> ValveModel | None:
    """Give the valve's model. Of several generations, it is the one that its final was read by."""
    models = brief.site.models_of(tag)
    if len(models) == 1:
        return models[0]
    return next((model for model in models if model.name == brief.outdated[tag].result.model), None)
