"""When a result stops holding, and when it does not."""

from dataclasses import replace

import pytest
from papers import balanced_on_paper, journal_run, report_text

from support import SCHEDULE, edited, tabtool
from tabtool.job import Job
from tabtool.job.history import standing
from tabtool.job.status import Board
from tabtool.runner.jobs import save_edited
from tabtool.site import Tolerance
from tabtool.steps import Command, Gauge, Outcome, Read, Result, Set

LEVEL_1 = {"L1", "FCU-101", "FCU-102", "FCU-103"}
VALVES = LEVEL_1 | {"MAIN", "L2", "FCU-201", "FCU-202", "FCU-203"}


@pytest.fixture
def job(job_path):
    with Job.open(job_path) as job:
        balanced_on_paper(job, dict.fromkeys(VALVES, 1.0))
        yield job


def outdated(job):
    return {tag for tag, status in Board.of(job).statuses.items() if status.outdated}


def turn(tag, setting, **step):
    return Set(at=tag, setting=setting, was=100.0, most=100.0, text="Turn.", **step), {"setting": setting}


def flow(job, tag, ratio, **step):
    gauge = Gauge(design=job.site.design_flow(tag), tolerance=Tolerance())
    return Read(at=tag, quantity="flow", gauge=gauge, text="Read.", **step), {"value": ratio * gauge.design}


def spot(job, *answers, results=()):
    journal_run(job, "spot", Outcome(results), answers)


@pytest.mark.parametrize(("tag", "reached"), [("FCU-102", LEVEL_1), ("L2", VALVES), ("P-1", VALVES)])
def test_a_move_outdates_its_module_until_every_valve_is_back(tag, reached, job):
    were = {"P-1": 100.0} | Board.of(job).recorded
    spot(job, turn(tag, 0), turn("FCU-101", 0))
    assert outdated(job) == reached
    spot(job, turn(tag, were[tag]))
    assert outdated(job) == LEVEL_1
    spot(job, turn("FCU-101", were["FCU-101"]))
    assert not outdated(job)


def test_a_self_acting_valve_is_outdated_from_above_but_not_from_beside(job):
    job.save_site(edited(job.site, "FCU-101", valve="PIV"))
    spot(job, results=[Result(tag="FCU-101", verdict="pass")])
    spot(job, turn("FCU-102", 0), turn("L2", 0))
    assert outdated(job) == VALVES - {"FCU-101"}
    spot(job, turn("L1", 0))
    assert outdated(job) == VALVES


def test_what_is_read_while_a_valve_is_shut_does_not_displace_a_final(job):
    before = Board.of(job)
    spot(job, turn("L2", 0), flow(job, "L1", 1.4), turn("L2", before.recorded["L2"]), flow(job, "P-1", 1.0))
    assert Board.of(job).statuses == before.statuses


def test_a_part_is_not_the_equipment(job):
    before = Board.of(job)
    spot(job, turn("P-1", 0, part="discharge valve"), flow(job, "L1", 0.3, part="bypass"))
    assert Board.of(job).statuses == before.statuses and "P-1" not in standing(job.journal.entries("answer"))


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
    before = Board.of(job).statuses["MAIN"]
    spot(job, results=[replace(before.result, found_l_s=None)])
    assert Board.of(job).statuses["MAIN"].found == before.found
