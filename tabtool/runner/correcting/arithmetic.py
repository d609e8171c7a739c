"""Working an outcome out again by plain arithmetic, where its procedure cannot follow the corrected answers.

A flow follows from its last reading, and a sum from its flows. Any other result that rested on it is withheld.
"""

from dataclasses import replace

from ...job.store.corrections import withhold
from ...site import ValveModel
from ...steps import Finding, Outcome, Result, finding_kinds
from ...steps.judging import cautions, flow_verdict
from ...steps.known_ids import NOTE_TOPIC
from ...units import Amount, Words
from ...units.display import parts
from ..comparing import is_same
from .finished_run import CorrectedRun, Reread, flow_of
from .gauges import gives_kv

_WITHHELD = "An answer behind it was corrected, and it could not be worked out again. Test it again."
_DOUBTED = " An answer behind this was corrected afterwards, so it may no longer hold."
_NO_FLOW = "No measurable flow."

# These findings only describe a tag's last reading, and so go when that changes.
_OF_THE_LAST_READING = (
    finding_kinds.NEAR_SHUT,
    finding_kinds.OFF_SCALE,
    finding_kinds.OVERSIZED_VALVE,
    finding_kinds.SHORT_OF_FLOW,
    finding_kinds.UNSETTLED,
    finding_kinds.WEAK_SIGNAL,
)
# These tell what was done, whatever was read.
_OF_THE_WORK = (finding_kinds.ASSUMED_TABLE, finding_kinds.LEFT_OUT, finding_kinds.NO_VALVE_DATA)


class Recalculation:
    """Works one finished run's results out again, and mends the findings that rested on them."""

    def __init__(self, run: CorrectedRun) -> None:
        self._run = run
        self._site = run.start.brief.site
        self._recorded = {result.tag: result for result in run.recorded.results}
        self._results = dict(self._recorded)
        self._cautions: dict[str, list[Finding]] = {}  # for each tag whose last reading has changed
        self._changed = [answer for answer in run.changed if _bears_on_results(answer)]
        self._changed_tags = {tag for answer in self._changed for tag in self._tags_of(answer)}
        self._changed_tags |= self._tags_with_other_finals()
        self._withheld = self._tags_under_corrected_questions()

    def outcome(self) -> Outcome:
        in_pipe_order = [item.tag for item in self._site.in_pipe_order(*self._site.systems)]
        for tag in reversed(in_pipe_order):  # so that a sum comes after its flows
            if tag in self._results:
                self._results[tag] = self._worked_again(self._recorded[tag])
        recorded = self._run.recorded
        in_line = self._in_line_with_changes()
        outcome = replace(
            recorded,
            results=list(self._results.values()),
            findings=self._findings(in_line),
            dp_setpoint_kpa=self._set_point(),
            plots=[plot for plot in recorded.plots if plot.tag not in self._changed_tags],
        )
        return withhold(outcome, self._withheld, _WITHHELD)

    def _tags_of(self, answer: Reread) -> set[str]:
        step = answer.now.step
        return {tag for tag in (step.at, step.read_at) if tag in self._site}

    def _tags_with_other_finals(self) -> set[str]:
        then, now = self._run.start.brief, self._run.brief
        finals = {tag for tag, final in now.finals.items() if final != then.finals[tag]}
        return finals | {tag for tag, kpa in now.setpoints.items() if kpa != then.setpoints[tag]}

    def _tags_under_corrected_questions(self) -> set[str]:
        """Only the procedure knows what rests on a question or a command, so doubt all that it was asked about."""
        tags: set[str] = set()
        for answer in self._changed:
            step = answer.now.step
            if step.is_question or step.do == "command":
                about = [step.at] if step.at in self._site else self._run.start.tags
                tags.update(item.tag for item in self._site.walk(*about))
        return tags

    def _in_line_with_changes(self) -> set[str]:
        """Give the tags where something changed, and those that feed them."""
        above = {item.tag for tag in self._changed_tags for item in self._site.ancestors(tag)}
        return above | self._changed_tags

    def _worked_again(self, result: Result) -> Result:
        readings = self._run.flow_readings.get(result.tag, [])
        is_plain = self._run.recorded.final and not result.figures and not result.working
        if is_plain and result.basis == "inferred" and self._is_sum(result):
            result = self._summed(result)
        elif is_plain and readings and _gave(readings[-1], result):
            result = self._measured(result, readings[-1])
        elif self._may_rest_on_a_change(result):
            self._withheld.add(result.tag)
        return self._with_copied_figures(self._with_found_flow(result, readings))

    def _may_rest_on_a_change(self, result: Result) -> bool:
        if result.tag in self._changed_tags:
            return True
        if result.basis == "measured" and result.kv:
            return False
        was_read = any(answer.now.step.read_at == result.tag for answer in self._run.answers)
        line = [*self._site.ancestors(result.tag), *self._site.walk(result.tag)]
        return any(item.tag in self._changed_tags for item in line) or (bool(self._changed) and not was_read)

    def _measured(self, result: Result, reading: Reread) -> Result:
        gauge, value = reading.now.step.gauge, reading.now.answer.value
        if not reading.has_changed:
            return result
        if not gauge or value is None:
            self._withheld.add(result.tag)
            return result
        model = reading.model or self._model_of(result)
        flow, verdict = gauge.flow(value), flow_verdict(gauge, value, model)
        signal = value if gauge.kv else None
        self._cautions[result.tag] = cautions(result.tag, model, flow=flow, signal=signal, setting=gauge.setting)
        return replace(
            result,
            verdict=verdict,
            flow_l_s=flow if flow or verdict == "fail" else None,
            dp_kpa=signal if gauge.kv else result.dp_kpa,
            kv=gauge.kv,
            setting=result.setting if gauge.setting is None else gauge.setting,
            model=model.name if model else result.model,
            remark=_with_no_flow_remark(result.remark, flow),
        )

    def _model_of(self, result: Result) -> ValveModel | None:
        return next((model for model in self._site.models if model.name == result.model), None)

    def _is_sum(self, result: Result) -> bool:
        return result.flow_l_s is not None and is_same(result.flow_l_s, self._sum(result.tag, self._recorded))

    def _sum(self, tag: str, results: dict[str, Result]) -> float | None:
        total = 0.0
        for child in self._site.children(tag):
            if not self._site.design_flow(child.tag):
                continue
            flow = results[child.tag].flow_l_s if child.tag in results else None
            if flow is None:
                flow = self._sum(child.tag, results)
            if flow is None:
                return None
            total += flow
        return total if self._site.children(tag) else None

    def _summed(self, result: Result) -> Result:
        flow = self._sum(result.tag, self._results)
        children = [child.tag for child in self._site.children(result.tag)]
        if flow is None or not result.tolerance or not result.design_l_s or self._withheld.intersection(children):
            self._withheld.add(result.tag)
            return result
        found = result.found_l_s
        if found is not None:
            flows = [self._results[tag].found_l_s if tag in self._results else None for tag in children]
            found = None if None in flows else sum(filter(None, flows))
        is_in_band = result.tolerance.holds(flow / result.design_l_s)
        return replace(result, verdict="pass" if is_in_band else "fail", flow_l_s=flow, found_l_s=found)

    def _with_found_flow(self, result: Result, readings: list[Reread]) -> Result:
        recorded = self._recorded[result.tag].found_l_s
        first = next((reading for reading in readings if is_same(flow_of(reading.then), recorded)), None)
        if first and first.has_changed:
            return replace(result, found_l_s=flow_of(first.now))
        return result

    def _with_copied_figures(self, result: Result) -> Result:
        """Correct the figures that a result only copies from its last such answer: its setting, and a pump's head."""
        recorded = self._recorded[result.tag]
        setting = pressure = None
        for answer in self._run.answers:
            step = answer.then.step
            if step.at != result.tag or step.part:
                continue
            if answer.then.answer.setting is not None:
                setting = answer
            elif step.quantity == "dp" and not step.gauge:
                pressure = answer
        if setting and is_same(setting.then.answer.setting, recorded.setting):
            result = replace(result, setting=setting.now.answer.setting)
        if pressure and not result.kv and is_same(pressure.then.answer.value, recorded.dp_kpa):
            result = replace(result, dp_kpa=pressure.now.answer.value)
        return result

    def _set_point(self) -> float | None:
        """Give the set point. One that was worked out, and not simply read, goes with any pressure behind it."""
        kpa = self._run.recorded.dp_setpoint_kpa
        if kpa is None:
            return None
        for answer in reversed(self._run.answers):
            if answer.then.step.do != "adjust" and is_same(answer.then.answer.value, kpa):
                return answer.now.answer.value
        return kpa if all(answer.then.step.gauge for answer in self._changed) else None

    def _findings(self, in_line: set[str]) -> list[Finding]:
        findings = []
        for finding in self._run.recorded.findings:
            kind = finding.meaning
            if kind is finding_kinds.SET_POINT:
                findings += self._set_point_findings(finding)
            elif finding.tag in self._cautions and kind in _OF_THE_LAST_READING:
                continue
            elif finding.tag in in_line and self._is_doubted(finding):
                findings.append(replace(finding, text=(*parts(finding.text), _DOUBTED)))
            else:
                findings.append(finding)
        return findings + [caution for found in self._cautions.values() for caution in found]

    def _is_doubted(self, finding: Finding) -> bool:
        kind = finding.meaning
        if kind in (finding_kinds.OPEN_PATH, finding_kinds.NO_OPEN_PATH):
            return any(answer.now.answer.setting != answer.then.answer.setting for answer in self._changed)
        return not (kind.about_the_run or kind in _OF_THE_WORK or kind in _OF_THE_LAST_READING)

    def _set_point_findings(self, finding: Finding) -> list[Finding]:
        then, now = self._run.recorded.dp_setpoint_kpa, self._set_point()
        if then == now:
            return [finding]
        if now is None:
            return [Finding(finding.tag, finding_kinds.NO_SET_POINT.id, f"It has no set point. {_WITHHELD}")]
        text = tuple(
            Amount(now, part.kind) if isinstance(part, Amount) and is_same(part.value, then) else part
            for part in parts(finding.text)
        )
        return [replace(finding, text=text)]


def _bears_on_results(answer: Reread) -> bool:
    """Words are only words, and an answer about the Kv does its work through the readings that follow it."""
    given = answer.now.answer
    is_words = any(words is not None for words in (given.note, given.skip, given.later))
    return not (is_words or answer.now.step.topic == NOTE_TOPIC or gives_kv(answer.now))


def _gave(reading: Reread, result: Result) -> bool:
    """Say whether a result's flow is that of a reading."""
    is_read = result.basis == "measured" and result.verdict != "skipped"
    return is_read and is_same(flow_of(reading.then), result.flow_l_s or 0.0)


def _with_no_flow_remark(remark: Words, flow: float) -> Words:
    if not isinstance(remark, str):
        return remark
    remark = remark.removesuffix(_NO_FLOW).strip()
    return remark if flow else f"{remark} {_NO_FLOW}".strip()
