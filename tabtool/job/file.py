"""Opening and creating a job file, and the site that it holds."""

import json
import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from sqlite_utils import Database

from ..errors import Refused
from ..files import replacing
from ..hydraulics.fluids import Fluid
from ..site import Equipment, Site
from ..steps.wire import Json
from .facts import JOB, Facts
from .forms import model_form, model_from
from .journal import Journal
from .schema import APPLICATION_ID, migrations
from .site_log import site_changes
from .storage import explained, transaction


class Job:
    def __init__(self, path: Path, db: Database) -> None:
        self.path, self.db = path, db
        self.journal = Journal(db, path)

    @classmethod
    def open(cls, path: Path) -> Self:
        _require_job_header(path)
        db = Database(path, execute_plugins=False)
        try:
            with explained(path):
                _bring_up_to_date(db, path)
        except BaseException:
            db.close()
            raise
        return cls(path, db)

    @classmethod
    @contextmanager
    def creating(cls, path: Path, name: str) -> Iterator[Self]:
        """A new job, which appears at `path` only if the block ends well."""
        if path.exists():
            raise Refused(f"{path} exists already. Choose another name.")
        with replacing(path) as draft, explained(path), cls(path, Database(draft, execute_plugins=False)) as job:
            migrations.apply(job.db)
            job.set_detail("id", secrets.token_hex(16))
            job.set_detail("name", name)
            yield job

    def close(self) -> None:
        self.db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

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
        if changes := self.facts().changes(topics):
            self.journal.state("fact", changes)

    @cached_property
    def site(self) -> Site:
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
        with transaction(self.db, self.path):
            if changes := site_changes(Facts(self.journal.entries("site")), site):
                self.journal.state("site", changes)
            self.lay_out(site)

    def lay_out(self, site: Site) -> None:
        """Fill the site's tables, which are a convenient copy of what the journal says."""
        tables = {
            "systems": (
                {"name": name, "fluid": fluid.name, "glycol_percent": fluid.percent, "temperature_degc": fluid.celsius}
                for name, fluid in site.systems.items()
            ),
            "equipment": map(asdict, site.equipment),
            "valve_models": (
                {"name": model.name, "definition": json.dumps(model_form(model))} for model in site.models
            ),
        }
        with transaction(self.db, self.path):
            for name, rows in tables.items():
                self.db.table(name).delete_where()
                self.db.table(name).insert_all(rows)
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
        raise Refused(f"{path} is not a tabtool job. It has not been changed.")


def _bring_up_to_date(db: Database, path: Path) -> None:
    applied = {migration.name for migration in migrations.applied(db)}
    with Database(memory=True, execute_plugins=False) as empty:
        known = {migration.name for migration in migrations.pending(empty)}
    if applied - known:
        raise Refused(f"{path} was written by a newer release of tabtool. Upgrade to open it. It has not been changed.")
    if not applied:
        raise sqlite3.DatabaseError("its record of migrations is missing")
    if known - applied:
        migrations.apply(db)
