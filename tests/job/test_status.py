"""When a result stops holding, and when it does not."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from papers import balanced_on_paper, journal_run, report_text

from support import SCHEDULE, edited, tabtool
from tabtool.job import Job
from tabtool.job.report_details import Details
from tabtool.job.state.answer_history import last_settings
from tabtool.job.state.deficiencies import deficiencies
from tabtool.job.state.status import JobState
from tabtool.report.data import ReportData
from tabtool.report.review import review_notes
from tabtool.report.trace import headline
from tabtool.runner.schedule_import import save_edited
from tabtool.site import Tolerance
from tabtool.steps import Command, Finding, Gauge, Outcome, Read, Result, Set
from tabtool.units import UnitSystem

LEVEL_1 = {"L1", "FCU-101", "FCU-102", "FCU-103"}
VALVES = LEVEL_1 | {"MAIN", "L2", "FCU-201", "FCU-202", "FCU-203"}


@pytest.fixture
def job(job_path):
    with Job.open(job_path) as job:
        balanced_on_paper(job, dict.fromkeys(VALVES, 1.0))
        yield job


def outdated(job):
    return {tag for tag, status in JobState.of(job).statuses.items() if status.outdated}


def turn(tag, setting, **step):
    return Set(at=tag, setting=setting, was=100.0, most=100.0, text="Turn.", **step), {"setting": setting}


def flow(job, tag, ratio, **step):
    gauge = Gauge(design=job.site.design_flow(tag), tolerance=Tolerance())
    return Read(at=tag, quantity="flow", gauge=gauge, text="Read.", **step), {"value": ratio * gauge.design}


def spot(job, *answers, results=()):
    journal_run(job, "spot", Outcome(results), answers)


@pytest.mark.parametrize("tag", ["FCU-102", "L2", "P-1"])
def test_shutting_something_outdates_until_every_valve_is_back(tag, job):
    were = {"P-1": 100.0} | JobState.of(job).recorded
    spot(job, turn(tag, 0), turn("FCU-101", 0))
    assert outdated(job) >= LEVEL_1
    spot(job, turn(tag, were[tag]))
    assert outdated(job) >= LEVEL_1
    spot(job, turn("FCU-101", were["FCU-101"]))
    assert not outdated(job)


def test_what_is_read_while_a_valve_is_shut_does_not_displace_a_final(job):
    before = JobState.of(job)
    spot(job, turn("L2", 0), flow(job, "L1", 1.4), turn("L2", before.recorded["L2"]), flow(job, "P-1", 1.0))
    assert JobState.of(job).statuses == before.statuses


def test_a_part_is_not_the_equipment(job):
    before = JobState.of(job)
    spot(job, turn("P-1", 0, part="discharge valve"), flow(job, "L1", 0.3, part="bypass"))
    assert JobState.of(job).statuses == before.statuses and "P-1" not in last_settings(job.journal.entries("answer"))


def test_a_later_reading_outdates_a_final_that_it_contradicts(job):
    spot(job, flow(job, "L1", 0.93), flow(job, "L2", 0.7))
    assert outdated(job) == {"L2"} and "A later reading gave 70 % of design. Read again: L2." in report_text(job)
    closing = Command(tags=("FCU-101",), position="closed", text="Close."), {"ok": True}
    spot(job, flow(job, "L2", 1.02), closing, flow(job, "L1", 0.6))
    assert not outdated(job)


def test_a_revised_schedule_marks_what_it_moved_and_is_journalled(job, tmp_path):
    save_edited(job, edited(job.site, "FCU-101", location="Moved"))
    assert not outdated(job)
    (revised := tmp_path / "revised.csv").write_text(SCHEDULE.read_text("utf-8").replace(",0.22,", ",0.30,"), "utf-8")
    assert tabtool("import", job.path, revised).exit_code == 0
    job.reload_site()
    assert outdated(job) == {"FCU-202", "L2", "MAIN"} and "The schedule now gives 0.300 l/s." in report_text(job)
    assert tabtool("check", job.path).exit_code == 0 and len(job.journal.entries("site")) == 3


def test_a_later_result_keeps_the_flow_as_first_found(job):
    before = JobState.of(job).statuses["MAIN"]
    spot(job, results=[replace(before.result, found_l_s=None)])
    assert JobState.of(job).statuses["MAIN"].found == before.found


BACK = Read(at="L1", text="Read."), {"back": True}


def test_a_turn_that_is_gone_back_over_counts_until_the_valve_is_turned_back(job):
    recorded = JobState.of(job).recorded["FCU-102"]
    spot(job, turn("FCU-102", 0.5), BACK)
    assert outdated(job) >= LEVEL_1 and JobState.of(job).stands_at["FCU-102"] == 0.5
    spot(job, turn("FCU-102", 0.7), BACK, turn("FCU-102", recorded))
    assert not outdated(job)


def test_what_was_turned_during_a_pause_outdates_what_the_run_had_read(job):
    results = [replace(JobState.of(job).statuses[tag].result, setting=None) for tag in ("FCU-101", "FCU-103")]
    noon, minute = datetime.now(UTC) + timedelta(days=1), timedelta(minutes=1)
    state = JobState.of(job)
    answers = [flow(job, "FCU-101", 1.0), (*flow(job, "FCU-103", 1.0), {"time": noon + 9 * minute})]
    journal_run(job, "spot", Outcome(results), answers, time=noon)
    spot(job, turn("L1", 0.5))
    *paused, resumed, finish, start, turned, _ = job.journal.entries("start", "answer", "finish")[-7:]
    meanwhile = [replace(entry, clock=resumed.clock - 1) for entry in (start, turned)]
    for entry in (*paused, *meanwhile, resumed, finish):
        state.apply(entry)
    assert state.statuses["FCU-101"].outdated and not state.statuses["FCU-103"].outdated


def test_a_pump_is_outdated_by_the_figures_that_its_flow_was_judged_by(job):
    site = edited(job.site, "P-1", design_flow_l_s=None, design_dp_kpa=90.0, shut_off_head_kpa=120.0)
    job.save_site(site)
    off_its_curve = Result(tag="P-1", verdict="pass", flow_l_s=1.0, basis="inferred", working=("By its curve.",))
    spot(job, results=[off_its_curve])
    for tag, name in (("P-1", "design_dp_kpa"), ("P-1", "shut_off_head_kpa"), ("FCU-101", "design_flow_l_s")):
        assert "P-1" not in outdated(job)
        job.save_site(edited(site, tag, **{name: 1.2 * getattr(site[tag], name)}))
        assert "P-1" in outdated(job)
        job.save_site(site)


def still_open(job):
    return {one.kind for one in deficiencies(JobState.of(job), Details.of(job)) if not one.closed}


@pytest.mark.parametrize(("tags", "final"), [(("FCU-101",), True), (("FCU-101", "FCU-102"), True), (("P-1",), False)])
def test_a_run_that_skips_a_valve_clears_nothing_there(tags, final, job):
    def run(verdict, *findings):
        results = [Result(tag="FCU-101", verdict=verdict), *(Result(tag=tag, verdict="pass") for tag in tags[1:])]
        journal_run(job, "spot", Outcome(results, findings, final=final), tags=tags)

    run("fail", Finding("FCU-101", "dp-below-range", "It is not regulating."))
    run("skipped")
    assert still_open(job) == {"dp-below-range"}
    run("pass")
    assert not still_open(job)


def test_a_failure_with_no_flow_is_closed_when_the_same_test_passes_with_one(job):
    spot(job, results=[Result(tag="FCU-101", verdict="fail")])
    assert still_open(job) == {"failed"}
    spot(job, results=[Result(tag="FCU-101", verdict="pass", flow_l_s=0.1)])
    assert not still_open(job)


def test_a_flow_just_outside_its_band_is_nowhere_rounded_into_it(job):
    balanced_on_paper(job, dict.fromkeys(VALVES, 1.0) | {"FCU-101": 1.1004})
    status = JobState.of(job).statuses["FCU-101"]
    said = report_text(job), tabtool("show", job.path).stdout, headline(status.result, UnitSystem.SI, is_pump=False)
    assert all("110.04" in text and not re.search(r"110(\.0)? %", text) for text in said)


def test_a_pass_that_does_not_outrank_a_failure_does_not_close_it(job):
    spot(job, results=[Result(tag="FCU-101", verdict="fail", flow_l_s=0.3)])
    journal_run(job, "by-tag", Outcome([Result(tag="FCU-101", verdict="pass", flow_l_s=0.1, basis="inferred")]))
    assert JobState.of(job).statuses["FCU-101"].label == "fail" and still_open(job) == {"failed"}


def test_a_set_point_is_outdated_by_a_later_balance_that_finds_none(job):
    was = JobState.of(job).recorded["FCU-201"]
    journal_run(job, "spot", Outcome([], dp_setpoint_kpa=50.0))
    assert "Δp set point kPa 50.0" in report_text(job)
    spot(job, turn("FCU-201", 0.5), results=[Result(tag=tag, verdict="pass") for tag in VALVES])
    assert not outdated(job)
    text = report_text(job)
    assert re.search(r"Outdated: The flow at .* FCU-201 was closed from .* to 0.5", text)
    assert "Δp set point, outdated kPa 50.0" in text
    assert [note.tag for note in review_notes(ReportData(job)) if note.kind == "stale-set-point"] == ["P-1"]
    spot(job, turn("FCU-201", was))
    assert not JobState.of(job).setpoint_outdated("P-1")


def test_a_set_point_is_outdated_by_a_new_design_flow(job):
    journal_run(job, "spot", Outcome([Result(tag="L2", verdict="pass")], dp_setpoint_kpa=50.0))
    job.save_site(edited(job.site, "FCU-201", design_flow_l_s=0.5))
    assert JobState.of(job).setpoint_outdated("P-1") == "The design of what it feeds has changed since."


def test_a_setting_that_a_run_takes_from_its_checklist_is_a_move(job):
    spot(job, turn("P-1", 80.0))
    balanced_on_paper(job, dict.fromkeys(VALVES, 1.0))
    assert not outdated(job)
    spot(job, results=[Result(tag="P-1", verdict="pass", setting=100.0)])
    assert outdated(job) == VALVES


def test_a_test_that_cannot_tell_does_not_undo_a_pass(job):
    spot(job, results=[Result(tag="FCU-101", verdict="inconclusive")])
    assert JobState.of(job).statuses["FCU-101"].label == "pass"
    spot(job, results=[Result(tag="FCU-101", verdict="inconclusive", causes=("It is not regulating",))])
    assert JobState.of(job).statuses["FCU-101"].label == "inconclusive"
