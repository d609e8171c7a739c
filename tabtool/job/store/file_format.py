"""Telling whether a file is a job that this release can read, and reading it without changing it."""

import sqlite3
from contextlib import ExitStack
from pathlib import Path

from sqlite_utils import Database

from ...errors import Refused
from .backups import backups_of
from .schema import APPLICATION_ID, migrations
from .transactions import connect

# From "Database File Format", in SQLite's documentation.
_HEADER_SIZE = 100
_HEADER_START = b"SQLite format 3\0"
_APPLICATION_ID_BYTES = slice(68, 72)


class FromNewerRelease(Refused):
    """A job has been upgraded to a format that this release does not know."""


def require_job_header(path: Path) -> None:
    """Refuse what is no job. This comes first, since SQLite may write to any database that it opens."""
    try:
        with path.open("rb") as file:
            header = file.read(_HEADER_SIZE)
    except FileNotFoundError as error:
        raise Refused(f"There is no job at {path}. Importing a schedule creates one.") from error
    except OSError as error:
        raise Refused(f"Cannot open {path}: {error.strerror}.") from error
    if not header.startswith(_HEADER_START) or int.from_bytes(header[_APPLICATION_ID_BYTES]) != APPLICATION_ID:
        remedy = " If it was one, 'tabtool restore' brings back its last backup." if backups_of(path) else ""
        raise Refused(f"{path} is not a tabtool job. It has not been changed.{remedy}")


def require_whole_pages(db: Database, path: Path) -> None:
    """Refuse a file that ends within a page. SQLite notices a missing page, but reads a missing end as zeros."""
    db.execute("SELECT count(*) FROM sqlite_master").fetchone()  # which first undoes a write that was cut off
    (page_size,) = db.execute("PRAGMA page_size").fetchone()
    if path.stat().st_size % page_size:
        raise sqlite3.DatabaseError("it has been cut short")


def needs_upgrade(db: Database, path: Path) -> bool:
    """Say whether a job is in an earlier format, and refuse one that is in a later."""
    applied = {migration.name for migration in migrations.applied(db)}
    with Database(memory=True, execute_plugins=False) as empty:
        known = {migration.name for migration in migrations.pending(empty)}
    if applied - known:
        raise FromNewerRelease(
            f"{path} was written by a newer release of tabtool. Upgrade to open it. It has not been changed."
        )
    if not applied:
        raise sqlite3.DatabaseError("its record of migrations is missing")
    return bool(known - applied)


def load_into_memory(file: Path, shown_as: Path) -> Database:
    """Copy a job into memory, and upgrade only the copy. `shown_as` is the name that messages give it."""
    with connect(file) as original, ExitStack() as on_failure:
        original.execute("BEGIN")  # so that the first read holds writers off until it is copied
        require_whole_pages(original, file)
        # The app may lend it to another thread, like any job.
        db = Database(sqlite3.connect(":memory:", check_same_thread=False), execute_plugins=False)
        on_failure.enter_context(db)
        original.conn.backup(db.conn)
        if needs_upgrade(db, shown_as):
            migrations.apply(db)
        on_failure.pop_all()
    return db
