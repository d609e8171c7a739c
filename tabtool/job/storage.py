"""Transactions, and SQLite's errors in words that a technician can act on."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlite_utils import Database

from ..errors import Refused

_CAUSES = {
    sqlite3.SQLITE_BUSY: "is in use by another program. Close that and try again.",
    sqlite3.SQLITE_FULL: "cannot be written: the disk is full. Free some space and try again.",
    sqlite3.SQLITE_READONLY: "cannot be written: the file or its folder is read-only.",
    sqlite3.SQLITE_CANTOPEN: "cannot be opened for writing. Check that its folder is there and may be written to.",
    sqlite3.SQLITE_IOERR: "cannot be read or written. Check the disk and try again.",
}


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.DatabaseError as error:
        cause = _CAUSES.get(getattr(error, "sqlite_errorcode", 0) & 0xFF, f"is damaged: {error}.")
        raise Refused(f"{path} {cause}") from error


@contextmanager
def transaction(db: Database, path: Path) -> Iterator[None]:
    """All or nothing, and on the disk when it returns."""
    with explained(path), db.atomic():
        yield
