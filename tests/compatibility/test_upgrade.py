"""When a job of the first format is upgraded, and when its file is left alone."""

import shutil
from pathlib import Path

import pytest

from support import tabtool
from tabtool.job.store.backups import backups_of

FIRST = Path(__file__).with_name("format-1.tab")


@pytest.fixture
def old_job(tmp_path):
    return Path(shutil.copy(FIRST, tmp_path))


def test_looking_at_an_old_job_leaves_its_file_as_it_was(old_job, tmp_path):
    for command, *options in (["show"], ["log"], ["check"], ["export", "-o", tmp_path / "out.jsonl"]):
        assert tabtool(command, old_job, *options).exit_code == 0
    assert old_job.read_bytes() == FIRST.read_bytes() and not backups_of(old_job)


def test_work_on_an_old_job_upgrades_it_whole_and_keeps_a_backup(old_job):
    shown = tabtool("show", old_job, "--json").stdout
    assert tabtool("run", old_job, "pump-test", "--json", input="").exit_code == 3
    assert b"format_2" in old_job.read_bytes() and tabtool("check", old_job).exit_code == 0
    assert tabtool("show", old_job, "--json").stdout == shown
    (backup,) = (path for path in backups_of(old_job) if "before-upgrade" in path.name)
    assert b"format_2" not in backup.read_bytes()


def test_a_read_only_old_job_can_be_reported_as_a_draft_but_not_worked_on(old_job, tmp_path, monkeypatch):
    monkeypatch.setattr("os.access", lambda path, mode: False)  # permissions do not bind the root user
    assert tabtool("report", old_job, "-o", tmp_path / "report.csv", "--draft").exit_code == 0
    assert "read-only" in tabtool("run", old_job, "pump-test", "--json", input="").stderr
    assert old_job.read_bytes() == FIRST.read_bytes()
