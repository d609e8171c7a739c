"""The report finds figures and checklist items by id, however they were worded."""

from papers import journal_run, report_text

from tabtool.report.context import ReportContext
from tabtool.report.data import ReportData, RunResult
from tabtool.report.sections.result_table import result_table
from tabtool.steps import Confirm, Outcome, Result
from tabtool.steps.labels import Label
from tabtool.units import Amount, Kind, UnitSystem


def test_a_reworded_figure_stays_in_one_column(job):
    results = [
        Result(tag=tag, verdict="pass", figures=((Label("coil-drop", wording), (Amount(kpa, Kind.DP),)),))
        for tag, wording, kpa in (("FCU-101", "Drop", 20.0), ("FCU-102", "Coil drop", 30.0))
    ]
    journal_run(job, "spot", Outcome(results))
    data = ReportData(job)
    rows = [RunResult(data.job_state.finished[0], result) for result in results]
    table = result_table(ReportContext(data, UnitSystem.SI), rows)
    heads = [column.head for column in table.columns]
    assert "Drop" not in heads
    assert [row[heads.index("Coil drop")].value for row in table.rows] == [20.0, 30.0]


def test_a_reworded_checklist_item_stays_in_one_row(job):
    # The second wording is the first release's, and the first is its id.
    answers = [
        (Confirm(at="FCU-101", topic="ready", text="Check.", items=("vented",)), {"ok": True}),
        (Confirm(at="FCU-102", topic="ready", text="Check.", items=("Vented and at fill pressure",)), {"ok": True}),
    ]
    journal_run(job, "spot", Outcome([]), answers)
    assert "vented: FCU-101, FCU-102 confirmed" in report_text(job)


def test_the_deficiency_list_has_its_headings(job):
    journal_run(job, "spot", Outcome([Result(tag="FCU-101", verdict="fail")]))
    assert "No. Tag Deficiency Raised State Resolution" in report_text(job)
