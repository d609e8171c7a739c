import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import datetime, timedelta, timezone

import pytest

from support import SCHEDULE, edited, tabtool, work
from tabtool.errors import Refused
from tabtool.job import Job
from tabtool.job.state.status import JobState
from tabtool.job.store.integrity import faults
from tabtool.job.store.journal import Entry
from tabtool.runner import Run
from tabtool.schedule import updated_site
from tabtool.simulation import Building, Technician
from tabtool.site import Site, editing
from tabtool.steps import Set


def sql(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


def balanced(job):
    technician = Technician(Building(job.site, "P-1"))
    work(Run(job, "proportional", technician="technician"), technician)
    return technician


def test_the_site_comes_back_as_it_was_saved(job_path):
    with Job.open(job_path) as job:
        expected = updated_site(Site(), SCHEDULE, celsius=20).site
        assert job.site == replace(expected, models=tuple(expected.models))


@pytest.mark.parametrize("kind", ["empty", "text", "another database", "newer", "cut short"])
def test_a_file_that_cannot_be_trusted_is_refused_untouched(kind, job_path):
    if kind == "newer":
        sql(job_path, "INSERT INTO _sqlite_migrations (migration_set, name) VALUES ('tabtool', 'format_999')")
    elif kind == "cut short":
        job_path.write_bytes(job_path.read_bytes()[:9000])
    else:
        job_path.write_text("Tag,Flow\n" if kind == "text" else "")
    if kind == "another database":
        sql(job_path, "CREATE TABLE journal (id)")
    before = job_path.read_bytes()
    for words in (["show"], ["log"], ["run", "proportional", "--json"], ["import", SCHEDULE], []):
        done = tabtool(*words[:1], job_path, *words[1:])
        said = {"newer": "newer release", "cut short": "damaged"}.get(kind, "not a tabtool job")
        assert (done.exit_code, said in done.stderr) == (1, True)
    assert job_path.read_bytes() == before
    assert list(job_path.parent.iterdir()) == [job_path]


def test_a_missing_job_is_not_created(tmp_path):
    assert "There is no job" in tabtool("show", tmp_path / "none.tab").stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("statement", ["UPDATE journal SET answer = '{}'", "DELETE FROM journal"])
def test_the_journal_is_append_only(statement, job_path):
    tabtool("run", job_path, "proportional", "--json", input='{"ok": true}\n')
    with pytest.raises(sqlite3.IntegrityError, match="append-only"):
        sql(job_path, statement)


def test_times_are_stored_in_utc_with_the_local_offset(job_path):
    time = datetime(2026, 3, 1, 9, 30, tzinfo=timezone(-timedelta(hours=3, minutes=30)))
    with Job.open(job_path) as job:
        job.journal.add(Entry(kind="answer", run="r", turn=0, technician="technician", time=time))
        assert job.journal.of_run("r")[0].stamp == "2026-03-01T09:30:00.000-03:30"
    assert sql(job_path, "SELECT time, utc_offset_minutes FROM journal WHERE run = 'r'") == [
        ("2026-03-01T13:00:00.000+00:00", -210)
    ]


def test_a_full_disk_refuses_the_answer_and_keeps_the_step(job_path):
    with Job.open(job_path) as job:
        run = Run(job, "proportional", technician="technician")
        job.db.execute("PRAGMA max_page_count = 1")
        with pytest.raises(Refused, match="disk is full"):
            for _ in range(50):
                run.answer({"note": "x" * 3000})
        job.db.execute("PRAGMA max_page_count = 100000")
        run.answer({"ok": True})
        assert [e.answer_json for e in job.journal.entries("start", "answer")] == [e.answer_json for e in run.entries]


def test_results_can_be_read_in_any_sqlite_tool(job_path):
    with Job.open(job_path) as job:
        balanced(job)
    assert sql(job_path, "SELECT verdict, count(*) FROM results GROUP BY verdict") == [("pass", 10)]


def test_an_unread_valve_never_shows_design_as_actual(job_path):
    with Job.open(job_path) as job:
        assert {(status.label, status.flow) for status in JobState.of(job).statuses.values()} == {("not read", None)}


def test_a_later_edit_marks_a_result_and_does_not_change_it(job_path):
    with Job.open(job_path) as job:
        balanced(job)
        before = JobState.of(job).statuses["FCU-201"].result
        job.save_site(edited(job.site, "FCU-201", design_flow_l_s=0.3))
        statuses = JobState.of(job).statuses
    assert (statuses["FCU-201"].result, statuses["FCU-201"].label, statuses["FCU-101"].label) == (
        before,
        "outdated",
        "pass",
    )


def test_turning_a_branch_outdates_the_results_behind_it_and_keeps_the_first_as_found(job_path):
    with Job.open(job_path) as job:
        technician = balanced(job)
        found = JobState.of(job).statuses["FCU-101"].found
        technician.building.settings["L1"] = 2.0
        run = Run(job, "proportional", technician="technician")
        work(run, technician, until=lambda step: isinstance(step, Set) and step.at == "L1")
        run.answer(technician.carry_out(run.step))
        assert JobState.of(job).statuses["FCU-101"].label != "pass"
        work(run, technician)
        status = JobState.of(job).statuses["FCU-101"]
    assert (status.label, status.found) == ("pass", found)


def test_edit_after_edit_leaves_the_tables_and_the_journal_saying_the_same(job_path):
    edits = (
        lambda site: editing.shift(site, {"FCU-101"}, 1),
        lambda site: editing.remove(site, {"L2"}),
        lambda site: editing.add(site, [replace(site["FCU-101"], tag="FCU-104")], after="FCU-101"),
        lambda site: editing.change(site, {"FCU-102": replace(site["FCU-102"], tag="FCU-9", location=None)}),
        lambda site: editing.remove(site, {site.equipment[-1].tag}),
        lambda site: site,
    )
    with Job.open(job_path) as job:
        first = job.site
        for edit in (*edits, lambda site: first):
            job.save_site(site := edit(job.site))
            with Job.open(job_path) as again:
                assert again.site == site and not faults(again)
        assert len(job.journal.entries("site")) == 7  # the import, and all but the edit that changed nothing
