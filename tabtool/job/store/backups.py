"""Copies of a job, kept on this laptop and apart from the job's own folder, which may be a stick or may sync."""

import hashlib
import os
import sqlite3
import time
from contextlib import closing
from pathlib import Path

from sqlite_utils import Database

from ...errors import Refused
from ...files import replacing
from ...settings import folder, report_fault
from .transactions import translate_sqlite_errors

# Our own judgement: little work is lost, and the backups of a large job stay a modest size.
KEPT = 10
INTERVAL = 15 * 60  # seconds


def backups_folder(job: Path) -> Path:
    """Give the folder of a job's backups. It goes by the path, since nothing in a damaged job can be relied on."""
    place = hashlib.sha256(os.fsencode(os.path.normcase(job.resolve()))).hexdigest()[:8]
    return folder() / "backups" / f"{job.stem[:40]}-{place}"


def backups_of(job: Path) -> list[Path]:
    """List a job's backups, newest first. They are numbered, not dated, since the clock may be wrong."""
    numbered = (path for path in backups_folder(job).glob("*.tab") if path.stem.partition("-")[0].isdecimal())
    return sorted(numbered, key=_number, reverse=True)


def _number(backup: Path) -> int:
    return int(backup.stem.partition("-")[0])


class Backups:
    """Backs up one open job, when it has been changed."""

    def __init__(self, db: Database, job: Path) -> None:
        self._db = db
        self._job = job
        self._changes = db.conn.total_changes  # at the last backup
        self._since = time.monotonic()

    def keep_if_due(self) -> None:
        if time.monotonic() - self._since > INTERVAL:
            self.keep_if_changed()

    def keep_if_changed(self) -> None:
        """Back up a changed job, unless it is simulated. A failure is logged, and never stops the work."""
        connection = self._db.conn
        if connection.in_transaction or connection.total_changes == self._changes:
            return
        self._changes = connection.total_changes
        self._since = time.monotonic()
        try:
            if not connection.execute("SELECT 1 FROM job WHERE key = 'simulation'").fetchone():
                self.keep()
                unlabelled = [path for path in backups_of(self._job) if path.stem.isdecimal()]
                for old in unlabelled[KEPT:]:
                    old.unlink(missing_ok=True)
        except (Refused, OSError, sqlite3.DatabaseError) as fault:
            report_fault(fault)

    def keep(self, label: str = "") -> None:
        """Write a backup. One with a label is never rotated away."""
        number = max(map(_number, backups_of(self._job)), default=0) + 1
        path = backups_folder(self._job) / (f"{number:04}-{label}.tab" if label else f"{number:04}.tab")
        with (
            replacing(path, make_folder=True) as draft,
            translate_sqlite_errors(path),
            closing(sqlite3.connect(draft)) as copy,
        ):
            self._db.conn.backup(copy, progress=_give_up_if_busy)
            (verdict,) = copy.execute("PRAGMA quick_check(1)").fetchone()
            if verdict != "ok":
                raise Refused(f"{self._job} is damaged, so it must not push out its sound backups: {verdict}.")


def _give_up_if_busy(status: int, *_: int) -> None:
    """SQLite has waited already, and Python would go on trying for ever."""
    if status in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        raise Refused("The job is in use by another program.")
