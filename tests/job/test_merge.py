import shutil
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from itertools import permutations

import pytest
from papers import DAY, balanced, journal_run, reading, tamper

from support import SCHEDULE, edited, json_lines, tabtool, work
from tabtool.job import Job, edit_details
from tabtool.job.report_details import DEFICIENCY, Details
from tabtool.job.state import deficiencies
from tabtool.job.state.status import JobState
from tabtool.job.store.merge import conflicts, merge
from tabtool.runner import Run
from tabtool.runner.scope import paused_runs
from tabtool.simulation import Building, Technician
from tabtool.site import Equipment
from tabtool.steps import Outcome, Result, Set


@pytest.fixture
def on(job_path, monkeypatch):
    """Open a laptop's copy of the job, which is made when it is first asked for."""

    @contextmanager
    def opened(name, laptop=None):
        monkeypatch.setattr("platform.node", lambda: laptop or name)
        if not (path := job_path.with_name(f"{name}.tab")).exists():
            shutil.copy(job_path, path)
        with Job.open(path) as job:
            yield job

    return opened


def state(path):
    assert tabtool("check", path).exit_code == 0
    recorded = path.with_suffix(".jsonl")
    assert tabtool("export", path, "-o", recorded).exit_code == 0
    with Job.open(path) as job:
        held = list(job.journal.rows()), job.journal.ends(), job.site, job.name, conflicts(job)
    return held, recorded.read_text("utf-8"), *(tabtool(command, path, "--json").stdout for command in ("show", "log"))


def joined(job_path, *names):
    shutil.copy(job_path.with_name(f"{names[0]}.tab"), path := job_path.with_name(f"{'+'.join(names)}.tab"))
    for name in names[1:]:
        done = tabtool("merge", path, job_path.with_name(f"{name}.tab"))
        assert done.exit_code == 0, done.stderr
    return path


def said(path):
    with Job.open(path) as job:
        return [f"{conflict.tag}: {conflict.text}" for conflict in conflicts(job)]


def renamed(site, old, new):
    return replace(site, equipment=[replace(item, tag=new) if item.tag == old else item for item in site.equipment])


def with_terminal(site, tag, parent):
    item = Equipment(tag=tag, system="P-1", parent=parent, design_flow_l_s=0.1)
    return replace(site, equipment=[*site.equipment, item])


def test_any_order_and_any_number_of_times_give_one_outcome(on, job_path):
    with on("a") as job:
        balanced(job, "L1")
        edit_details.save_texts(job, {"engineer": "First", "owner": "Owner"})
    with on("b") as job:
        balanced(job, "L2")
        edit_details.save_texts(job, {"engineer": "Second", "name": "Renamed"})
        deficiencies.write(job, DEFICIENCY, "FCU-201", "Leaks")
    with on("c", laptop="a") as job:  # a second copy on the first laptop
        job.save_site(with_terminal(edited(job.site, "FCU-101", location="Moved"), "NEW", "L1"))
    readings = sum(len(json_lines(tabtool("log", job_path.with_stem(name), "--json").stdout)) for name in "abc")
    other = job_path.with_stem("b").read_bytes()

    first, *others = (state(joined(job_path, *order)) for order in (*permutations("abc"), "abcabc", ("c+b+a", "a+b+c")))
    assert all(outcome == first for outcome in others)
    assert len(json_lines(first[-1])) == readings and job_path.with_stem("b").read_bytes() == other
    with Job.open(job_path.with_stem("a+b+c")) as job:
        details = Details.of(job)
        assert (job.name, details.texts) == ("Renamed", {"engineer": "Second", "owner": "Owner"})
        assert [one.text for one in details.deficiencies] == ["Leaks"]
        assert job.site["FCU-101"].location == "Moved" and "NEW" in job.site
        assert all(JobState.of(job).statuses[tag].result for tag in ("FCU-102", "FCU-202"))
        (conflict,) = conflicts(job)
        assert "Now standing: 'Second'" in conflict.text and "Set aside: 'First'" in conflict.text
        edit_details.save_texts(job, {"engineer": "Settled"})
        assert not conflicts(job)


def test_work_done_in_turn_is_no_conflict(on, job_path):
    with on("a") as job:
        technician = balanced(job)
        edit_details.save_texts(job, {"engineer": "First"})
    with on("b") as job:
        merge(job, job_path.with_stem("a"))
        balanced(job, building=technician.building)
        edit_details.save_texts(job, {"engineer": "Second"})
    assert said(joined(job_path, "a", "b")) == []


def test_a_slow_clock_does_not_put_later_work_first(on, job_path):
    def result(flow):
        return Outcome([Result(tag="MAIN", verdict="pass", flow_l_s=flow)])

    with on("a") as job:
        journal_run(job, "spot", result(1.0), time=DAY + timedelta(days=9000))
    with on("b") as job:
        merge(job, job_path.with_stem("a"))
        journal_run(job, "spot", result(2.0))
    with Job.open(joined(job_path, "a", "b")) as job:
        assert JobState.of(job).statuses["MAIN"].flow == 2.0


def test_rival_results_and_revisions_are_both_kept_and_listed(on, job_path):
    for name in "ab":
        with on(name) as job:
            balanced(job, "L1")
        assert tabtool("report", job.path, "-o", job_path.with_suffix(".csv")).exit_code == 0
    done = tabtool("merge", path := job_path.with_stem("a"), job_path.with_stem("b"))
    assert "Conflict at FCU-101: Two copies each have a result" in done.stderr
    assert "each issued a revision 1" in done.stderr
    assert "Revision 2" in tabtool("report", path, "-o", job_path.with_suffix(".csv")).stderr


@pytest.mark.parametrize("finished", ["", "a", "b", "ab"])
def test_two_copies_may_go_on_with_one_paused_run(finished, on, job_path, tmp_path):
    with Job.open(job_path) as job:
        run, technician = Run(job, "proportional", technician="t"), Technician(Building(job.site, "P-1"))
        run.answer({"note": "shared"})
        work(run, technician, until=lambda step: isinstance(step, Set))
        shared = len(job.journal.entries("answer"))
    answers = shared
    for seed, name in enumerate("ab"):
        with on(name) as job:
            run, technician = Run(job, "proportional", technician=name), Technician(Building(job.site, "P-1"), seed)
            run.answer({"back": True})
            work(run, technician, until=lambda step: isinstance(step, Set))
            run.answer(technician.carry_out(run.step))
            if name in finished:
                work(run, technician)
            answers += len(job.journal.entries("answer")) - shared
    path = joined(job_path, "a", "b")
    assert state(path) == state(joined(job_path, "b", "a"))
    assert "went on with one proportional run" in said(path)[0]

    assert tabtool("replay", path.with_suffix(".jsonl"), "--into", tmp_path / "again.tab").exit_code == 0
    for copy in (path, tmp_path / "again.tab"):
        with Job.open(copy) as job:
            job_state = JobState.of(job)
            assert (len(job.journal.entries("answer")), len(job_state.notes)) == (answers, 1)
            assert (len(job_state.finished), len(paused_runs(job))) == (len(finished), int(not finished))
            if finished:
                final = job_state.finished[-1]
                used = job_state.readings("FCU-201", final.entry.run)["dp"]
                assert used.technician == finished[-1]
                assert used.answer.value == next(r.dp_kpa for r in final.outcome.results if r.tag == "FCU-201")
            else:
                assert "Another run has moved" in Run(job, "proportional", technician="t").notice
        assert tabtool("report", copy, "-o", tmp_path / "report.html").exit_code == 0


def test_site_edits_that_do_not_fit_together_are_mended_and_listed(on, job_path):
    with on("a") as job:
        site = edited(job.site, "FCU-101", parent="FCU-102")
        gone = {item.tag for item in site.walk("L2")}
        job.save_site(replace(site, equipment=[item for item in site.equipment if item.tag not in gone]))
    with on("b") as job:
        job.save_site(with_terminal(edited(job.site, "FCU-102", parent="FCU-101"), "NEW", "L2"))
    path = joined(job_path, "a", "b")
    assert state(path) == state(joined(job_path, "b", "a"))
    assert [text.split(",")[0] for text in said(path)] == [
        "L2: One copy removed it",
        "FCU-101: The copies' edits made it feed itself",
    ]
    with Job.open(path) as job:
        assert [item.tag for item in job.site.walk("L2")] == ["L2", "NEW"]
        assert len(list(job.site.walk(*(root.tag for root in job.site.roots("P-1"))))) == len(job.site.equipment)


@pytest.mark.parametrize(
    ("kind", "words"), [("another", "another job"), ("altered", "fails its check"), ("text", "not a tab")]
)
def test_what_is_not_a_sound_copy_is_refused_and_nothing_is_merged(kind, words, on, job_path):
    for name in "ab":
        with on(name) as job:
            journal_run(job, "spot", None, [reading("MAIN", 9.0)])
    bad = job_path.with_stem("b")
    if kind == "altered":
        tamper(bad, "DELETE FROM journal WHERE kind = 'answer'")
    elif kind == "another":
        tabtool("import", bad := job_path.with_stem("other"), SCHEDULE)
    else:
        bad = SCHEDULE
    before, done = job_path.read_bytes(), tabtool("merge", job_path, job_path.with_stem("a"), bad)
    assert done.exit_code == 1 and words in done.stderr and job_path.read_bytes() == before


def test_a_merge_that_is_killed_leaves_both_copies_as_they_were(on, job_path):
    with on("north") as job:
        journal_run(job, "spot", None, [reading("MAIN", 9.0)] * 200)
    other, before = job.path.read_bytes(), state(job_path)
    # With so small a cache, the new rows have reached the file by the time that it dies.
    dying = (
        "import os, sys, pathlib; from tabtool.job import Job; from tabtool.job.store import merge; "
        "job = Job.open(pathlib.Path(sys.argv[1])); "
        "job.db.execute('PRAGMA cache_size = 1'); job.lay_out = lambda site: os._exit(9); "
        "merge.merge(job, pathlib.Path(sys.argv[2]))"
    )
    size = job_path.stat().st_size
    assert subprocess.run([sys.executable, "-c", dying, job_path, job.path], check=False).returncode == 9
    assert job_path.stat().st_size > size
    assert state(job_path) == before and job.path.read_bytes() == other
    assert "201 journal rows added" in tabtool("merge", job_path, job.path).stderr


def test_merging_a_job_with_itself_changes_nothing(job_path):
    before = job_path.read_bytes()
    assert "0 journal rows" in tabtool("merge", job_path, job_path).stderr and job_path.read_bytes() == before


def test_work_under_a_tag_that_another_copy_renamed_is_listed_until_the_tag_is_back(on, job_path):
    with on("a") as job:
        job.save_site(renamed(job.site, "FCU-102", "FCU-102A"))
    with on("b") as job:
        journal_run(job, "spot", Outcome([Result(tag="FCU-102", verdict="pass")]), [reading("FCU-102", 5.0)])
    (text,) = said(path := joined(job_path, "a", "b"))
    assert text.startswith("FCU-102: One copy renamed or removed it")
    with Job.open(path) as job:
        job.save_site(renamed(job.site, "FCU-102A", "FCU-102"))
        assert not conflicts(job) and JobState.of(job).statuses["FCU-102"].label == "pass"


def test_rival_edits_are_told_by_the_names_and_units_of_their_fields(on, job_path):
    for name, flow in (("a", 0.12), ("b", 0.13)):
        with on(name) as job:
            job.save_site(edited(job.site, "FCU-101", design_flow_l_s=flow))
    (text,) = said(joined(job_path, "a", "b"))
    assert "'Design flow 0.13 l/s'" in text and "'Design flow 0.12 l/s'" in text
