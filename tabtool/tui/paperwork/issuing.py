"""The report's page: writing it, checking the job, and merging a copy."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path

from ...errors import Refused
from ...job import Job
from ...job.store import integrity, merge
from ...report.data import ReportData
from ...report.publish import Purpose, require_usable, write_report
from ...settings import PAPERS
from ...text import counted
from ...units import UnitSystem, render
from ..dialogs.form import Field, Form, path_from
from ..dialogs.small_dialogs import Notice
from ..working import Working
from .rows import Desk, Row

_PURPOSES: dict[Purpose, tuple[str, str, str]] = {
    "issue": ("Issue the report", "Records a numbered revision, unless nothing has changed since the last.", "report"),
    "draft": ("Write a draft", "The same report, marked as a draft. Nothing is recorded.", "draft"),
    "settings": (
        "Print the recorded settings",
        "To restore a valve that has been turned, or to preset one.",
        "settings",
    ),
}


def rows(desk: Desk) -> Iterator[Row]:
    job = desk.dossier.job
    for purpose, (title, about, _) in _PURPOSES.items():
        yield Row(title, about, partial(_report_form, desk, purpose))
    yield Row("Check the job", "Finds a journal row that was edited or deleted.", partial(_check_form, job))
    yield Row("Merge a copy", "Adds another laptop's work to this job.", partial(_merge_form, job))
    for one in reversed(desk.dossier.details.revisions):
        yield Row(f"Revision {one.number}, {one.entry.time:%Y-%m-%d %H:%M}, {one.entry.technician}", one.digest)


def _report_form(desk: Desk, purpose: Purpose) -> Form[Working[Notice]]:
    job, settings, display = desk.dossier.job, desk.settings, desk.settings.display
    title, _, name = _PURPOSES[purpose]
    warned: set[Path] = set()

    def submit(typed: Mapping[str, str]) -> Working[Notice]:
        if (paper := typed["paper"].lower()) not in PAPERS:
            raise Refused("The paper is A4 or Letter.")
        path = job.path.parent / path_from(typed["file"])
        require_usable(path, job)
        if path.is_file() and path not in warned:
            warned.add(path)
            raise Refused(f"{path.name} exists already. Press Enter again to replace it, or change the name.")
        if paper != settings.paper_for(display):
            settings.paper = paper
            settings.save()
        return _working(f"Writing {path.name}", job, partial(_write, path, display, paper, purpose))

    fields = (
        Field("file", "File", f"{job.path.stem}-{name}.pdf", is_file=True),
        Field("paper", "Paper", settings.paper_for(display).title(), "A4 or Letter"),
    )
    heading = f"{title}, in {display.label} units\nIt goes beside the job, as .pdf, .xlsx, .html or .csv."
    return Form(heading, fields, "Write", submit, ready=True, warning=_gaps(desk.dossier) * (purpose == "issue"))


def _gaps(dossier: ReportData) -> str:
    """What a revision would be sent back for."""
    wanted = {"firm": "firm", "wording": "statement of certification"}
    missing = [name for key, name in wanted.items() if not dossier.details.texts.get(key)]
    lines = [f"It has no {' and no '.join(missing)}: see Details."] * bool(missing)
    if still_open := sum(not one.closed for one in dossier.deficiencies):
        lines.append(f"It lists open deficiencies ({still_open}): see Deficiencies.")
    return "\n".join(lines)


def _write(path: Path, display: UnitSystem, paper: str, purpose: Purpose, job: Job) -> tuple[str, str]:
    edition, warnings = write_report(job, path, display, paper, purpose)
    return "Written", "\n\n".join([str(path.absolute()), f"{edition.name}. Digest:\n{edition.digest}", *warnings])


def _check_form(job: Job) -> Form[Working[Notice]]:
    def submit(typed: Mapping[str, str]) -> Working[Notice]:
        return _working("Checking the job", job, partial(_check, typed["digest"]))

    return Form("Check the job", [Field("digest", "Digest", example="from a report, if you have one")], "Check", submit)


def _check(digest: str, job: Job) -> tuple[str, str]:
    if faults := integrity.faults(job):
        return "The job fails its check", "\n\n".join(faults[:50])
    identified = [integrity.identify(job, digest)] if digest else []
    return "The job passes its check", "\n\n".join([*identified, integrity.soundness(job)])


def _merge_form(job: Job) -> Form[Working[Notice]]:
    def submit(typed: Mapping[str, str]) -> Working[Notice]:
        if not (copy := path_from(typed["copy"])).is_file():
            raise Refused("There is no such file. Name the other copy's, or press F2 to browse for it.")
        return _working(f"Merging {copy.name}", job, partial(_merge, copy))

    return Form("Merge a copy", [Field("copy", "Other copy", example="F2 to browse", is_file=True)], "Merge", submit)


def _merge(copy: Path, job: Job) -> tuple[str, str]:
    added, conflicts = merge.merge(job, copy), merge.conflicts(job)
    listed = (f"{conflict.tag or 'Job'}: {render(conflict.text)}" for conflict in conflicts)
    counts = f"{counted(added, 'journal row')} added, {counted(len(conflicts), 'conflict')}."
    onward = f"{copy.name} is unchanged. Merge this job into it, for that laptop to hold everything too."
    return "Merged", "\n\n".join([counts, *listed, onward])


def _working(heading: str, job: Job, deed: Callable[[Job], tuple[str, str]]) -> Working[Notice]:
    """`deed` gives the heading and the text of a notice."""

    def carry_out() -> Notice:
        try:
            with Job.open(job.path) as own:
                return Notice(*deed(own))
        except Refused as fault:
            return Notice("That cannot be done", str(fault))

    return Working(heading, carry_out)
