"""The rollback file that a killed writer leaves: it must undo that write, and must never touch any other file."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from mishaps import contents, linux_only, note, notes, obey_permissions

from support import SCHEDULE, tabtool
from tabtool.errors import Refused
from tabtool.job import Job
from tabtool.job.store import recovery
from tabtool.job.store.backups import backups_of

# With a small cache, SQLite has overwritten much of the job by the time that the writer says it is ready.
WRITER = """
import sqlite3, sys
connection = sqlite3.connect(sys.argv[1], isolation_level=None)
connection.execute(f"PRAGMA cache_size = {sys.argv[2]}")
connection.execute("BEGIN IMMEDIATE")
connection.execute("DROP TRIGGER journal_is_not_edited")
connection.execute("UPDATE journal SET technician = 'half written'")
connection.execute("CREATE TABLE bulk AS SELECT zeroblob(200000) AS filling")
print("ready", flush=True)
sys.stdin.readline()
connection.execute("ROLLBACK")
"""
EARLY = [f"early {number} {'x' * 900}" for number in range(10)]
LATE = [f"late {number} {'x' * 900}" for number in range(10)]


def start_writer(path, cache_pages=1):
    command = [sys.executable, "-S", "-c", WRITER, str(path), str(cache_pages)]
    writer = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    assert writer.stdout.readline() == "ready\n"
    return writer


def crash(path, cache_pages=1):
    with start_writer(path, cache_pages) as writer:
        writer.kill()
    assert rollback_of(path).exists()


def rollback_of(path):
    return Path(f"{path}-journal")


def both_files(path):
    return path.read_bytes(), rollback_of(path).read_bytes()


def change_counter(path):
    return path.read_bytes()[24:28]


@pytest.fixture
def worked(job_path):
    note(job_path, *EARLY)
    return job_path


@pytest.fixture(params=["older", "newer", "same", "same counter", "another job"])
def overwritten(request, worked):
    """A job that crashed, and then had a sound file copied over it. Gives the notes that the sound file holds."""
    sound = worked.with_name("sound.tab")
    shutil.copy(worked, sound)
    held = list(EARLY)
    if request.param == "another job":
        sound.unlink()
        assert tabtool("import", sound, SCHEDULE).exit_code == 0
        held = []
    if request.param in ("older", "same counter"):
        note(worked, *(f"lost {text}" for text in LATE))
    if request.param not in ("older", "same"):
        note(sound, *LATE)
        held += LATE
    if request.param == "same counter":
        assert change_counter(sound) == change_counter(worked)
    crash(worked)
    shutil.copyfile(sound, worked)
    return held


def test_a_sound_job_copied_over_a_crashed_one_is_not_touched(overwritten, worked, caplog):
    job, rollback = both_files(worked)
    assert notes(worked) == overwritten
    kept = worked.with_name(f"{worked.name}-crash-1")
    assert worked.read_bytes() == job and not rollback_of(worked).exists()
    assert (kept / rollback_of(worked).name).read_bytes() == rollback
    assert str(kept) in caplog.text
    note(worked, "more")
    assert notes(worked) == [*overwritten, "more"]


def test_a_copy_in_memory_is_of_the_sound_job_and_changes_neither_file(overwritten, worked):
    before = both_files(worked)
    with Job.copy_of(worked) as job:
        assert [entry.answer.note for entry in job.journal.entries("answer")] == overwritten
    assert both_files(worked) == before


def test_a_merge_takes_every_answer_of_a_sound_job_that_lies_beside_an_old_rollback_file(worked):
    other = shutil.copy(worked, worked.with_name("other.tab"))
    newer = shutil.copy(worked, worked.with_name("newer.tab"))
    note(newer, *LATE)
    crash(other)
    shutil.copyfile(newer, other)
    assert tabtool("merge", worked, other).exit_code == 0
    assert notes(worked) == EARLY + LATE


def test_a_restore_takes_every_answer_of_a_backup_that_lies_beside_an_old_rollback_file(worked):
    crashed = shutil.copy(worked, worked.with_name("crashed.tab"))
    crash(crashed)
    note(worked, *LATE)
    shutil.copyfile(rollback_of(crashed), rollback_of(backups_of(worked)[0]))
    restored = worked.with_name("restored.tab")
    assert "20 answers" in tabtool("restore", worked, "-o", restored).stderr
    assert notes(restored) == EARLY + LATE


def test_a_jobs_own_crash_is_undone_once_both_files_are_kept(worked, caplog):
    before = contents(worked)
    for number in (1, 2):
        crash(worked)
        crashed = both_files(worked)
        assert contents(worked) == before
        kept = worked.with_name(f"{worked.name}-crash-{number}")
        assert both_files(kept / worked.name) == crashed and str(kept) in caplog.text


def test_only_the_opening_that_recovers_a_job_has_a_notice(worked):
    crash(worked)
    with Job.open(worked) as first, Job.open(worked) as second:
        assert f"{worked.name}-crash-1" in first.notice and not second.notice


def test_a_writer_killed_before_it_touched_the_job_costs_nothing(worked, caplog):
    before = worked.read_bytes()
    crash(worked, cache_pages=2000)
    assert notes(worked) == EARLY and worked.read_bytes() == before and not caplog.text
    note(worked, "more")
    assert notes(worked)[-1] == "more"


@pytest.mark.parametrize("opening", [Job.open, Job.copy_of])
def test_a_job_that_is_sound_neither_way_is_refused_untouched(opening, worked):
    damaged = shutil.copy(worked, worked.with_name("damaged.tab"))
    note(damaged, *LATE)
    crash(worked)
    worked.write_bytes(damaged.read_bytes()[:8192])
    before = both_files(worked)
    with pytest.raises(Refused, match=r"Neither has been changed\. 'tabtool restore'"):
        opening(worked)
    assert both_files(worked) == before


def test_a_job_from_a_newer_release_is_not_rolled_back_to_an_older_one(worked):
    newer = shutil.copy(worked, worked.with_name("newer.tab"))
    with closing(sqlite3.connect(newer)) as connection, connection:
        connection.execute("INSERT INTO _sqlite_migrations (migration_set, name) VALUES ('tabtool', 'later')")
    crash(worked)
    shutil.copyfile(newer, worked)
    before = both_files(worked)
    assert "newer release" in tabtool("show", worked).stderr and both_files(worked) == before


def test_the_rollback_file_of_a_writer_at_work_is_left_alone(worked):
    with start_writer(worked, cache_pages=2000) as writer:
        assert notes(worked) == EARLY and rollback_of(worked).exists()
        writer.communicate("\n")
    assert writer.returncode == 0 and list(worked.parent.iterdir()) == [worked]


def test_a_job_that_another_copy_recovers_meanwhile_is_left_to_it(worked, monkeypatch):
    crash(worked)
    check = recovery.find_faults

    def recover_then_check(db, path):
        with closing(sqlite3.connect(worked)) as other:
            other.execute("SELECT count(*) FROM journal")
        return check(db, path)

    monkeypatch.setattr(recovery, "find_faults", recover_then_check)
    note(worked, "more")
    assert notes(worked) == [*EARLY, "more"] and list(worked.parent.iterdir()) == [worked]


@linux_only
def test_the_rollback_file_is_found_through_a_link_and_under_an_odd_name(worked):
    odd = shutil.copy(worked, worked.with_name("50% café #2?.tab"))
    note(worked, *LATE)
    crash(odd)
    shutil.copyfile(worked, odd)
    link = worked.with_name("link.tab")
    link.symlink_to(odd)
    assert notes(link) == EARLY + LATE


@linux_only
@pytest.mark.parametrize("case", ["folder", "file", "folder, overwritten"])
def test_a_crashed_job_that_is_read_only_can_be_viewed_and_is_not_touched(case, worked):
    def run(*words):
        return subprocess.run(words, capture_output=True, text=True, preexec_fn=obey_permissions)

    sound = worked.read_bytes()
    crash(worked)
    if case == "folder, overwritten":
        worked.write_bytes(sound)
    before = both_files(worked)
    locked = worked if case == "file" else worked.parent
    locked.chmod(0o555)
    try:
        if run("test", "-w", locked).returncode == 0:
            pytest.skip("permissions do not bind this user")
        log = run(sys.executable, "-m", "tabtool", "log", worked, "--json")
        assert len(log.stdout.splitlines()) == len(EARLY) and "can be viewed but not changed" in log.stderr
        imported = run(sys.executable, "-m", "tabtool", "import", worked, SCHEDULE, "--name", "Another")
        assert imported.returncode == 1 and "read-only" in imported.stderr
    finally:
        locked.chmod(0o755)
    assert both_files(worked) == before and len(list(worked.parent.iterdir())) == 2


def test_every_commit_is_synced_with_its_folder(job_path, tmp_path):
    extra = 3  # SQLite's number for `synchronous = EXTRA`. With less, a flat battery can undo a commit.
    with Job.open(job_path) as opened, Job.creating(tmp_path / "new.tab", "New") as created:
        for job in (opened, created):
            assert job.db.execute("PRAGMA synchronous").fetchone() == (extra,)
            assert job.db.execute("PRAGMA journal_mode").fetchone() == ("delete",)
