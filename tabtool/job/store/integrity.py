"""Checking that a job is as tabtool wrote it, and the digest that ties a report to its journal."""

import hashlib
import re
from collections.abc import Iterable, Iterator

from ...errors import Refused
from ...site import Site
from ..file import Job
from ..report_details import Details, Revision
from .edits import JOB, Facts
from .journal import digest_of
from .site_history import logged_site
from .transactions import translate_sqlite_errors

_LEAST_DIGITS = 16


def joint_digest(ends: Iterable[str]) -> str:
    return hashlib.sha256(" ".join(sorted(ends)).encode()).hexdigest()


def faults(job: Job) -> list[str]:
    """All that is wrong with the file. Each stage is only worth running on what has passed the one before."""
    with translate_sqlite_errors(job.path):
        return list(_damage(job)) or list(_breaks(job)) or list(_strays(job))


def require_sound(job: Job, otherwise: str) -> None:
    if found := faults(job):
        raise Refused(f"{job.path} fails its check, so {otherwise}. {found[0]}")


def soundness(job: Job) -> str:
    """What to say of a job that has no faults."""
    with translate_sqlite_errors(job.path):
        rows, laptops = job.db.execute("SELECT count(*), count(DISTINCT laptop) FROM journal").fetchone()
    issued = (f"Revision {one.number}, {one.entry.time.date()}: {one.digest}" for one in Details.of(job).revisions)
    return "\n".join([f"The journal is whole: {rows} rows from {laptops} laptop(s).", *issued])


def _damage(job: Job) -> Iterator[str]:
    for (said,) in job.db.execute("PRAGMA integrity_check(5)"):
        if said != "ok":
            yield f"The file is damaged: {said}."


def _breaks(job: Job) -> Iterator[str]:
    names: dict[object, str] = {}
    links: list[tuple[object, str]] = []
    continued, ids = set(), []
    for row in job.db.query("SELECT * FROM journal ORDER BY id"):
        ids.append(row.pop("id"))
        digest = row.pop("digest")
        at = f" at {row['tag']}" if row["tag"] else ""
        names[digest] = name = f"row {ids[-1]} ({row['kind']}{at}, {str(row['time'])[:19]} UTC, {row['laptop']})"
        if digest_of(row) != digest:
            yield f"Journal {name} has been edited."
        continued.add(row["previous"])
        links += [(link, name) for link in (row["previous"], *str(row["seen"] or "").split()) if link]
    missing = {link: name for link, name in reversed(links) if link not in names}
    yield from (f"A journal row that came before {name} has been deleted." for name in reversed(missing.values()))
    ends = dict(job.db.execute("SELECT digest, laptop FROM chain_ends").fetchall())
    cut = [laptop for digest, laptop in ends.items() if digest not in names]
    yield from (f"The last journal rows from {laptop} have been deleted." for laptop in cut)
    if missing or cut:
        return
    for digest in names.keys() - continued - ends.keys():
        yield f"Journal {names[digest]} ends a chain that is not on record: rows have been added or deleted."
    if ids != list(range(1, len(ids) + 1)):
        yield "The journal's rows are not numbered in turn: some have been deleted or renumbered."


def _strays(job: Job) -> Iterator[str]:
    """The other tables must say what the journal does."""
    facts = job.facts()
    if dict(job.db.execute("SELECT key, value FROM job").fetchall()) != facts[JOB]:
        yield "The table `job` is not what the journal says it is."
    logged = logged_site(Facts(job.journal.entries("site"))).site
    if _laid_out(job.site) != _laid_out(logged):
        edited = sorted({item.tag for item in set(job.site.equipment) ^ set(logged.equipment)})
        yield f"The site is not what the journal says it is{': ' + ', '.join(edited[:5]) if edited else ''}."
    for revision in Details.from_facts(facts).revisions:
        held = (job.db.execute("SELECT 1 FROM journal WHERE digest = ?", [end]) for end in revision.ends or ())
        if revision.ends is not None and (
            joint_digest(revision.ends) != revision.digest or not all(rows.fetchone() for rows in held)
        ):
            yield f"The rows that revision {revision.number} was issued from are not all here."


def _laid_out(site: Site) -> tuple[object, ...]:
    return tuple(site.equipment), dict(site.systems), tuple(site.models)


def unchanged_since(job: Job, revisions: Iterable[Revision]) -> Revision | None:
    """The revision after which nothing has been journalled but its own issue."""
    ends = set(job.journal.ends())
    for revision in revisions:
        if revision.ends is not None and revision.entry.digest in ends <= {*revision.ends, revision.entry.digest}:
            return revision
    return None


def identify(job: Job, printed: str) -> str:
    """Say which state of a sound job a report's digest stands for."""
    digits = re.sub(r"\s", "", printed).lower()
    if not re.fullmatch(rf"[0-9a-f]{{{_LEAST_DIGITS},64}}", digits):
        raise Refused(f"'{printed}' is not a digest. Give at least its first {_LEAST_DIGITS} characters.")
    for revision in Details.of(job).revisions:
        if not revision.digest.startswith(digits):
            continue
        if revision.ends is None:
            raise Refused(
                f"Revision {revision.number} came from a recording, which proves nothing. Check the original."
            )
        since = "Nothing has been" if unchanged_since(job, [revision]) else "More has been"
        return f"That is revision {revision.number}, and every row behind it is here unchanged. {since} added since."
    if joint_digest(job.journal.ends()).startswith(digits):
        return "That is the job as it stands, which has not been issued."
    raise Refused(
        "No revision of this job has that digest. The report is of another job, or the journal was rewritten."
    )
