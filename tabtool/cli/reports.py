"""The commands that report on a job, check it and join its copies."""

from pathlib import Path

import click

from ..text import counted
from .output import PATH, display_for, job_argument, say, units_option

_MOST_FAULTS = 20  # listed by `check`: about a screenful


@click.command()
@job_argument
@click.option("-o", "--output", type=PATH, required=True, metavar="FILE", help="A .pdf, .xlsx, .html or .csv file.")
@units_option
@click.option(
    "--paper",
    type=click.Choice(["a4", "letter"], case_sensitive=False),
    help="By default, that last used in the app, or A4 for SI and Letter for I-P.",
)
@click.option("--draft", is_flag=True, help="Record no revision, and mark the report as a draft.")
@click.option("--settings", is_flag=True, help="Print only the recorded settings and presets, to set valves from.")
def report(job_path: Path, output: Path, units: str | None, paper: str | None, draft: bool, settings: bool) -> None:
    """Issue the TAB report. If the job has changed since the last, that records a new revision."""
    from ..job import Job
    from ..report.publish import Purpose, write_report
    from ..settings import Settings

    display = display_for(units)
    purpose: Purpose = "issue"
    if settings:
        purpose = "settings"
    elif draft:
        purpose = "draft"
    with Job.open(job_path) as job:
        edition, warnings = write_report(job, output, display, paper or Settings.load().paper_for(display), purpose)
    for warning in warnings:
        say(f"Warning: {warning}")
    say(f"Wrote {output}. {edition.name}; digest {edition.digest}.")


@click.command()
@job_argument
@click.option("--digest", metavar="DIGEST", help="As printed on a report: confirm that it was made from this journal.")
def check(job_path: Path, digest: str | None) -> None:
    """Fail if the file is damaged or its journal was altered."""
    from ..job import Job
    from ..job.store import integrity

    with Job.open(job_path, only_to_read=True) as job:
        faults = integrity.faults(job)
        if faults:
            lines = [f"{job_path} fails its check.", *faults[:_MOST_FAULTS]]
            if len(faults) > _MOST_FAULTS:
                lines.append(f"And {len(faults) - _MOST_FAULTS} more.")
            raise click.ClickException("\n".join(lines))
        say(integrity.soundness(job))
        if digest is not None:
            say(integrity.identify(job, digest))


@click.command()
@job_argument
@click.argument("others", metavar="OTHER...", type=PATH, nargs=-1, required=True)
def merge(job_path: Path, others: tuple[Path, ...]) -> None:
    """Add the work in other copies of the job to JOB.

    It lists where they conflict and what is left to do, and leaves the other copies unchanged.
    """
    from ..job import Job
    from ..job.state.status import JobState
    from ..job.state.work_left import work_left
    from ..job.store import merge as merging
    from ..units import render

    with Job.open(job_path) as job:
        added = merging.merge(job, *others)
        conflicts = merging.conflicts(job)
        left = work_left(JobState.of(job))
    for conflict in conflicts:
        where = f" at {conflict.tag}" if conflict.tag else ""
        say(f"Conflict{where}: {render(conflict.text)}")
    say(f"{job_path}: {counted(added, 'journal row')} added, {counted(len(conflicts), 'conflict')}.")
    say("\n".join(left))


COMMANDS = (report, check, merge)
