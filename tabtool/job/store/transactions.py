"""Transactions, and SQLite's errors in words that a technician can act on."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlite_utils import Database

from ...errors import Refused

_CAUSES = {
    sqlite3.SQLITE_BUSY: "is in use by another program. Close that and try again.",
    sqlite3.SQLITE_FULL: "cannot be written: the disk is full. Free some space and try again.",
    sqlite3.SQLITE_READONLY: "cannot be written: the file or its folder is read-only. Work on a copy somewhere else.",
    sqlite3.SQLITE_CANTOPEN: "cannot be written: its folder is read-only, or is no longer there.",
    sqlite3.SQLITE_IOERR: "cannot be read or written. Check that the disk is there and is not full, and try again.",
}


def connect(path: Path) -> Database:
    # The app lends a job to another thread, but never to two at once.
    db = Database(sqlite3.connect(path, check_same_thread=False), execute_plugins=False)
    try:
        # With less, a flat battery just after a commit can undo it.
        db.execute("PRAGMA synchronous = EXTRA")
    except BaseException:
        db.close()
        raise
    return db


@contextmanager
def translate_sqlite_errors(path: Path) -> Iterator[None]:
    """Turn an error of SQLite's into a refusal that names the job, the cause and the remedy."""
    try:
        yield
    except sqlite3.ProgrammingError:  # a fault of ours, not of the file
        raise
    except sqlite3.DatabaseError as error:
        damaged = f"is damaged: {error}. 'tabtool restore' brings back its last backup."
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF  # the low byte of an extended code is its primary code
        raise Refused(f"{path} {_CAUSES.get(code, damaged)}") from error


@contextmanager
def transaction(db: Database, path: Path) -> Iterator[None]:
    """Make the block's writes all or nothing. They are on the disk when the outermost block ends."""
    with translate_sqlite_errors(path):
        if db.conn.in_transaction:
            with db.atomic():
                yield
            return
        # Immediate, so that it waits its turn. One that began by reading would fail at once on meeting another writer.
        db.conn.execute("BEGIN IMMEDIATE")
        try:
            yield
            db.conn.execute("COMMIT")
        except BaseException:
            db.rollback()
            raise


def rollback_file(path: Path) -> Path:
    """Give the file where SQLite keeps what it needs to undo a write. It lies beside the job, not beside a link."""
    return Path(f"{path.resolve()}-journal")


def require_new(path: Path) -> None:
    if path.exists():
        raise Refused(f"{path} exists already. Choose another name.")
    # SQLite would take it for the new job's own, and roll the old job's pages into it.
    left = rollback_file(path)
    if left.exists():
        raise Refused(f"{left} belongs to an earlier job of that name. Keep it with that job, or choose another name.")
