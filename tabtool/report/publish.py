"""Writing a report to a file, and recording that it was issued."""

from collections.abc import Callable
from contextlib import nullcontext
from datetime import datetime
from pathlib import Path
from typing import Literal, NamedTuple

from ..errors import Refused
from ..files import replacing
from ..job import Job
from ..job.report_details import REVISION, Details
from ..job.store.integrity import faults, joint_digest, unchanged_since
from ..job.store.transactions import transaction
from ..units import UnitSystem
from .build import ReportRevision, full_report, settings_list
from .context import ReportContext
from .data import ReportData
from .document import Document
from .sections.settings import settings_table
from .writers.csv import results_table, write_csv

Purpose = Literal["issue", "draft", "settings"]
FORMATS = (".pdf", ".xlsx", ".html", ".csv")


class ReportResult(NamedTuple):
    """The revision that a file was written as, and anything that the user should be warned of."""

    revision: ReportRevision
    warnings: list[str]


def require_usable(path: Path, job: Job) -> None:
    """Refuse a path that is of no known format, or that would overwrite the job."""
    if path.suffix.lower() not in FORMATS:
        raise Refused(f"The name of {path.name or path} must end in {', '.join(FORMATS[:-1])} or {FORMATS[-1]}.")
    job.require_apart(path)


def write_report(job: Job, path: Path, display: UnitSystem, paper: str, purpose: Purpose = "issue") -> ReportResult:
    """Write a report in the format that the path's suffix names.

    Only an issue changes the job, and only if its file is written. An earlier file stays whole until then.
    """
    require_usable(path, job)
    written = None
    try:
        with transaction(job.db, job.path) if purpose == "issue" else nullcontext():
            written = _write_whole(job, path, display, paper, purpose)
    except Refused as fault:
        if written:
            raise Refused(f"{path} was written, but its revision is not on record: issue it again. {fault}") from fault
        raise
    return written


def _write_whole(job: Job, path: Path, display: UnitSystem, paper: str, purpose: Purpose) -> ReportResult:
    job_faults = faults(job)
    if job_faults and purpose == "issue":
        raise Refused(f"{job.path} fails its check, so only a draft can be written. {job_faults[0]}")
    revision = _issue(job) if purpose == "issue" else _draft(job)
    context = ReportContext(ReportData(job), display, job_faults)
    try:
        with replacing(path) as temporary:
            warnings = _write(context, revision, purpose, path.suffix.lower(), temporary, paper)
    except Refused as fault:
        # Windows refuses to replace a file that a viewer or Excel holds open.
        if isinstance(fault.__cause__, PermissionError) and path.is_file():
            raise Refused(
                f"Cannot replace {path}: it is open in another program, or it or its folder is read-only. "
                "Close it and try again, or choose another name. It has not been changed."
            ) from fault
        raise
    return ReportResult(revision, job_faults[:1] + warnings)


def _draft(job: Job) -> ReportRevision:
    return ReportRevision(None, joint_digest(job.journal.ends()), datetime.now().astimezone())


def _issue(job: Job) -> ReportRevision:
    """Record a new revision. An unchanged job keeps its last, so that its PDF and workbook bear one number."""
    revisions = Details.of(job).revisions
    revision = unchanged_since(job, revisions)
    if not revision:
        ends = job.journal.ends()
        number = max((earlier.number for earlier in revisions), default=0) + 1
        job.record({REVISION: {joint_digest(ends): {"number": number, "ends": ends}}})
        revision = Details.of(job).revisions[-1]
    return ReportRevision(revision.number, revision.digest, revision.entry.time)


def _write(
    context: ReportContext, revision: ReportRevision, purpose: Purpose, suffix: str, path: Path, paper: str
) -> list[str]:
    if suffix == ".csv":
        table = settings_table(context) if purpose == "settings" else results_table(context)
        write_csv(table, revision, context.data.simulated, path)
        return []
    document = settings_list(context, revision) if purpose == "settings" else full_report(context, revision)
    return _writer(suffix)(document, path, paper)


def _writer(suffix: str) -> Callable[[Document, Path, str], list[str]]:
    """Import only the writer that is needed, since each brings a large library with it."""
    if suffix == ".pdf":
        from .writers.pdf import write_pdf

        return write_pdf
    if suffix == ".xlsx":
        from .writers.xlsx import write_xlsx

        return write_xlsx
    from .writers.html import write_html

    return write_html
