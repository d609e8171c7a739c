"""The commands that give out a job's site, and check it."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from .output import PATH, display_for, job_argument, say, units_option

if TYPE_CHECKING:  # slow to import, and --help has no need of them
    from ..runner import Run
    from ..units import UnitSystem


@click.command()
@job_argument
@click.option("-o", "--output", type=PATH, required=True, metavar="FILE", help="The CSV file to write.")
@units_option
def schedule(job_path: Path, output: Path, units: str | None) -> None:
    """Write the site as a plain schedule. It imports again unchanged."""
    from ..job import Job
    from ..runner.schedule_import import export_schedule

    with Job.open(job_path, only_to_read=True) as job:
        say(export_schedule(job, output, display_for(units)))


@click.command()
@job_argument
@click.argument("tags", metavar="[TAG]...", nargs=-1)
@units_option
def preflight(job_path: Path, tags: tuple[str, ...], units: str | None) -> None:
    """List what would spoil a run. It looks at the tags, or the whole site, and fails if anything would."""
    from ..job import Job
    from ..site.preflight import problems
    from ..units import render

    with Job.open(job_path, only_to_read=True) as job:
        found = problems(job.site, tags)
    display = display_for(units)
    for tag, text in found:
        click.echo(f"{tag}: {render(text, display)}")
    if found:
        raise click.exceptions.Exit(1)
    say("Nothing in the schedule would spoil a run.")


def warn_before(run: "Run", display: "UnitSystem") -> None:
    """Print what would spoil a run, unless it is already under way."""
    from ..site.preflight import before_run
    from ..units import render

    if any(entry.kind == "answer" for entry in run.entries):
        return
    for line in before_run(run.brief.site, run.procedure.schedule_checks, run.brief.tags):
        say(f"Warning: {render(line, display)}")


COMMANDS = (schedule, preflight)
