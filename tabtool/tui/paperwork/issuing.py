"""The report's page: writing it, checking the job, and merging a copy."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ...errors import Refused
from ...job import Job
from ...job.state.status import JobState
from ...job.state.work_left import work_left
from ...job.store import integrity, merge
from ...report.data import ReportData
from ...report.publish import Purpose, require_usable, write_report
from ...settings import PAPERS
from ...text import counted
from ...units import UnitSystem, render
from ..background import BusyDialog
from ..dialogs.form import Form, FormField, path_from
from ..dialogs.small_dialogs import Notice
from .rows import PaperworkContext, Row


class _ReportChoice(NamedTuple):
    """One of the documents that this page can write."""

    purpose: Purpose
    title: str
    about: str
    file_ending: str  # follows the job's name in the file name that is offered


class _Message(NamedTuple):
    """What to tell the user once slow work is over."""

    heading: str
    text: str


_CHOICES = (
    _ReportChoice(
        "issue", "Issue the report", "Records a numbered revision, unless nothing has changed since the last.", "report"
    ),
    _ReportChoice("draft", "Write a draft", "The same report, marked as a draft. Nothing is recorded.", "draft"),
    _ReportChoice(
        "settings",
        "Print the recorded settings",
        "To restore a valve that has been turned, or to preset one.",
        "settings",
    ),
)
_MOST_FAULTS_SHOWN = 50


def rows(context: PaperworkContext) -> Iterator[Row]:
    job = context.data.job
    for choice in _CHOICES:
        yield Row(choice.title, choice.about, partial(_report_form, context, choice))
    yield Row("Check the job", "Finds a journal row that was edited or deleted.", partial(_check_form, job))
    yield Row("Merge a copy", "Adds another laptop's work to this job.", partial(_merge_form, job))
    for revision in reversed(context.data.details.revisions):
        entry = revision.entry
        yield Row(f"Revision {revision.number}, {entry.time:%Y-%m-%d %H:%M}, {entry.technician}", revision.digest)


def _report_form(context: PaperworkContext, choice: _ReportChoice) -> Form[BusyDialog[Notice]]:
    job = context.data.job
    settings = context.settings
    display = settings.display
    warned: set[Path] = set()

    def submit(typed: Mapping[str, str]) -> BusyDialog[Notice]:
        paper = typed["paper"].lower()
        if paper not in PAPERS:
            raise Refused("The paper is A4 or Letter.")
        path = job.path.parent / path_from(typed["file"])
        require_usable(path, job)
        if path.is_file() and path not in warned:
            warned.add(path)
            raise Refused(f"{path.name} exists already. Press Enter again to replace it, or change the name.")
        if paper != settings.paper_for(display):
            settings.paper = paper
            settings.save()
        return _in_background(f"Writing {path.name}", job, partial(_write, path, display, paper, choice.purpose))

    fields = (
        FormField("file", "File", f"{job.path.stem}-{choice.file_ending}.pdf", is_file=True),
        FormField("paper", "Paper", settings.paper_for(display).title(), "A4 or Letter"),
    )
    heading = f"{choice.title}, in {display.label} units\nIt goes beside the job, as .pdf, .xlsx, .html or .csv."
    warning = _gaps(context.data) if choice.purpose == "issue" else ""
    return Form(heading, fields, "Write", submit, ready=True, warning=warning)


def _gaps(data: ReportData) -> str:
    """Say what a revision would be sent back for."""
    wanted = {"firm": "firm", "wording": "statement of certification"}
    missing = [name for key, name in wanted.items() if not data.details.texts.get(key)]
    lines = []
    if missing:
        lines.append(f"It has no {' and no '.join(missing)}: see Details.")
    if data.open_deficiencies:
        lines.append(f"It lists open deficiencies ({len(data.open_deficiencies)}): see Deficiencies.")
    return "\n".join(lines)


def _write(path: Path, display: UnitSystem, paper: str, purpose: Purpose, job: Job) -> _Message:
    revision, warnings = write_report(job, path, display, paper, purpose)
    paragraphs = [str(path.absolute()), f"{revision.name}. Digest:\n{revision.digest}", *warnings]
    return _Message("Written", "\n\n".join(paragraphs))


def _check_form(job: Job) -> Form[BusyDialog[Notice]]:
    def submit(typed: Mapping[str, str]) -> BusyDialog[Notice]:
        return _in_background("Checking the job", job, partial(_check, typed["digest"]))

    return Form(
        "Check the job", [FormField("digest", "Digest", example="from a report, if you have one")], "Check", submit
    )


def _check(digest: str, job: Job) -> _Message:
    faults = integrity.faults(job)
    if faults:
        return _Message("The job fails its check", "\n\n".join(faults[:_MOST_FAULTS_SHOWN]))
    identified = [integrity.identify(job, digest)] if digest else []
    return _Message("The job passes its check", "\n\n".join([*identified, integrity.soundness(job)]))


def _merge_form(job: Job) -> Form[BusyDialog[Notice]]:
    def submit(typed: Mapping[str, str]) -> BusyDialog[Notice]:
        copy = path_from(typed["copy"])
        if not copy.is_file():
            raise Refused("There is no such file. Name the other copy's, or press F2 to browse for it.")
        return _in_background(f"Merging {copy.name}", job, partial(_merge, copy))

    return Form(
        "Merge a copy", [FormField("copy", "Other copy", example="F2 to browse", is_file=True)], "Merge", submit
    )


def _merge(copy: Path, job: Job) -> _Message:
    added = merge.merge(job, copy)
    conflicts = merge.conflicts(job)
    listed = (f"{conflict.tag or 'Job'}: {render(conflict.text)}" for conflict in conflicts)
    counts = f"{counted(added, 'journal row')} added, {counted(len(conflicts), 'conflict')}."
    left = "\n".join(work_left(JobState.of(job)))
    onward = f"{copy.name} is unchanged. Merge this job into it, for that laptop to hold everything too."
    return _Message("Merged", "\n\n".join([counts, left, *listed, onward]))


def _in_background(heading: str, job: Job, work: Callable[[Job], _Message]) -> BusyDialog[Notice]:
    """Do slow work behind a dialog. It runs in another thread, so it opens the job for itself."""

    def carry_out() -> Notice:
        try:
            with Job.open(job.path) as reopened:
                return Notice(*work(reopened))
        except Refused as fault:
            return Notice("That cannot be done", str(fault))

    return BusyDialog(heading, carry_out)
