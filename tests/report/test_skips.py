"""How the report words a reading that was skipped."""

import pytest
from papers import journal_run, report_text

from tabtool.report.skip_reasons import classify_skip
from tabtool.steps import Confirm, Outcome, Read, Result

REASONS = {
    "not accessible": [
        "no access",
        "Inaccessible",
        "can't reach",
        "Can\N{RIGHT SINGLE QUOTATION MARK}t  reach it",
        "cant get to the valve",
        "could not be reached",
        "room locked",
        "no key",
        "above ceiling",
        "It is above the hard ceiling.",
        "no ladder",
        "need a lift",
        "boxed in",
    ],
    "not applicable": ["N/A", "not applicable", "doesn't apply"],
    "not read": [
        "ran out of time",
        "can't reach design flow",
        "cannot reach 90 %",
        "coil is air locked",
        "memory stop not locked",
        "port blocked",
        "reading too high",
    ],
}


@pytest.mark.parametrize(("word", "reason"), [(word, reason) for word in REASONS for reason in REASONS[word]])
def test_a_reason_is_sorted_by_what_it_means(word, reason):
    assert classify_skip(reason).text == word


def skip(tag, reason):
    return Read(at=tag, text="Read."), {"skip": reason}


def test_a_paused_run_has_its_reason_printed_under_the_valve_sheet(job):
    journal_run(job, "spot", None, [skip("FCU-101", "Dr Lee's office is locked")])
    text = report_text(job)
    assert "Not accessible FCU-101 " in text
    assert "(1) Skipped: Dr Lee's office is locked." in text
    assert text.count("office is locked") == 1


def test_a_reason_that_the_result_gives_is_not_printed_twice(job):
    result = Result(tag="FCU-101", verdict="skipped", remark="Left out: no ladder.")
    journal_run(job, "spot", Outcome([result]), [skip("FCU-101", "no ladder")])
    assert report_text(job).count("no ladder") == 1


def test_any_other_reason_is_printed_with_the_remarks(job):
    checklist = Confirm(topic="ready", text="Check.", items=("Vented",)), {"skip": "foreman away"}
    answers = [checklist, skip("P-1", "no gauge cocks"), skip("FCU-101", "probe broken")]
    passed = Result(tag="FCU-101", verdict="pass", flow_l_s=0.1, design_l_s=0.1)
    journal_run(job, "spot", Outcome([passed]), answers)
    remarks = report_text(job).partition("Tag Remark Made")[2]
    assert "A step was skipped: foreman away" in remarks
    assert "P-1 A step was skipped: no gauge cocks" in remarks
    assert "FCU-101 A step was skipped: probe broken" in remarks
