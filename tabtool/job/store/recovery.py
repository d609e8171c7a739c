"""Dealing safely with the `JOB-journal` file that a crash leaves beside a job.

That file is SQLite's rollback file, and has nothing to do with the job's own journal. It holds the pages that an
unfinished write replaced, and SQLite copies them back when it next opens the job. It does so even if another file has
been copied over the job meanwhile, which ruins that file. Nothing in a rollback file says whose it is, so both choices
are first tried on temporary copies, and judged by the full check.
"""

import filecmp
import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

from sqlite_utils import Database

from ...errors import Refused
from ...files import once_free, replacing
from .checks import find_faults
from .file_format import FromNewerRelease, load_into_memory
from .transactions import rollback_file


@dataclass(frozen=True)
class Recovery:
    """What was done about a crash."""

    notice: str = ""  # for the user
    read_only_copy: Database | None = None  # to use instead, where the job could not be made safe to open


@dataclass(frozen=True)
class _Trial:
    """What came of trying a job without its rollback file, and then with it."""

    sound: Database  # in memory
    needs_rollback: bool
    rollback_copy: Path  # of the file that was tried


def was_interrupted(path: Path) -> bool:
    """Say whether a rollback file lies beside a job with no writer at work. Neither file is changed."""
    if not rollback_file(path).exists():
        return False
    with closing(sqlite3.connect(_read_only_uri(path), uri=True)) as connection:
        try:
            connection.execute("SELECT count(*) FROM sqlite_master")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_READONLY_ROLLBACK:
                raise
            return True
    return False


def sound_copy(path: Path) -> Database:
    """Give an interrupted job in memory as recovery would leave it, and change neither file."""
    with _tried(path) as trial:
        return trial.sound


def prepare_to_open(path: Path) -> Recovery:
    """Make a job safe for SQLite to open. Where that cannot be done, give a read-only copy instead."""
    if not was_interrupted(path):
        return Recovery()
    with _tried(path) as trial:
        try:
            notice = _set_aside(path, trial.needs_rollback) if _is_as_tried(path, trial) else ""
        except (OSError, Refused) as error:
            cause = f"{error.strerror}." if isinstance(error, OSError) else str(error)
            notice = (
                f"A write to {path} was cut off, and cannot be cleared up here. {cause} The job can be viewed but not "
                f"changed. To work on it, copy both it and {rollback_file(path).name} to another folder."
            )
            trial.sound.execute("PRAGMA query_only = ON")
            return Recovery(notice, trial.sound)
        trial.sound.close()
    return Recovery(notice)


def _read_only_uri(path: Path) -> str:
    """Unlike `Path.as_uri`, this leaves the host empty for a Windows share, as SQLite requires."""
    name = path.resolve().as_posix()
    if not name.startswith("/"):
        name = f"/{name}"
    return f"file://{quote(os.fsencode(name), safe='/:')}?mode=ro"


@contextmanager
def _tried(path: Path) -> Iterator[_Trial]:
    """Find which of the job alone and the job rolled back is sound. The job alone comes first."""
    with TemporaryDirectory(prefix="tabtool-", ignore_cleanup_errors=True) as folder:
        rollback_copy = Path(folder, "rollback")
        job_copy = Path(folder, "job")
        _copy(rollback_file(path), rollback_copy)
        _copy(path, job_copy)
        sound = _load_if_sound(job_copy, path)
        needs_rollback = sound is None
        if needs_rollback:
            _copy(rollback_copy, rollback_file(job_copy))
            sound = _load_if_sound(job_copy, path)
        if sound is None:
            raise Refused(
                f"{path} fails its check, both with and without {rollback_file(path).name}, which a crash left beside "
                "it. Neither has been changed. 'tabtool restore' brings back the job's last backup. If you have the "
                "job on another laptop, copy it here under a new name."
            )
        yield _Trial(sound, needs_rollback, rollback_copy)


def _copy(source: Path, target: Path) -> None:
    try:
        once_free(lambda: shutil.copyfile(source, target))
    except OSError as error:
        raise Refused(f"Cannot copy {source} to {target.parent.parent}: {error.strerror}.") from error


def _load_if_sound(file: Path, shown_as: Path) -> Database | None:
    db = None
    try:
        db = load_into_memory(file, shown_as)
        if not find_faults(db, shown_as):
            return db
    except FromNewerRelease:  # which only that release can judge
        raise
    except (Refused, sqlite3.DatabaseError, ValueError, LookupError, TypeError):
        pass  # half-written tables can fail to be read in any of these ways
    if db:
        db.close()
    return None


def _is_as_tried(path: Path, trial: _Trial) -> bool:
    """Another copy of tabtool may have recovered the job meanwhile, and a rollback file that it is using must stay."""
    return was_interrupted(path) and filecmp.cmp(rollback_file(path), trial.rollback_copy, shallow=False)


def _set_aside(path: Path, needs_rollback: bool) -> str:
    """Keep both files before SQLite rolls the job back, or else move the rollback file away. Say what was done."""
    rollback = rollback_file(path)
    if needs_rollback:
        path.open("rb+").close()  # which fails if the job is read-only, before any copy is made
    folder = _new_folder_beside(path)
    try:
        if needs_rollback:
            _keep_copy(path.resolve(), folder)
            _keep_copy(rollback, folder)
        else:
            once_free(lambda: rollback.rename(folder / rollback.name))
    except (OSError, Refused):
        shutil.rmtree(folder, ignore_errors=True)
        raise
    if needs_rollback:
        return (
            f"A write to {path} was cut off, and is undone. The job now passes its check. "
            f"The files as the crash left them are kept in {folder}."
        )
    return (
        f"A crash left {rollback.name} beside {path}. The job passes its check without it, and has not been "
        f"changed. The leftover file has been moved to {folder}."
    )


def _new_folder_beside(path: Path) -> Path:
    job = path.resolve()
    folders = (job.with_name(f"{job.name}-crash-{number}") for number in count(1))
    folder = next(folder for folder in folders if not folder.exists())
    folder.mkdir()
    return folder


def _keep_copy(file: Path, folder: Path) -> None:
    with replacing(folder / file.name) as draft:
        once_free(lambda: shutil.copyfile(file, draft))
