"""A job file: its journal, its facts and its site."""

import logging
import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from sqlite_utils import Database

from ..errors import Refused
from ..files import replacing
from ..site import Site
from ..steps.json_protocol import Json
from .store.backups import Backups
from .store.database import copied_to_memory, open_database
from .store.edits import JOB, Facts
from .store.journal import Journal
from .store.schema import migrations
from .store.site_history import Parts, logged_parts, parts_of, site_changes
from .store.site_tables import read_site, write_site
from .store.transactions import connect, require_new, transaction, translate_sqlite_errors


class Job:
    """An open job. Every change goes into its journal, and is on the disk before the call returns."""

    def __init__(self, path: Path, db: Database, notice: str = "") -> None:
        self.path = path
        self.db = db
        self.notice = notice  # what was done about a crash when it was opened, for a screen to show
        self._backups = Backups(db, path)
        self.journal = Journal(db, path, on_saved=self._backups.keep_if_due)
        self._site: Site | None = None
        self._site_edits = 0  # how many the journal held when `_site` was taken
        self._saved: Site | None = None  # `_site`, while the journal and the tables are known to hold just that
        self._closed = False

    @classmethod
    def open(cls, path: Path, only_to_read: bool = False) -> Self:
        """Open a job. Only reading one from an earlier release leaves its file as that release wrote it."""
        db, notice = open_database(path, only_to_read)
        if notice:
            logging.getLogger(__name__).warning(notice)  # which every command prints on standard error
        return cls(path, db, notice)

    @classmethod
    def copy_of(cls, path: Path) -> Self:
        """Read a job into memory, where its file must not change."""
        return cls(path, copied_to_memory(path))

    @classmethod
    @contextmanager
    def creating(cls, path: Path, name: str) -> Iterator[Self]:
        """Give a new job, which appears at `path` only if the block ends well."""
        require_new(path)
        with replacing(path) as draft, translate_sqlite_errors(path), connect(draft) as db:
            job = cls(path, db)
            with transaction(db, path):
                migrations.apply(db)
                job.set_detail("id", secrets.token_hex(16))
                job.set_detail("name", name)
            yield job
            require_new(path)  # another copy of tabtool may have made it meanwhile
            job.close()

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self._backups.keep_if_changed()
            self.db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        self.close()
        if isinstance(error, sqlite3.DatabaseError):
            with translate_sqlite_errors(self.path):
                raise error

    @property
    def name(self) -> str:
        return self.detail("name") or self.path.stem

    def require_apart(self, output: Path) -> None:
        """Refuse to write an output over the job itself."""
        if output.exists() and output.samefile(self.path):
            raise Refused(f"{output} is the job itself. Choose another name.")

    def detail(self, key: str) -> str | None:
        with translate_sqlite_errors(self.path):
            row = self.db.execute("SELECT value FROM job WHERE key = ?", [key]).fetchone()
        return str(row[0]) if row else None

    def set_detail(self, key: str, value: str) -> None:
        with transaction(self.db, self.path):
            self.record({JOB: {key: value}})
            self.db.execute("INSERT OR REPLACE INTO job VALUES (?, ?)", [key, value])

    def facts(self) -> Facts:
        return Facts(self.journal.entries("fact"))

    def record(self, topics: Json) -> None:
        """Journal those of the facts, given by topic and key, that are not so already. None withdraws one."""
        with transaction(self.db, self.path):
            changes = self.facts().changes(topics)
            if changes:
                self.journal.state("fact", changes)

    @property
    def site(self) -> Site:
        if self._site is None:
            with translate_sqlite_errors(self.path):
                self._site_edits = self._count_site_edits()
                self._site = read_site(self.db)
        return self._site

    @site.setter
    def site(self, site: Site) -> None:
        self._site_edits = self._count_site_edits()
        self._site = site
        self._saved = None

    def reload_site(self) -> None:
        """Forget the site, after another connection has changed it."""
        self._site = None
        self._saved = None

    def _count_site_edits(self) -> int:
        with translate_sqlite_errors(self.path):
            return int(self.db.execute("SELECT count(*) FROM journal WHERE kind = 'site'").fetchone()[0])

    def save_site(self, site: Site) -> None:
        """Journal what has changed in the site. Past runs keep their own copy of it, so no result changes."""
        before = self._site_edits, self._site, self._saved
        try:
            with transaction(self.db, self.path):
                if self._site is not None and self._site_edits != self._count_site_edits():
                    raise Refused(
                        "Another copy of tabtool has changed the site, and saving this would undo its change. "
                        "Close the job and open it again to catch up."
                    )
                changes = site_changes(self._journalled_parts(), parts_of(site))
                if changes:
                    self.journal.state("site", changes)
                self.lay_out(site)
                self._saved = site
        except BaseException:
            self._site_edits, self._site, self._saved = before
            raise

    def _journalled_parts(self) -> Parts:
        if self._saved:
            return parts_of(self._saved)
        return logged_parts(Facts(self.journal.entries("site")))

    def lay_out(self, site: Site) -> None:
        """Fill the site's tables, and journal nothing."""
        with transaction(self.db, self.path):
            write_site(self.db, site, self._saved)
        self.site = site
