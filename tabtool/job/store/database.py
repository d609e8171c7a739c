"""Opening a job's database: refusing what is no sound job, and upgrading one from an earlier release."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlite_utils import Database

from ...errors import Refused
from .backups import Backups, backups_of
from .schema import APPLICATION_ID, migrations
from .transactions import connect, transaction, translate_sqlite_errors


def open_database(path: Path) -> Database:
    _require_job_header(path)
    with translate_sqlite_errors(path), ExitStack() as on_failure:
        on_failure.enter_context(db := connect(path))
        _require_whole(db, path)
        if _is_behind(db, path):
            try:
                Backups(db, path).keep("before-upgrade")
            except Refused as fault:
                raise Refused(f"{path} must be backed up before this release can upgrade it. {fault}") from fault
            with transaction(db, path):
                migrations.apply(db)
        on_failure.pop_all()
    return db


def copied_to_memory(path: Path) -> Database:
    """Only the copy is upgraded."""
    _require_job_header(path)
    with (
        translate_sqlite_errors(path),
        _safe_to_open(path) as file,
        connect(file) as original,
        ExitStack() as on_failure,
    ):
        original.execute("BEGIN")  # so that the first read holds writers off until it is copied
        _require_whole(original, file)
        on_failure.enter_context(db := Database(memory=True, execute_plugins=False))
        original.conn.backup(db.conn)
        if _is_behind(db, path):
            migrations.apply(db)
        on_failure.pop_all()
    return db


@contextmanager
def _safe_to_open(path: Path) -> Iterator[Path]:
    """SQLite undoes a write that was cut off as soon as it opens the file, so such a file is copied first."""
    if not (journal := Path(f"{path}-journal")).exists():
        yield path
        return
    with TemporaryDirectory(prefix="tabtool-", ignore_cleanup_errors=True) as folder:
        try:
            for file in (journal, path):
                shutil.copyfile(file, Path(folder, file.name))
        except OSError as error:
            raise Refused(f"Cannot copy {file} to {Path(folder).parent}: {error.strerror}.") from error
        yield Path(folder, path.name)


def _require_job_header(path: Path) -> None:
    """Checked before SQLite opens it, since SQLite may write to any database that it opens."""
    try:
        with path.open("rb") as file:
            header = file.read(100)
    except FileNotFoundError as error:
        raise Refused(f"There is no job at {path}. Importing a schedule creates one.") from error
    except OSError as error:
        raise Refused(f"Cannot open {path}: {error.strerror}.") from error
    if not header.startswith(b"SQLite format 3\0") or int.from_bytes(header[68:72]) != APPLICATION_ID:
        remedy = " If it was one, 'tabtool restore' brings back its last backup." if backups_of(path) else ""
        raise Refused(f"{path} is not a tabtool job. It has not been changed.{remedy}")


def _require_whole(db: Database, path: Path) -> None:
    """SQLite notices a missing page, but reads the missing end of one as zeros."""
    db.execute("SELECT count(*) FROM sqlite_master").fetchone()  # which first undoes a write that was cut off
    if path.stat().st_size % db.execute("PRAGMA page_size").fetchone()[0]:
        raise sqlite3.DatabaseError("it has been cut short")


def _is_behind(db: Database, path: Path) -> bool:
    applied = {migration.name for migration in migrations.applied(db)}
    with Database(memory=True, execute_plugins=False) as empty:
        known = {migration.name for migration in migrations.pending(empty)}
    if applied - known:
        raise Refused(f"{path} was written by a newer release of tabtool. Upgrade to open it. It has not been changed.")
    if not applied:
        raise sqlite3.DatabaseError("its record of migrations is missing")
    return bool(known - applied)
