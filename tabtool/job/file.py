"""Opening and creating a job file, and the site that it holds."""

import json
import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from sqlite_utils import Database

from ..errors import Refused
from ..files import replacing
from ..hydraulics.fluids import Fluid
from ..site import Equipment, Site
from ..steps.wire import Json
from .backups import Backups, backups_of
from .facts import JOB, Facts
from .forms import model_form, model_from
from .journal import Journal
from .schema import APPLICATION_ID, migrations
from .site_log import site_changes
from .storage import connect, explained, require_new, transaction


class Job:
    def __init__(self, path: Path, db: Database) -> None:
        self.path, self.db = path, db
        self._backups = Backups(db, path)
        self.journal = Journal(db, path, on_saved=self._backups.keep_if_due)
        self._site: Site | None = None
        self._site_edits = 0  # how many the journal held when `_site` was taken
        self._closed = False

    @classmethod
    def open(cls, path: Path) -> Self:
        _require_job_header(path)
        with explained(path):
            db = connect(path)
            try:
                _require_whole(db, path)
                _bring_up_to_date(db, path)
            except BaseException:
                db.close()
                raise
        return cls(path, db)

    @classmethod
    @contextmanager
    def creating(cls, path: Path, name: str) -> Iterator[Self]:
        """A new job, which appears at `path` only if the block ends well."""
        require_new(path)
        with replacing(path) as draft, explained(path), connect(draft) as db:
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
            with explained(self.path):
                raise error

    @property
    def name(self) -> str:
        return self.detail("name") or self.path.stem

    def detail(self, key: str) -> str | None:
        with explained(self.path):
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
            if changes := self.facts().changes(topics):
                self.journal.state("fact", changes)

    @property
    def site(self) -> Site:
        if self._site is None:
            self._site_edits, self._site = self._count_site_edits(), self._stored_site()
        return self._site

    @site.setter
    def site(self, site: Site) -> None:
        self._site_edits, self._site = self._count_site_edits(), site

    def reload_site(self) -> None:
        """After another connection has changed it."""
        self._site = None

    def _count_site_edits(self) -> int:
        with explained(self.path):
            return int(self.db.execute("SELECT count(*) FROM journal WHERE kind = 'site'").fetchone()[0])

    def _stored_site(self) -> Site:
        with explained(self.path):
            systems = self.db.execute(
                "SELECT name, fluid, glycol_percent, temperature_degc FROM systems ORDER BY rowid"
            )
            models = self.db.execute("SELECT definition FROM valve_models ORDER BY position")
            return Site(
                tuple(_equipment(row) for row in self.db.table("equipment").rows_where(order_by="position")),
                {name: Fluid(*fluid) for name, *fluid in systems},
                tuple(model_from(json.loads(definition)) for (definition,) in models),
            )

    def save_site(self, site: Site) -> None:
        """Past runs keep their own copy of the site, so this changes no result."""
        before = self._site_edits, self._site
        try:
            with transaction(self.db, self.path):
                if self._site is not None and self._site_edits != self._count_site_edits():
                    raise Refused(
                        "Another copy of tabtool has changed the site, and saving this would undo its change. "
                        "Close the job and open it again to catch up."
                    )
                if changes := site_changes(Facts(self.journal.entries("site")), site):
                    self.journal.state("site", changes)
                self.lay_out(site)
        except BaseException:
            self._site_edits, self._site = before
            raise

    def lay_out(self, site: Site) -> None:
        """Fill the site's tables, which are a convenient copy of what the journal says."""
        tables = {
            "systems": (
                {"name": name, "fluid": fluid.name, "glycol_percent": fluid.percent, "temperature_degc": fluid.celsius}
                for name, fluid in site.systems.items()
            ),
            "equipment": map(vars, site.equipment),
            "valve_models": (
                {"name": model.name, "definition": json.dumps(model_form(model))} for model in site.models
            ),
        }
        with transaction(self.db, self.path):
            for name, rows in tables.items():
                self.db.table(name).delete_where()
                if listed := list(rows):  # insert_all takes ten times as long, and the editor saves at every key
                    insert = f"INSERT INTO {name} ({', '.join(listed[0])}) VALUES ({', '.join('?' * len(listed[0]))})"
                    self.db.conn.executemany(insert, (tuple(row.values()) for row in listed))
        self.site = site


def _equipment(row: dict[str, Any]) -> Equipment:
    del row["position"]
    row |= {flag: bool(row[flag]) for flag in ("reverse_return", "dp_is_ceiling")}
    return Equipment(**row)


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


def _bring_up_to_date(db: Database, path: Path) -> None:
    applied = {migration.name for migration in migrations.applied(db)}
    with Database(memory=True, execute_plugins=False) as empty:
        known = {migration.name for migration in migrations.pending(empty)}
    if applied - known:
        raise Refused(f"{path} was written by a newer release of tabtool. Upgrade to open it. It has not been changed.")
    if not applied:
        raise sqlite3.DatabaseError("its record of migrations is missing")
    if known - applied:
        try:
            Backups(db, path).keep("before-upgrade")
        except Refused as fault:
            raise Refused(f"{path} must be backed up before this release can upgrade it. {fault}") from fault
        with transaction(db, path):
            migrations.apply(db)
