"""The full check of a job's database: that it is undamaged, and is just as tabtool wrote it."""

import hashlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from sqlite_utils import Database

from ...site import Site
from ...steps.json_protocol import Json
from .edits import JOB, REVISION, Facts
from .journal import Journal, digest_of
from .site_history import logged_site
from .site_tables import read_site
from .transactions import translate_sqlite_errors

_MOST_NAMED = 5  # damaged places or edited tags, to keep a message short


def joint_digest(ends: Iterable[str]) -> str:
    """Give one digest for the ends of all the journal's chains, and so for every row."""
    return hashlib.sha256(" ".join(sorted(ends)).encode()).hexdigest()


def find_faults(db: Database, path: Path) -> list[str]:
    """List what is wrong with a job. Each stage is only worth running on what has passed the one before."""
    with translate_sqlite_errors(path):
        return list(_damage(db)) or list(_journal_faults(db)) or list(_table_faults(db, Journal(db, path)))


def _damage(db: Database) -> Iterator[str]:
    for (message,) in db.execute(f"PRAGMA integrity_check({_MOST_NAMED})"):
        if message != "ok":
            yield f"The file is damaged: {message}."


def _journal_faults(db: Database) -> Iterator[str]:
    """Find the rows that have been edited, deleted or added."""
    names: dict[str, str] = {}  # by digest
    first_to_cite: dict[str, str] = {}  # for each digest that a row links back to, that row's name
    continued = set()
    ids = []
    for row in db.query("SELECT * FROM journal ORDER BY id"):
        name = _row_name(row)
        ids.append(row.pop("id"))
        digest = row.pop("digest")
        names[digest] = name
        if digest_of(row) != digest:
            yield f"Journal {name} has been edited."
        continued.add(row["previous"])
        for link in _links(row):
            first_to_cite.setdefault(link, name)

    ends = dict(db.execute("SELECT digest, laptop FROM chain_ends").fetchall())
    deletions = list(_deletions(names, first_to_cite, ends))
    if deletions:
        yield from deletions
        return
    for digest in names.keys() - continued - ends.keys():
        yield f"Journal {names[digest]} ends a chain that is not on record: rows have been added or deleted."
    if ids != list(range(1, len(ids) + 1)):
        yield "The journal's rows are not numbered in turn: some have been deleted or renumbered."


def _row_name(row: Json) -> str:
    at = f" at {row['tag']}" if row["tag"] else ""
    return f"row {row['id']} ({row['kind']}{at}, {str(row['time'])[:19]} UTC, {row['laptop']})"


def _links(row: Json) -> list[str]:
    """Give the digests of the chains' ends as they were when a row was added."""
    links = [row["previous"], *str(row["seen"] or "").split()]
    return [link for link in links if link]


def _deletions(names: dict[str, str], first_to_cite: dict[str, str], ends: dict[str, str]) -> Iterator[str]:
    for digest, name in first_to_cite.items():
        if digest not in names:
            yield f"A journal row that came before {name} has been deleted."
    for digest, laptop in ends.items():
        if digest not in names:
            yield f"The last journal rows from {laptop} have been deleted."


def _table_faults(db: Database, journal: Journal) -> Iterator[str]:
    """Find where the other tables, or an issued revision, disagree with the journal."""
    facts = Facts(journal.entries("fact"))
    if dict(db.execute("SELECT key, value FROM job").fetchall()) != facts[JOB]:
        yield "The table `job` is not what the journal says it is."

    logged = logged_site(Facts(journal.entries("site"))).site
    tabled = read_site(db)
    if _in_order(tabled) != _in_order(logged):
        edited = sorted({item.tag for item in set(tabled.equipment) ^ set(logged.equipment)})
        which = f": {', '.join(edited[:_MOST_NAMED])}" if edited else ""
        yield f"The site is not what the journal says it is{which}."

    for digest, revision in facts[REVISION].items():
        ends = revision.get("ends")  # one that came from a recording has none
        if ends is not None and (joint_digest(ends) != digest or not _holds_rows(db, ends)):
            yield f"The rows that revision {revision['number']} was issued from are not all here."


def _in_order(site: Site) -> tuple[object, ...]:
    return tuple(site.equipment), dict(site.systems), tuple(site.models)


def _holds_rows(db: Database, digests: Iterable[str]) -> bool:
    return all(db.execute("SELECT 1 FROM journal WHERE digest = ?", [digest]).fetchone() for digest in digests)
