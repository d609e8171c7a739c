"""Correcting an answer of a finished run or of the worksheet."""

import json
import math
import shutil

import pytest

from support import json_lines, make_site, site_from, tabtool, work
from tabtool.errors import Refused
from tabtool.job import Job
from tabtool.job.state.status import JobState
from tabtool.job.store.merge import conflicts, merge
from tabtool.runner import Run, worksheet
from tabtool.runner.correcting import correct
from tabtool.simulation import Building, Technician

# The STAD DN15 PN25 has a Kv of 0.618 at 2 turns and 1.46 at 3, and its PN20 forerunner 0.571 at 2.
COILS = """Tag,Valve,Design flow (l/s)
A,STAD DN15 PN25,0.1
B,STAD DN15,0.1
"""


def flow(kv, kpa):
    return pytest.approx(kv * math.sqrt(kpa) / 36, rel=0.003)


@pytest.fixture
def coils(tmp_path):
    with Job.creating(tmp_path / "coils.tab", "Coils") as job:
        job.save_site(site_from(COILS))
    with Job.open(tmp_path / "coils.tab") as job:
        yield job


@pytest.fixture(scope="module")
def balanced_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("balanced") / "balanced.tab"
    site = make_site(3)
    with Job.creating(path, "Balanced") as job:
        job.save_site(site)
        technician = Technician(Building(site, "P", seed=1), 1)
        work(Run(job, "proportional", technician="Ann"), technician)
        work(Run(job, "witness", technician="Ann"), technician)
    return path


@pytest.fixture
def balanced(balanced_file, tmp_path):
    with Job.open(shutil.copy(balanced_file, tmp_path / "job.tab")) as job:
        yield job


def record(job, tag, **values):
    worksheet.record(job, JobState.of(job), tag, values, technician="Ann")


def fix(job, entry, value):
    return correct(job, entry.row, value, why="Typo", technician="Bob")


def answers(job, tag, procedure=None, **step):
    state = JobState.of(job)
    found = [entry for entry in state.answers if entry.step.at == tag]
    found = [entry for entry in found if procedure in (None, state.procedure_of(entry))]
    return [entry for entry in found if all(getattr(entry.step, key) == value for key, value in step.items())]


def status(job, tag):
    return JobState.of(job).statuses[tag]


def results_by_run(job):
    return [{result.tag: result for result in run.outcome.results} for run in JobState.of(job).finished]


def replayed(job, tmp_path):
    assert tabtool("check", job.path).exit_code == 0
    tabtool("export", job.path, "-o", tmp_path / "job.jsonl")
    result = tabtool("replay", tmp_path / "job.jsonl", "--into", tmp_path / "again.tab")
    assert result.exit_code == 0, result.output
    assert tabtool("check", tmp_path / "again.tab").exit_code == 0
    return Job.open(tmp_path / "again.tab")


def test_the_command_corrects_a_reading_and_the_log_and_the_report_keep_both(coils, tmp_path):
    record(coils, "A", setting="2", dp="3.4 kPa")
    assert status(coils, "A").label == "fail"
    row = json_lines(tabtool("log", coils.path, "--json").stdout)[-1]["row"]

    done = tabtool("correct", coils.path, row, "34 kPa", "--why", "Slipped [a] point", "--technician", "Bob")

    assert "A: pass" in done.stdout
    now = status(coils, "A")
    assert (now.label, now.flow, now.found) == ("pass", flow(0.618, 34), flow(0.618, 34))
    *_, original, correction = json_lines(tabtool("log", coils.path, "--json").stdout)
    assert (original["row"], original["answer"]["value"], original["corrected_by"]) == (row, 3.4, correction["row"])
    assert (correction["corrects"], correction["answer"]["value"], correction["technician"]) == (row, 34, "Bob")
    tabtool("report", coils.path, "-o", tmp_path / "report.html", "--units", "si")
    listed = (tmp_path / "report.html").read_text("utf-8").rpartition(">Corrections<")[2]
    assert all(words in listed for words in ("3.4", "34", "Slipped [a] point", "Bob"))


def test_a_corrected_setting_changes_the_kv_of_the_readings_that_went_by_it(coils, tmp_path):
    record(coils, "A", setting="3", dp="20 kPa")
    record(coils, "A", dp="34 kPa")
    record(coils, "A", setting="3", dp="6 kPa")

    fix(coils, answers(coils, "A", quantity="setting")[0], "2")

    expected = [(2, flow(0.618, 20)), (2, flow(0.618, 34)), (3, flow(1.46, 6))]
    assert [(run["A"].setting, run["A"].flow_l_s) for run in results_by_run(coils)] == expected
    assert status(coils, "A").found == flow(0.618, 20)
    with replayed(coils, tmp_path) as again:
        assert results_by_run(again) == results_by_run(coils)


def test_a_setting_that_is_corrected_off_the_table_leaves_no_pass_until_it_is_corrected_back(coils):
    record(coils, "A", setting="2", dp="34 kPa")
    before = results_by_run(coils)
    (setting,) = answers(coils, "A", quantity="setting")

    fix(coils, setting, "0.2")
    assert (status(coils, "A").label, status(coils, "A").flow) == ("inconclusive", None)

    fix(coils, setting, "2")
    assert results_by_run(coils) == before


def test_a_corrected_generation_or_coefficient_changes_the_flow(coils):
    record(coils, "B", generation="PN25", setting="2", dp="34 kPa")
    record(coils, "B", dp="36 kPa")
    record(coils, "A", kv="6", dp="36 kPa")

    fix(coils, answers(coils, "B", do="ask")[0], "PN20")
    fix(coils, answers(coils, "A", do="ask")[0], "0.6")

    assert (status(coils, "B").flow, status(coils, "A").flow) == (flow(0.571, 36), flow(0.6, 36))


@pytest.mark.parametrize(
    ("quantity", "value", "cause"),
    [
        ("dp", "34", "unit"),
        ("dp", "34 degC", "degC"),
        ("dp", "-5 kPa", "negative"),
        ("dp", "34 kPa at 2", "does not fit"),
        ("dp", "3.4 kPa", "on record already"),
        ("dp", " ", "no value"),
        ("setting", "9", "cannot stand at 9"),
    ],
)
def test_a_correction_that_cannot_be_used_is_refused_and_writes_nothing(coils, quantity, value, cause):
    record(coils, "A", setting="2", dp="3.4 kPa")
    with pytest.raises(Refused, match=cause):
        fix(coils, answers(coils, "A", quantity=quantity)[0], value)
    assert not coils.journal.corrections_made()


def test_a_correction_needs_a_known_row_and_a_reason(coils):
    record(coils, "A", setting="2", dp="3.4 kPa")
    row = answers(coils, "A")[-1].row
    assert "No answer has the row '7'" in tabtool("correct", coils.path, "7", "34 kPa", "--why", "Typo").stderr
    assert "needs its reason" in tabtool("correct", coils.path, row, "34 kPa", "--why", " ").stderr


def test_a_corrected_final_changes_its_verdict_the_sum_at_the_pump_and_the_witness(balanced, tmp_path):
    before, witnessed = results_by_run(balanced)
    assert (before["MAIN"].verdict, witnessed["MAIN"].verdict) == ("pass", "pass")
    final = answers(balanced, "MAIN", "proportional", quantity="dp")[-1]

    fix(balanced, final, f"{final.answer.value * 2.25:.4f} kPa")

    after, witnessed = results_by_run(balanced)
    for tag in ("MAIN", "P"):
        assert (after[tag].verdict, after[tag].flow_l_s) == ("fail", pytest.approx(1.5 * before[tag].flow_l_s, 1e-4))
    assert witnessed["MAIN"].verdict == "fail"
    assert after["T1"] == before["T1"]
    with replayed(balanced, tmp_path) as again:
        assert results_by_run(again) == results_by_run(balanced)

    fix(balanced, final, f"{final.answer.value} kPa")
    assert results_by_run(balanced)[0] == before


def test_a_corrected_first_reading_changes_only_the_as_found(balanced):
    before, _ = results_by_run(balanced)
    first = answers(balanced, "T2", quantity="dp")[0]

    fix(balanced, first, f"{first.answer.value * 4:.4f} kPa")

    assert status(balanced, "T2").found == pytest.approx(2 * before["T2"].found_l_s, 1e-4)
    assert (status(balanced, "T2").flow, status(balanced, "T2").label) == (before["T2"].flow_l_s, "pass")


def test_a_corrected_checklist_raises_its_finding_or_withholds_what_rested_on_it(balanced):
    (ready,) = answers(balanced, "", "proportional", topic="ready")

    fix(balanced, ready, "no 2")
    assert ("P", "not-ready") in JobState.of(balanced).findings
    assert status(balanced, "T1").label == "pass"

    fix(balanced, ready, "no 6")  # that every valve was fully open, which the first readings' Kv rested on
    assert {status(balanced, tag).label for tag in ("P", "MAIN", "T1")} == {"inconclusive"}
    assert ("T1", "not-reworked") in JobState.of(balanced).findings


def test_a_recording_whose_correction_does_not_give_its_results_fails(coils, tmp_path):
    record(coils, "A", setting="2", dp="3.4 kPa")
    fix(coils, answers(coils, "A")[-1], "34 kPa")
    tabtool("export", coils.path, "-o", tmp_path / "job.jsonl")
    lines = json_lines((tmp_path / "job.jsonl").read_text("utf-8"))
    assert lines[0]["recording"] == 2
    lines[-1]["answer"]["value"] = 3.5
    (tmp_path / "job.jsonl").write_text("\n".join(map(json.dumps, lines)), "utf-8")

    assert "the result at A does not follow from the correction" in tabtool("replay", tmp_path / "job.jsonl").stderr


def on_two_laptops(job, monkeypatch, first, second):
    """Scale one valve's final reading on each laptop, and merge."""
    other = shutil.copy(job.path, job.path.with_name("other.tab"))
    with Job.open(other) as copy:
        for laptop, held, (tag, factor) in (("one", job, first), ("two", copy, second)):
            monkeypatch.setattr("platform.node", lambda name=laptop: name)
            final = answers(held, tag, "proportional", quantity="dp")[-1]
            fix(held, final, f"{final.answer.value * factor:.4f} kPa")
    merge(job, other)


def test_two_corrections_of_one_row_are_a_conflict_until_it_is_corrected_again(balanced, monkeypatch):
    before = status(balanced, "T1").flow
    on_two_laptops(balanced, monkeypatch, ("T1", 4), ("T1", 9))

    assert status(balanced, "T1").flow == pytest.approx(3 * before, 1e-4)
    assert [(found.tag, "corrected row" in found.text) for found in conflicts(balanced)] == [("T1", True)]
    fix(balanced, answers(balanced, "T1", "proportional", quantity="dp")[-1], "5 kPa")
    assert not conflicts(balanced)


def test_a_result_that_missed_another_laptops_correction_does_not_stand_as_a_pass(balanced, monkeypatch, tmp_path):
    before = status(balanced, "T1").flow
    on_two_laptops(balanced, monkeypatch, ("T1", 4), ("T2", 4))

    assert [status(balanced, tag).label for tag in ("T1", "T2", "T3")] == ["inconclusive", "fail", "pass"]
    with replayed(balanced, tmp_path) as again:
        assert results_by_run(again) == results_by_run(balanced)

    final = answers(balanced, "T1", "proportional", quantity="dp")[-1]
    fix(balanced, final, f"{final.answer.value} kPa")
    assert (status(balanced, "T1").label, status(balanced, "T1").flow) == ("fail", pytest.approx(2 * before, 1e-4))
