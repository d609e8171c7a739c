"""Working a finished run's results out again from its readings, whichever revision of its procedure gave them.

A result follows if the installed procedure comes to the same from the recorded answers. Where the method has changed
too much for that, a flow can still be held against its own last reading, or against the flows that it sums.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from ..hydraulics.valves import METER_NOISE
from ..job.store.rows import Answered, RunStart
from ..steps import Ask, Command, Confirm, Gauge, Observation, Outcome, Procedure, Result, Set, Step
from ..steps.json_protocol import Json, result_json
from .answers import validate_answer
from .comparing import is_same, result_difference
from .session import Session

_MOST_NEW_STEPS = 20  # for each item of equipment: a procedure that asks for more is going round in a loop


class _FlowReading(NamedTuple):
    """A reading, with how it becomes a flow."""

    gauge: Gauge
    value: float


class Reworking:
    """One finished run, by its start and the answers that stood at its end."""

    def __init__(self, procedure: Procedure, start: RunStart, answers: Sequence[Answered]) -> None:
        self._procedure, self._start, self._answers = procedure, start, answers
        self._site = start.brief.site
        self._last_flow_reading: dict[str, _FlowReading] = {}
        self._last_dp: dict[str, float] = {}
        for seen in start.brief.earlier:
            self._take_observation(seen)
        for answered in (*start.inherited, *answers):
            step, value = answered.step, answered.answer.value
            if value is None:
                continue
            if step.gauge:
                self._last_flow_reading[step.read_at] = _FlowReading(step.gauge, value)
            if step.do == "read" and step.quantity == "dp" and not step.part:
                self._last_dp[step.at] = _signal(value)

    def _take_observation(self, seen: Observation) -> None:
        """Take in a reading of the run that this one carried on from."""
        if not seen.is_own or seen.value is None or seen.flow is None:
            return
        brief = self._start.brief
        gauge = Gauge(
            design=self._site.design_flow(seen.tag) or 0.0,
            tolerance=brief.band(seen.tag),
            kv=seen.kv,
            density=self._site.fluid(seen.tag).density,
            setting=seen.setting,
        )
        self._last_flow_reading[seen.tag] = _FlowReading(gauge, seen.value)

    @cached_property
    def outcome(self) -> Outcome | None:
        """What the installed procedure makes of the answers, or None if it can no longer follow them."""
        try:
            session = Session(self._procedure, self._start.brief, self._answers, self._start.inherited)
            for _ in range(_MOST_NEW_STEPS * len(self._site.equipment)):
                if session.outcome or session.diverged:
                    break
                session.apply(session.answered(validate_answer(session.step, _neutral_answer(session.step))))
        except Exception:  # it is being given answers and decisions that were meant for another revision
            return None
        return session.outcome

    def result_at(self, tag: str) -> Result | None:
        return self._results.get(tag)

    @cached_property
    def _results(self) -> dict[str, Result]:
        return {result.tag: result for result in self.outcome.results} if self.outcome else {}

    def faults(self, recorded: Outcome) -> Iterator[str]:
        """Say of each recorded result, and of the set point, if it does not follow from the readings."""
        by_tag = {result.tag: result for result in recorded.results}
        for result in recorded.results:
            reason = self._why_not(result, by_tag, recorded.final)
            if reason:
                yield f"the result at {result.tag} does not follow from its readings: {reason}."
        setpoint = recorded.dp_setpoint_kpa
        if setpoint is not None and not self._gives_setpoint(setpoint):
            yield f"the set point of {setpoint} kPa does not follow from the readings."

    def with_grounds(self, result: Result) -> Result:
        """Fill in the tolerance, density and valve model that a result must have been worked out with."""
        if result.verdict == "skipped":
            return result
        result = replace(result, tolerance=self._start.brief.band(result.tag))
        reading = self._last_flow_reading.get(result.tag)
        if not reading:
            return result
        models = self._site.models_of(result.tag)
        fitted = next((model for model in models if is_same(model.measuring_kv(result.setting), result.kv)), None)
        model = fitted.name if fitted else self._site[result.tag].valve
        return replace(result, density=reading.gauge.density, model=model)

    def _why_not(self, result: Result, by_tag: dict[str, Result], is_final: bool) -> str:
        again = self.result_at(result.tag)
        difference = result_difference(result_json(again), result_json(result)) if again else ""
        if again and not difference:
            return ""
        is_plain_flow = not result.figures and (result.flow_l_s is not None or result.verdict != "pass")
        if not is_plain_flow and not result.is_preset:
            return difference or "the procedure no longer comes to a result from them"
        return self._flow_fault(result, by_tag) or self._dp_fault(result) or _verdict_fault(result, is_final)

    def _flow_fault(self, result: Result, by_tag: dict[str, Result]) -> str:
        if result.flow_l_s is None:
            return ""
        if result.basis == "inferred":
            return self._sum_fault(result, by_tag)
        reading = self._reading_behind(result.tag)
        if not reading:
            return "no reading gives its flow"
        gauge = reading.gauge
        if result.kv and gauge.setting is not None and not is_same(gauge.setting, result.setting):
            return f"it was read at a setting of {gauge.setting:g}, and it says {result.setting}"
        return _figures_fault(result, gauge.flow(reading.value), gauge.design)

    def _reading_behind(self, tag: str) -> _FlowReading | None:
        """Give a tag's last reading of its flow. A pump's may have been read at the one main that it feeds."""
        fed = self._site.children(tag)
        if tag not in self._last_flow_reading and self._site[tag].kind.drives_water and len(fed) == 1:
            tag = fed[0].tag
        return self._last_flow_reading.get(tag)

    def _sum_fault(self, result: Result, by_tag: dict[str, Result]) -> str:
        flow = self._sum_behind(result.tag, by_tag)
        if flow is None:
            return "no reading gives its flow"
        fed_design = sum(self._site.design_flow(child.tag) or 0.0 for child in self._site.children(result.tag))
        return _figures_fault(result, flow, self._site.design_flow(result.tag) or fed_design)

    def _sum_behind(self, tag: str, by_tag: dict[str, Result]) -> float | None:
        flows = []
        for child in self._site.children(tag):
            if self._site.design_flow(child.tag):
                flow = by_tag[child.tag].flow_l_s if child.tag in by_tag else None
                if flow is None:
                    flow = self._sum_behind(child.tag, by_tag)
                if flow is None:
                    return None
                flows.append(flow)
        return sum(flows) if flows else None

    def _dp_fault(self, result: Result) -> str:
        if result.dp_kpa is None:
            return ""
        reading = self._last_flow_reading.get(result.tag)
        if result.kv and reading:
            dp: float | None = _signal(reading.value)
        else:
            dp = self._last_dp.get(result.tag)
        if is_same(dp, result.dp_kpa):
            return ""
        return f"the pressure read was {dp} kPa, and it says {result.dp_kpa} kPa"

    def _gives_setpoint(self, kpa: float) -> bool:
        if self.outcome and is_same(self.outcome.dp_setpoint_kpa, kpa):
            return True
        answers = (*self._start.inherited, *self._answers)
        # What an `adjust` comes to is the set point being held, and not the reading that it was taken from.
        return any(is_same(given.answer.value, kpa) for given in answers if given.step.do != "adjust")


def _signal(dp: float) -> float:
    return dp if dp > METER_NOISE else 0.0


def _figures_fault(result: Result, flow: float, design: float) -> str:
    if not is_same(flow, result.flow_l_s):
        return f"they give {flow:.4g} l/s, and it says {result.flow_l_s} l/s"
    if not is_same(design, result.design_l_s):
        return f"its design flow was {design:.4g} l/s, and it says {result.design_l_s} l/s"
    return ""


def _verdict_fault(result: Result, is_final: bool) -> str:
    """Hold a pass or a fail against its band. A re-reading is judged against its final, and not so."""
    if not is_final or result.percent is None or not result.tolerance or result.verdict not in ("pass", "fail"):
        return ""
    if result.tolerance.holds(result.percent / 100) == (result.verdict == "pass"):
        return ""
    return f"{result.percent:.0f} % of design is no {result.verdict} in a band of {result.tolerance} %"


def _neutral_answer(step: Step) -> Json:
    """Answer a step that was not asked when the run was made, in the way that changes least. Nothing is made up."""
    if isinstance(step, Confirm | Command):
        return {"ok": True}
    if isinstance(step, Ask) and step.default:
        return {"text": step.default}
    if isinstance(step, Set):
        return {"setting": step.was}
    return {"skip": "not asked when this run was made"}
