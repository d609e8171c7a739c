"""Making and updating a job from a schedule, and changing its site without losing a reading."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from ..controls.bindings import Binding, bind
from ..controls.point_list import points_in_schedule
from ..errors import Refused
from ..files import one_line
from ..job import Job
from ..job.state.status import JobState
from ..job.store.edits import SOURCE
from ..schedule import Imported, Pasted, updated_site
from ..schedule.cell_values import Mark
from ..schedule.diagnostics import ImportDiagnostics
from ..schedule.export import export_site
from ..schedule.sources import source_lines, updated_sources
from ..schedule.user_valve_library import kept_models
from ..site import Site
from ..text import join_limited
from ..units import Kind, UnitSystem, Words, parse


def import_schedule(
    path: Path,
    schedule: Path | Pasted,
    *,
    valves: Path | None = None,
    fluid: str | None = None,
    temperature: str | None = None,
    name: str | None = None,
    sheets: Sequence[str] = (),
    pages: Sequence[int] = (),
    tables: Sequence[int] = (),
    skip_rows: Sequence[str] = (),
    mapping: Mapping[str, str] | None = None,
    decimal: Mark | None = None,
    dry_run: bool = False,
    report: ImportDiagnostics | None = None,
) -> Imported:
    """Create or update the job at `path`, all or nothing. A `dry_run` writes nothing."""
    celsius = parse(temperature, Kind.TEMPERATURE) if temperature else None

    log = report or ImportDiagnostics()

    def updated(site: Site) -> tuple[Imported, list[Binding]]:
        imported = updated_site(
            site,
            schedule,
            valves,
            fluid,
            celsius,
            sheets=sheets,
            pages=pages,
            tables=tables,
            skip_rows=skip_rows,
            mapping=mapping,
            decimal=decimal,
            kept=kept_models(),
            report=log,
        )
        points = points_in_schedule(log.tables, imported.site)
        warnings = imported.warnings + points.remarks
        return imported._replace(warnings=warnings, points=len(points.stated)), points.stated

    if dry_run and not path.exists():
        imported, _ = updated(Site())
        return imported
    opened = Job.open(path) if path.exists() else Job.creating(path, one_line(path.stem))
    with opened as job, job.db.atomic():
        imported, bindings = updated(job.site)
        outdated_before = set(_outdated(job))
        job.site = imported.site
        imported = imported._replace(outdated=[tag for tag in _outdated(job) if tag not in outdated_before])
        if not dry_run:
            if report:
                report.progress("Saving", None)
            _save(job, imported, name)
            if bindings:
                bind(job, bindings)
    return imported


def _save(job: Job, imported: Imported, name: str | None) -> None:
    job.save_site(imported.site)
    stored = job.facts()[SOURCE]
    job.record({SOURCE: {tag: updated_sources(stored.get(tag), new) for tag, new in imported.sources.items()}})
    if name:
        job.set_detail("name", one_line(name))


def _outdated(job: Job) -> list[str]:
    if not job.journal.entries("finish"):
        return []
    return [tag for tag, status in JobState.of(job).statuses.items() if status.outdated]


def schedule_sources(job: Job, tag: str) -> Iterator[Words]:
    """Say which sheet and row of a schedule each of a tag's design figures came from."""
    return source_lines(job.facts()[SOURCE].get(tag), job.site[tag])


def save_if_unchanged(path: Path, before: Site, after: Site) -> None:
    """Save a change to the site of a job that is not open here, unless another copy of tabtool has changed it."""
    with Job.open(path) as job:
        if job.site != before:
            raise Refused("Another copy of tabtool has changed the site meanwhile. Press Esc, and use the editor.")
        job.save_site(after)


def save_edited(job: Job, site: Site) -> None:
    """Save a changed site. The journal knows equipment by its tag, so a tag that has been worked on must stay."""
    gone = {item.tag for item in job.site.equipment} - {item.tag for item in site.equipment}
    worked_on = sorted(gone & _tags_in_journal(job)) if gone else []
    if worked_on:
        raise Refused(
            f"Work is recorded under {join_limited(worked_on, 5)}, so that cannot be renamed or removed. "
            "To leave a terminal out of the balance, give it a design flow of 0."
        )
    job.save_site(site)


def _tags_in_journal(job: Job) -> set[str]:
    tags = {tag for entry in job.journal.unfinished() for tag in entry.start.tags}
    for entry in job.journal.entries("answer"):
        tags |= {entry.step.at, entry.step.watch}
    for entry in job.journal.entries("finish"):
        tags |= {result.tag for result in entry.finish.outcome.results if result.verdict != "skipped"}
    return tags


def export_schedule(job: Job, path: Path, display: UnitSystem) -> str:
    """Write the site as a plain schedule, and give what to tell the user."""
    if path.suffix.casefold() != ".csv":
        raise Refused("The plain schedule is a CSV file. Give it a name that ends in .csv.")
    job.require_apart(path)
    if not job.site.equipment:
        raise Refused("This job has no equipment yet.")
    valves = export_site(job.site, path, display)
    if valves:
        return f"Wrote {path}, and your own valve tables to {valves}."
    return f"Wrote {path}."
