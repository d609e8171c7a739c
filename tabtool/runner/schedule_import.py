"""Making and updating a job from a schedule, and changing its site without losing a reading."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from ..errors import Refused
from ..files import one_line
from ..job import Job
from ..job.state.status import JobState
from ..schedule import Imported, Pasted, updated_site
from ..schedule.cell_values import Mark
from ..schedule.diagnostics import Report
from ..schedule.export import export_site
from ..schedule.user_valve_library import kept_models
from ..site import Site
from ..text import join_limited
from ..units import Kind, UnitSystem, parse


def import_schedule(
    path: Path,
    schedule: Path | Pasted,
    *,
    valves: Path | None = None,
    fluid: str | None = None,
    temperature: str | None = None,
    name: str | None = None,
    sheets: Sequence[str] = (),
    mapping: Mapping[str, str] | None = None,
    decimal: Mark | None = None,
    dry_run: bool = False,
    report: Report | None = None,
) -> Imported:
    """Create or update the job at `path`, all or nothing. A `dry_run` writes nothing."""
    celsius = parse(temperature, Kind.TEMPERATURE) if temperature else None

    def updated(site: Site) -> Imported:
        return updated_site(
            site,
            schedule,
            valves,
            fluid,
            celsius,
            sheets=sheets,
            mapping=mapping,
            decimal=decimal,
            kept=kept_models(),
            report=report,
        )

    if dry_run and not path.exists():
        return updated(Site())
    with Job.open(path) if path.exists() else Job.creating(path, one_line(path.stem)) as job, job.db.atomic():
        imported, before = updated(job.site), _outdated(job)
        job.site = imported.site
        imported = imported._replace(outdated=[tag for tag in _outdated(job) if tag not in before])
        if not dry_run:
            if report:
                report.progress("Saving", None)
            job.save_site(imported.site)
            if name:
                job.set_detail("name", one_line(name))
    return imported


def _outdated(job: Job) -> dict[str, None]:
    statuses = JobState.of(job).statuses if job.journal.entries("finish") else {}
    return {tag: None for tag, status in statuses.items() if status.outdated}


def save_edited(job: Job, site: Site) -> None:
    """The journal knows equipment by its tag, so a tag that has been worked on must stay."""
    gone = {item.tag for item in job.site.equipment} - {item.tag for item in site.equipment}
    if gone and (worked_on := sorted(gone & _tags_in_journal(job))):
        raise Refused(
            f"Work is recorded under {join_limited(worked_on, 5)}, so that cannot be renamed or removed. "
            "To leave a terminal out of the balance, give it a design flow of 0."
        )
    job.save_site(site)


def _tags_in_journal(job: Job) -> set[str]:
    tags = {tag for start in job.journal.unfinished() for tag in start.detail_json["tags"]}
    for entry in job.journal.entries("answer", "finish"):
        tags |= {entry.step_json.get("at"), entry.step_json.get("watch")}
        tags |= {result["tag"] for result in entry.detail_json.get("results", ()) if result["verdict"] != "skipped"}
    return tags


def export_schedule(job: Job, path: Path, display: UnitSystem) -> str:
    """Gives what to tell the user."""
    if path.suffix.casefold() != ".csv":
        raise Refused("The plain schedule is a CSV file. Give it a name that ends in .csv.")
    job.require_apart(path)
    if not job.site.equipment:
        raise Refused("This job has no equipment yet.")
    valves = export_site(job.site, path, display)
    return f"Wrote {path}" + (f", and your own valve tables to {valves}." if valves else ".")
