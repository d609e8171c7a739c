"""Telling whether a job is sound, and which state of it the digest on a report stands for."""

import re
from collections.abc import Iterable

from ...errors import Refused
from ..file import Job
from ..report_details import Details, Revision
from .checks import find_faults, joint_digest
from .transactions import translate_sqlite_errors

__all__ = ["faults", "identify", "joint_digest", "require_sound", "soundness", "unchanged_since"]

_LEAST_DIGITS = 16  # as many as each page of a report shows


def faults(job: Job) -> list[str]:
    """List what is wrong with a job's file."""
    return find_faults(job.db, job.path)


def require_sound(job: Job, otherwise: str) -> None:
    found = faults(job)
    if found:
        raise Refused(f"{job.path} fails its check, so {otherwise}. {found[0]}")


def soundness(job: Job) -> str:
    """Describe a job that has no faults."""
    with translate_sqlite_errors(job.path):
        rows, laptops = job.db.execute("SELECT count(*), count(DISTINCT laptop) FROM journal").fetchone()
    lines = [f"The journal is whole: {rows} rows from {laptops} laptop(s)."]
    for revision in Details.of(job).revisions:
        lines.append(f"Revision {revision.number}, {revision.entry.time.date()}: {revision.digest}")
    return "\n".join(lines)


def unchanged_since(job: Job, revisions: Iterable[Revision]) -> Revision | None:
    """Give the revision after which nothing has been journalled but its own issue."""
    ends = set(job.journal.ends())
    for revision in revisions:
        issue = revision.entry.digest
        if revision.ends is not None and issue in ends and ends <= {*revision.ends, issue}:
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
