"""Restoring a run that another revision of its procedure made. Its steps are taken as recorded."""

from collections.abc import Sequence
from dataclasses import replace

from ...errors import Refused
from ...job.store.rows import Answered
from ...job.store.serialization import outcome_from_json, outcome_to_json
from ...steps import Finding, Label, Outcome, Procedure, Result
from ...steps.json_protocol import Json, outcome_json, result_json
from ...units import Words, render
from ..comparing import figures_by_id, require_same_outcome, result_difference
from ..going_back import AnswerHistory
from ..reworking import Reworking
from .lines import Line, RunRows
from .validation import require_sound_answer, require_types

# The first release's closing line tells only by these words that its results were not finals.
_NOT_FINAL = "These stand beside the finals and do not replace them."


def restore_run(procedure: Procedure, rows: RunRows, lines: Sequence[Line]) -> None:
    """Keep every line as it is, and raise `Refused` if a result does not follow from the readings."""
    history = AnswerHistory()
    for line in lines:
        with line.blamed() as fields:
            if "step" in fields:
                answered = Answered(
                    step_json=fields["step"], answer_json=fields["answer"], detail_json=fields.get("detail", {})
                )
                require_sound_answer(answered)
                history.add(answered)
                rows.add("answer", fields, **answered.columns())
            elif "done" in fields:
                _finish(Reworking(procedure, rows.start, history.standing), rows, fields)
            else:
                rows.add("carry-on", fields, detail_json=fields["carry-on"])


def _finish(reworking: Reworking, rows: RunRows, line: Json) -> None:
    done = line["done"]
    outcome = outcome_from_json(line["outcome"]) if "outcome" in line else _from_closing_line(done, reworking)
    require_types(outcome)
    simulated = rows.simulated
    require_same_outcome(outcome_json(outcome, simulated), done)
    fault = next(reworking.faults(outcome), None)
    if fault:
        raise Refused(fault)
    rows.add("finish", line, detail_json=outcome_to_json(outcome, simulated))


def _from_closing_line(done: Json, reworking: Reworking) -> Outcome:
    """Rebuild an outcome from a recording of the first release, which holds it only as the step protocol gives it.

    That has no plots, and its words are fixed in SI. The installed procedure gives these back wherever it agrees.
    """
    again = reworking.outcome or Outcome([])
    same_findings = {(found.tag, found.kind, render(found.text)): found for found in again.findings}
    findings = []
    for row in done["findings"]:
        recorded = row["tag"], row["kind"], row["text"]
        findings.append(same_findings.get(recorded) or Finding(*recorded))
    agreeing = [_agreeing_result(row, reworking) for row in done["results"]]
    return Outcome(
        results=[_result(row, same, reworking) for row, same in zip(done["results"], agreeing, strict=True)],
        findings=findings,
        dp_setpoint_kpa=done.get("dp_setpoint_kpa"),
        plots=again.plots if all(agreeing) else (),
        final=not done["text"].endswith(_NOT_FINAL),
    )


def _agreeing_result(row: Json, reworking: Reworking) -> Result | None:
    again = reworking.result_at(row["tag"])
    if again and not result_difference(result_json(again), row):
        return again
    return None


def _result(row: Json, same: Result | None, reworking: Reworking) -> Result:
    """Give a result with its recorded figures and words. `same` is the installed procedure's, if that agrees."""
    recorded = {name: row[name] for name in ("flow_l_s", "setting", "design_l_s", "found_l_s", "dp_kpa", "kv")}
    result = Result(tag=row["tag"], verdict=row["verdict"], basis=row["basis"], **recorded)
    if same:
        result = replace(result, density=same.density, model=same.model, tolerance=same.tolerance)
        wordings = [same.remark, *same.working, *(words for _, words in same.figures)]
    else:
        result, wordings = reworking.with_grounds(result), []
    with_units: dict[str, Words] = {render(words): words for words in wordings}
    remark: str = row["remark"]
    labels = zip(figures_by_id(row), row.get("figures", {}).items(), strict=True)
    return replace(
        result,
        remark=with_units.get(remark, remark),
        figures=tuple((Label(figure, label), with_units.get(text, text)) for figure, (label, text) in labels),
        working=tuple(with_units.get(text, text) for text in row.get("working", ())),
        causes=tuple(row.get("causes", ())),
    )
