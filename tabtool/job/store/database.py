"""Opening a job's database: recovering it after a crash, and upgrading one from an earlier release."""

import os
from contextlib import ExitStack
from pathlib import Path

from sqlite_utils import Database

from ...errors import Refused
from . import recovery
from .backups import Backups
from .file_format import load_into_memory, needs_upgrade, require_job_header, require_whole_pages
from .schema import migrations
from .transactions import connect, transaction, translate_sqlite_errors


def open_database(path: Path, only_to_read: bool) -> tuple[Database, str]:
    """Open a job's database, and give with it what the user must be told of a crash, if anything.

    A job of an earlier format is upgraded, unless it is only to be read or cannot be written. Then a copy is given.
    """
    require_job_header(path)
    with translate_sqlite_errors(path), ExitStack() as on_failure:
        recovered = recovery.prepare_to_open(path)
        if recovered.read_only_copy is not None:
            return recovered.read_only_copy, recovered.notice
        db = connect(path)
        on_failure.enter_context(db)
        require_whole_pages(db, path)
        if needs_upgrade(db, path):
            if only_to_read or not _is_writable(path):
                copy = load_into_memory(path, path)
                copy.execute("PRAGMA query_only = ON")
                return copy, recovered.notice
            _upgrade(db, path)
        on_failure.pop_all()
    return db, recovered.notice


def copied_to_memory(path: Path) -> Database:
    """Read a job into memory. Only the copy is recovered or upgraded."""
    require_job_header(path)
    with translate_sqlite_errors(path):
        if recovery.was_interrupted(path):
            return recovery.sound_copy(path)
        return load_into_memory(path, path)


def _is_writable(path: Path) -> bool:
    """SQLite writes a file of its own beside the job, so the folder must be writable too."""
    return os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK)


def _upgrade(db: Database, path: Path) -> None:
    try:
        Backups(db, path).keep("before-upgrade")
    except Refused as fault:
        raise Refused(f"{path} must be backed up before this release can upgrade it. {fault}") from fault
    with transaction(db, path):
        migrations.apply(db)
