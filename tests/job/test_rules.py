"""Small rules of the journal, of going back, and of statuses and deficiencies, each held by itself."""

import hashlib
import shutil
from datetime import timedelta

import pytest
from papers import DAY, journal_run, tamper

from tabtool.job import Job
from tabtool.job.report_details import REVISION, Details
from tabtool.job.state.answer_history import retracted
from tabtool.job.state.deficiencies import deficiencies, resolve
from tabtool.job.state.status import JobState
from tabtool.job.store.integrity import faults, joint_digest
from tabtool.job.store.journal import Entry
from tabtool.job.store.merge import merge
from tabtool.site import Tolerance
from tabtool.steps import Finding, Gauge, Outcome, Read, Result, Set

TAG = "FCU-101"
DESIGN = 0.1


@pytest.fixture
def job(job_path):
    with Job.open(job_path) as job:
        yield job


def result(verdict, flow=None):
    return Result(tag=TAG, verdict=verdict, flow_l_s=flow, design_l_s=DESIGN)


def finish(job, procedure, result, *kinds, time=DAY):
    journal_run(job, procedure, Outcome([result], [Finding(TAG, kind, "Found.") for kind in kinds]), time=time)


def read(flow, design=DESIGN):
    gauge = Gauge(design=design, tolerance=Tolerance())
    return Read(at=TAG, quantity="flow", gauge=gauge, text="Read."), {"value": flow}


def turn(setting):
    return Set(at=TAG, setting=setting, was=4.0, most=4.0, text="Turn."), {"setting": setting}


def status(job):
    return JobState.of(job).statuses[TAG]


def open_deficiencies(job):
    return [deficiency for deficiency in deficiencies(JobState.of(job), Details.of(job)) if not deficiency.closed]


def open_kinds(job):
    return {deficiency.kind for deficiency in open_deficiencies(job)}


def test_the_joint_digest_is_of_the_sorted_ends():
    assert joint_digest(["b", "a"]) == hashlib.sha256(b"a b").hexdigest()


def test_a_fork_shares_only_the_rows_before_it():
    rows = [Entry(kind="answer", run="run", turn=turn, technician="technician") for turn in (2, 3, 4)]
    assert [row.leads_to("run~3.0123abcd") for row in rows] == [True, False, False]


def test_a_revision_whose_rows_are_missing_fails_the_check(job):
    ends = ["0" * 64]
    job.record({REVISION: {joint_digest(ends): {"number": 1, "ends": ends}}})
    assert faults(job) == ["The rows that revision 1 was issued from are not all here."]


def test_deleting_all_of_another_laptops_rows_is_found_from_a_row_that_saw_them(job, monkeypatch):
    copy = shutil.copy(job.path, job.path.with_name("other.tab"))
    with monkeypatch.context() as patch, Job.open(copy) as other:
        patch.setattr("platform.node", lambda: "other laptop")
        other.record({"detail": {"owner": "Theirs"}})
    merge(job, copy)
    job.record({"detail": {"number": "1"}})
    tamper(
        job.path,
        "DELETE FROM journal WHERE laptop = 'other laptop'",
        "DELETE FROM chain_ends WHERE laptop = 'other laptop'",
        "UPDATE journal SET id = id - 1 WHERE id = (SELECT max(id) FROM journal)",
    )
    assert "has been deleted" in faults(job)[0]


@pytest.mark.parametrize(
    ("step", "answer", "gone"),
    [({}, {"value": 2}, 2), ({}, {"note": "Noisy."}, 1), ({"restores": True}, {"setting": 4}, 1)],
    ids=["answer", "note", "turning back"],
)
def test_going_back_takes_the_last_answer_but_never_a_note_or_a_turning_back(step, answer, gone):
    rows = [({}, {"value": 1}), (step, answer), ({}, {"back": True})]
    entries = [
        Entry(kind="answer", run="run", turn=turn, technician="technician", step_json=step, answer_json=answer)
        for turn, (step, answer) in enumerate(rows, 1)
    ]
    assert retracted(entries) == {("run", gone)}


@pytest.mark.parametrize(("flow", "label"), [(0.085, "low"), (0.1, "ok"), (0.115, "high")])
def test_a_reading_in_progress_is_low_ok_or_high(flow, label, job):
    journal_run(job, "spot", None, [read(flow)])
    assert status(job).label == label


@pytest.mark.parametrize(
    ("reading", "label"),
    [(read(0.109), "pass"), (read(0.111), "outdated"), (read(0.05, design=0.05), "pass")],
    ids=["within a tenth", "beyond a tenth", "aiming at another flow"],
)
def test_a_later_reading_contradicts_a_final_only_beyond_a_tenth_of_the_same_aim(reading, label, job):
    finish(job, "spot", result("pass", 0.1))
    journal_run(job, "spot", None, [reading])
    assert status(job).label == label


def test_a_skip_does_not_take_the_place_of_a_result(job):
    finish(job, "spot", result("fail", 0.05))
    finish(job, "spot", result("skipped"))
    assert (status(job).label, status(job).flow) == ("fail", 0.05)


def test_a_flow_behind_a_later_verdict_is_still_outdated_by_a_turn(job):
    finish(job, "spot", result("pass", 0.1))
    finish(job, "air", result("pass"))
    assert JobState.of(job).flow_status(TAG).flow == 0.1
    journal_run(job, "spot", None, [turn(2.0)])
    assert JobState.of(job).flow_status(TAG).label == "outdated"


def test_an_outdated_flow_is_not_kept_behind_a_later_verdict(job):
    finish(job, "spot", result("pass", 0.1))
    journal_run(job, "spot", None, [turn(2.0)])
    finish(job, "air", result("pass"))
    assert JobState.of(job).flow_status(TAG).flow is None


def test_a_result_that_a_reading_hides_holds_again_once_its_valve_is_back(job):
    finish(job, "spot", result("pass", 0.1))
    journal_run(job, "spot", Outcome([]), [turn(2.0), read(0.05), turn(4.0)])
    assert (status(job).label, status(job).flow) == ("pass", 0.1)


def test_another_procedures_flow_closes_only_the_findings_that_are_about_flow(job):
    finish(job, "spot", result("fail", 0.05), "high-resistance", "not-locked", "a-plugins-own")
    finish(job, "balance", result("pass", 0.1))
    assert open_kinds(job) == {"not-locked", "a-plugins-own"}


@pytest.mark.parametrize(
    ("kind", "listed"),
    [("high-resistance", {"high-resistance"}), ("weak-signal", {"failed"}), ("not-locked", {"not-locked", "failed"})],
)
def test_a_failure_is_listed_unless_a_deficiency_says_why(kind, listed, job):
    finish(job, "spot", result("fail", 0.05), kind)
    assert open_kinds(job) == listed


@pytest.mark.parametrize("verdict", ["skipped", "inconclusive"])
def test_only_a_pass_closes_a_failure(verdict, job):
    finish(job, "spot", result("fail"))
    finish(job, "spot", result(verdict))
    assert open_kinds(job) == {"failed"}


def test_a_deficiency_closed_by_hand_opens_again_when_it_is_found_again(job):
    finish(job, "spot", result("fail", 0.05), "high-resistance")
    resolve(job, open_deficiencies(job)[0], "Strainer cleaned.")
    assert not open_kinds(job)
    finish(job, "spot", result("fail", 0.05), "high-resistance", time=DAY + timedelta(days=1))
    assert open_kinds(job) == {"high-resistance"}
