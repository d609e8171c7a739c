"""Mishaps. Each must end in a clear message, and a job that holds every answer that was acknowledged."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from mishaps import contents, linux_only, note, notes, obey_permissions
from papers import balanced

from support import SCHEDULE, edited, json_lines, tabtool
from tabtool.errors import Refused
from tabtool.job import Job
from tabtool.job.state.status import JobState
from tabtool.job.store import backups, schema
from tabtool.job.store.backups import backups_of
from tabtool.runner import Run

# No file may grow past a limit. The write that would either fails, as on a full disk, or ends the process there and
# then, as a kill would, but at the worst moment: with the job half overwritten.
LIMITED = """
import resource, signal, sys
from tabtool.cli import main
{}
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}))
signal.signal(signal.SIGXFSZ, signal.SIG_DFL if {kill} else signal.SIG_IGN)
main()
"""
FORMAT_2 = """
from tabtool.job.store.schema import migrations

@migrations()
def later_format(db):
    db.execute("ALTER TABLE systems ADD COLUMN colour TEXT")
    db.execute("CREATE TABLE bulk AS SELECT zeroblob(200000) AS filling")
"""
MISHAPS = pytest.mark.parametrize("kill", [True, False], ids=["killed", "disk full"])


def limited(limit, kill, *words, before="", input=""):
    command = [sys.executable, "-B", "-c", LIMITED.format(before, limit=limit, kill=kill), *map(str, words)]
    done = subprocess.run(command, input=input, capture_output=True, text=True)
    assert (done.returncode < 0) == kill and "unexpected" not in done.stderr
    return done


@pytest.fixture
def worked(job_path):
    note(job_path, "one", "two")
    return job_path


@pytest.fixture
def long_schedule(tmp_path):
    (path := tmp_path / "long.csv").write_text("Tag,Design flow (l/s)\n" + "".join(f"V-{n},0.1\n" for n in range(600)))
    return path


@pytest.fixture
def later_release(monkeypatch):
    monkeypatch.setattr(schema.migrations, "_migrations", list(schema.migrations._migrations))
    return lambda: exec(FORMAT_2)


@linux_only
@MISHAPS
@pytest.mark.parametrize("deed", ["import", "merge", "migration"])
def test_a_change_that_is_cut_off_leaves_the_job_as_it_was(deed, kill, worked, long_schedule, later_release):
    shutil.copy(worked, other := worked.with_name("other.tab"))
    note(other, *["x" * 900] * 40)
    words = {"import": ("import", worked, long_schedule), "merge": ("merge", worked, other)}.get(
        deed, ("merge", worked, worked)
    )
    before, size = contents(worked), worked.stat().st_size
    done = limited(size + 10_000, kill, *words, before=FORMAT_2 * (deed == "migration"))
    assert (worked.stat().st_size > size and Path(f"{worked}-journal").exists()) if kill else "full" in done.stderr
    assert contents(worked) == before
    if deed == "migration":
        later_release()
    assert tabtool(*words).exit_code == 0
    assert contents(worked) != before and notes(worked)[:2] == ["one", "two"]


@linux_only
@MISHAPS
def test_a_first_import_that_is_cut_off_leaves_no_job(kill, tmp_path, long_schedule):
    done = limited(120_000, kill, "import", path := tmp_path / "new.tab", long_schedule)
    assert not path.exists() and (kill or "full" in done.stderr)
    assert tabtool("import", path, long_schedule).exit_code == 0
    assert sorted(tmp_path.iterdir()) == [long_schedule, path]


def test_neither_a_merge_nor_a_restore_upgrades_the_copy_that_it_reads(worked, later_release):
    shutil.copy(worked, other := worked.with_name("other.tab"))
    note(other, "three")
    before = {path: path.read_bytes() for path in (other, *backups_of(other))}
    later_release()
    assert tabtool("merge", worked, other).exit_code == 0 and notes(worked) == ["one", "two", "three"]
    assert tabtool("restore", other, "-o", restored := other.with_name("restored.tab")).exit_code == 0
    assert {path: path.read_bytes() for path in (other, *backups_of(other))} == before
    assert notes(restored) == ["one", "two", "three"]


@linux_only
def test_a_copy_that_was_cut_off_is_merged_as_it_last_stood_and_left_as_it_is(worked, long_schedule):
    shutil.copy(worked, other := worked.with_name("other.tab"))
    note(other, "three")
    limited(other.stat().st_size + 10_000, True, "import", other, long_schedule)
    before = {path: path.read_bytes() for path in (other, Path(f"{other}-journal"))}
    assert tabtool("merge", worked, other).exit_code == 0 and notes(worked) == ["one", "two", "three"]
    assert {path: path.read_bytes() for path in before} == before


@linux_only
@MISHAPS
def test_a_run_that_is_cut_off_keeps_just_what_it_acknowledged(kill, worked):
    texts = [f"{n} {'x' * 900}" for n in range(40)]
    answers = "".join(json.dumps({"note": text}) + "\n" for text in texts)
    done = limited(worked.stat().st_size + 10_000, kill, "run", worked, "proportional", "--json", input=answers)
    replies = json_lines(done.stdout)[1:]
    taken = [text for text, reply in zip(texts, replies, strict=False) if reply["do"] != "error"]
    assert 0 < len(taken) < len(texts) and notes(worked) == ["one", "two", *taken]
    assert kill or "full" in replies[-1]["text"]


@linux_only
def test_a_full_disk_spares_the_last_report(worked):
    (report := worked.with_suffix(".html")).write_text("the last one")
    done = limited(2000, False, "report", worked, "-o", report, "--draft")
    assert done.returncode == 1 and "Cannot write" in done.stderr
    assert report.read_text() == "the last one" and len(list(worked.parent.iterdir())) == 2


@linux_only
@pytest.mark.parametrize("what", ["folder", "file"])
def test_a_read_only_job_can_be_read_and_says_why_it_cannot_be_changed(what, worked):
    def run(*words):
        return subprocess.run(
            words, input='{"ok": true}\n', capture_output=True, text=True, preexec_fn=obey_permissions
        )

    before = worked.read_bytes()
    (locked := worked.parent if what == "folder" else worked).chmod(0o555)
    try:
        if run("test", "-w", locked).returncode == 0:
            pytest.skip("permissions do not bind this user")
        assert '"two"' in run(sys.executable, "-m", "tabtool", "log", worked, "--json").stdout
        refused = json_lines(run(sys.executable, "-m", "tabtool", "run", worked, "proportional", "--json").stdout)[1]
        assert refused["do"] == "error" and "read-only" in refused["text"]
        imported = run(sys.executable, "-m", "tabtool", "import", worked, SCHEDULE, "--name", "Another")
        assert imported.returncode == 1 and "read-only" in imported.stderr
    finally:
        locked.chmod(0o755)
    assert worked.read_bytes() == before


def test_two_copies_cannot_both_go_on_with_one_run(worked):
    with Job.open(worked) as one, Job.open(worked) as other:
        first, second = (Run(job, "proportional", technician="technician") for job in (one, other))
        first.answer({"note": "three"})
        with pytest.raises(Refused, match="Another copy"):
            second.answer({"note": "refused"})
        Run(other, "proportional", technician="technician").answer({"note": "four"})
    assert notes(worked) == ["one", "two", "three", "four"]


def test_one_copy_cannot_undo_anothers_edit_of_the_site(worked):
    with Job.open(worked) as one, Job.open(worked) as other:
        stale = other.site
        one.save_site(edited(one.site, "FCU-101", location="Roof"))
        with pytest.raises(Refused, match="Another copy"):
            other.save_site(edited(stale, "FCU-102", location="Cellar"))
        one.save_site(edited(one.site, "FCU-102", location="Hall"))
    with Job.open(worked) as job:
        assert (job.site["FCU-101"].location, job.site["FCU-102"].location) == ("Roof", "Hall")


def test_two_copies_writing_at_once_wait_their_turn(worked):
    def write(name):
        with Job.open(worked) as job:
            job.db.execute("PRAGMA busy_timeout = 60000")
            for number in range(25):
                job.set_detail(f"{name}{number}", "written")

    writers = [threading.Thread(target=write, args=(name,)) for name in "ab"]
    for act in (threading.Thread.start, threading.Thread.join):
        list(map(act, writers))
    assert sum("'written'" in line for line in contents(worked)) == 50


def test_a_job_held_by_another_program_refuses_the_answer_and_takes_it_later(worked):
    with Job.open(worked) as job, closing(sqlite3.connect(worked)) as holder:
        run = Run(job, "proportional", technician="technician")
        job.db.execute("PRAGMA busy_timeout = 0")
        holder.execute("BEGIN EXCLUSIVE")
        with pytest.raises(Refused, match="in use by another program"):
            run.answer({"note": "three"})
        holder.rollback()
        run.answer({"note": "three"})
    assert notes(worked) == ["one", "two", "three"]


def test_an_edit_that_was_not_saved_is_not_shown_as_saved(worked):
    with Job.open(worked) as job, closing(sqlite3.connect(worked)) as reader:
        site = job.site
        job.db.execute("PRAGMA busy_timeout = 0")
        reader.executescript("BEGIN; SELECT count(*) FROM journal")  # which lets all but the commit through
        with pytest.raises(Refused, match="in use"):
            job.save_site(edited(site, "FCU-101", location="Roof"))
        assert job.site == site
        reader.rollback()
        job.save_site(edited(site, "FCU-101", location="Roof"))


@pytest.mark.parametrize("days", [-4000, 4000])
def test_later_work_stands_whatever_the_clock_does(days, job_path, tmp_path, monkeypatch):
    class Jumped(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) + timedelta(days=days)

    def flows(path):
        with Job.open(path) as job:
            return {tag: status.flow for tag, status in JobState.of(job).statuses.items() if status.label == "pass"}

    with Job.open(job_path) as job:
        for jumped in (False, True, False):
            monkeypatch.setattr("tabtool.job.store.entry.datetime", Jumped if jumped else datetime)
            building = balanced(job).building
            last = job.journal.entries("finish")[-1]
            assert abs(last.time.replace(tzinfo=None) - (Jumped if jumped else datetime).now()) < timedelta(hours=1)
            assert JobState.of(job).statuses["FCU-101"].entry.run == last.run
            if jumped:
                expected = flows(job_path)
                tabtool("export", job_path, "-o", tmp_path / "job.jsonl")
    assert expected["FCU-101"] == pytest.approx(building.site["FCU-101"].design_flow_l_s, rel=0.1)
    assert tabtool("check", job_path).exit_code == 0
    tabtool("replay", tmp_path / "job.jsonl", "--into", again := tmp_path / "again.tab")
    assert flows(again) == pytest.approx(expected)
    with Job.open(again) as job:
        assert abs(job.journal.entries("finish")[-1].time.year - datetime.now().year) >= 10


@pytest.mark.parametrize("left", [0, 50, 4096, 30_000, -4096, -1, None])
def test_a_job_that_is_cut_short_or_gone_is_restored_whole(left, worked):
    before = contents(worked)
    worked.unlink() if left is None else worked.write_bytes(worked.read_bytes()[:left])
    shown = tabtool("show", worked)
    assert shown.exit_code == 1 and ("no job" if left is None else "tabtool restore") in shown.stderr
    restored = tabtool("restore", worked, "-o", again := worked.with_name("again.tab"))
    assert restored.exit_code == 0 and "2 answers" in restored.stderr
    assert contents(again) == before


def test_restoring_passes_over_a_bad_backup_and_overwrites_nothing(worked):
    note(worked, "three")
    backups_of(worked)[0].write_bytes(b"")
    assert "exists already" in tabtool("restore", worked, "-o", worked).stderr
    assert tabtool("restore", worked, "-o", again := worked.with_name("again.tab")).exit_code == 0
    assert (notes(again), notes(worked)) == (["one", "two"], ["one", "two", "three"])
    assert "no sound backup" in tabtool("restore", "unknown.tab", "-o", worked.with_name("none.tab")).stderr


def test_backups_rotate_but_that_before_an_upgrade_stays(worked, later_release):
    before = contents(worked)
    later_release()
    for number in range(12):
        note(worked, str(number))
    tabtool("show", worked)  # reading makes none
    *rotating, kept = backups_of(worked)
    assert [notes(path)[-1] for path in rotating] == [str(number) for number in range(11, 1, -1)]
    with closing(sqlite3.connect(kept)) as connection:
        assert list(connection.iterdump()) == before


def test_a_long_sitting_is_backed_up_on_the_way(worked, monkeypatch):
    with Job.open(worked) as job:
        run = Run(job, "proportional", technician="technician")
        run.answer({"note": "three"})
        assert notes(backups_of(worked)[0])[-1] == "two"
        monkeypatch.setattr(backups, "INTERVAL", -1)
        run.answer({"note": "four"})
        assert notes(backups_of(worked)[0])[-1] == "four"


def test_with_nowhere_for_backups_work_goes_on_but_an_upgrade_does_not(worked, later_release):
    shutil.rmtree(folder := Path(os.environ["TABTOOL_HOME"]) / "backups")
    folder.touch()
    note(worked, "three")
    assert notes(worked)[-1] == "three" and "Cannot write" in folder.with_name("errors.log").read_text("utf-8")
    before = worked.read_bytes()
    later_release()
    assert "must be backed up" in tabtool("merge", worked, worked).stderr and worked.read_bytes() == before


def test_a_new_job_never_inherits_the_rollback_file_of_an_old_one(tmp_path):
    (tmp_path / "new.tab-journal").write_bytes(b"left by a crash")
    assert "earlier job" in tabtool("import", tmp_path / "new.tab", SCHEDULE).stderr
